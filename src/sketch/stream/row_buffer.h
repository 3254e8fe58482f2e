#pragma once

#include <optional>
#include <span>
#include <vector>

#include "sketch/keys/bin_index.h"
#include "sketch/keys/key_parts.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// Collects rows that come one at a time, so that they can take the fast path as a batch.
class RowBuffer {
 public:
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool full() const { return size_ == kBlockRows || text_used_ > kMostText; }
  [[nodiscard]] std::size_t memory() const;

  /// The time of its newest row, or the least Time.
  [[nodiscard]] Time newest() const;

  /// It must not be full, and every row must have the same columns.
  [[gnu::always_inline]] void add(std::span<const Value> key,
                                  std::span<const std::optional<double>> metrics,
                                  const std::optional<Time>& time) {
    if (keys_.empty()) [[unlikely]]
      allocate(key.size(), metrics.size(), time.has_value());
    const std::size_t row = size_;
    for (Keys* column = keys_.data(); const Value& value : key) {
      const auto* const integer = std::get_if<std::int64_t>(&value.content());
      const auto* const text = std::get_if<std::string_view>(&value.content());
      if (integer != nullptr && !column->is_text) {
        column->values[row] = *integer;
      } else if (text != nullptr && column->is_text) {
        set_text(*column, row, *text);
      } else {
        set_other(*column, value);
      }
      ++column;
    }
    for (Buffered<double>* column = metrics_.data(); const std::optional<double>& value : metrics) {
      column->values[row] = value.value_or(0);
      if (!value) column->set_null(row);
      ++column;
    }
    if (time) times_[row] = *time;
    size_ = row + 1;
  }

  /// A short cut for the commonest row, which is one integer or short text and nothing else. It
  /// makes no call, and never fills the buffer. Returns false if the row is left to `add`.
  [[gnu::always_inline]] bool add_lone_key(const Value& key) {
    const std::size_t row = size_;
    if (row >= most_lone_keys_) return false;
    Keys& column = keys_.front();
    if (const auto* integer = std::get_if<std::int64_t>(&key.content())) {
      if (column.is_text) return false;
      column.values[row] = *integer;
    } else {
      const auto* const text = std::get_if<std::string_view>(&key.content());
      if (text == nullptr || !column.is_text || text->size() > kLongestInPieces ||
          text_used_ + text->size() > text_.size())
        return false;
      put_text(column, row, *text);
    }
    size_ = row + 1;
    return true;
  }

  /// Empties it, and calls `use(batch, rows)` with what it held.
  template <typename Use>
  void take(Use use) {
    const std::size_t rows = std::exchange(size_, 0);
    std::vector<std::string_view> views;
    use(batch_of(rows, views), rows);
    clear();
  }

 private:
  static constexpr std::size_t kMostText = 64 << 10;

  template <typename T>
  struct Buffered {
    std::vector<T> values = std::vector<T>(kBlockRows);
    std::vector<std::uint8_t> nulls;  // Empty while there is none.

    void set_null(std::size_t row) {
      nulls.resize(kBlockRows);
      nulls[row] = 1;
    }
  };

  // Once a column has had text, its values are positions in `text_`.
  struct Keys : Buffered<std::int64_t> {
    bool is_text = false;
    std::vector<std::size_t> sizes;
  };

  [[gnu::always_inline]] void set_text(Keys& column, std::size_t row, std::string_view text) {
    if (text_.size() < text_used_ + text.size()) [[unlikely]]
      text_.resize(std::max(2 * text_used_, text_used_ + text.size()));
    put_text(column, row, text);
  }

  [[gnu::always_inline]] void put_text(Keys& column, std::size_t row, std::string_view text) {
    const std::size_t begin = text_used_;
    column.values[row] = static_cast<std::int64_t>(begin);
    column.sizes[row] = text.size();
    text_used_ = begin + text.size();
    copy_text(text_.data() + begin, text);
  }

  void allocate(std::size_t keys, std::size_t metrics, bool has_times);
  void set_other(Keys& column, const Value& value);
  Batch batch_of(std::size_t rows, std::vector<std::string_view>& views) const;
  void clear();

  std::size_t size_ = 0;
  std::size_t most_lone_keys_ = 0;  // 0 if rows have more than a key.
  std::vector<Keys> keys_;
  std::vector<Buffered<double>> metrics_;
  std::vector<Time> times_;
  std::string text_;
  std::size_t text_used_ = 0;
};

}  // namespace subsum::detail
