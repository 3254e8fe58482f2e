#include "sketch/stream/row_buffer.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace subsum::detail {

std::size_t RowBuffer::memory() const {
  return text_.size() + kBlockRows * sizeof(double) * (2 * keys_.size() + metrics_.size()) +
         times_.size() * sizeof(Time);
}

Time RowBuffer::newest() const {
  return size_ == 0 || times_.empty() ? Time::min()
                                      : std::ranges::max(std::span(times_).first(size_));
}

void RowBuffer::allocate(std::size_t keys, std::size_t metrics, bool has_times) {
  metrics_.resize(metrics);
  times_.resize(has_times ? kBlockRows : 0);
  keys_.resize(keys);
  if (keys == 1 && metrics == 0 && !has_times) most_lone_keys_ = kBlockRows - 1;
}

void RowBuffer::set_other(Keys& column, const Value& value) {
  const auto spell = [&](std::size_t row, std::integral auto number) {
    const fmt::format_int digits(number);
    set_text(column, row, {digits.data(), digits.size()});
  };
  const Value::Content& content = value.content();
  if (std::holds_alternative<std::monostate>(content)) {
    if (column.is_text) set_text(column, size_, "");
    return column.set_null(size_);
  }
  const auto* const large = std::get_if<std::uint64_t>(&content);
  if (!column.is_text && large != nullptr && std::in_range<std::int64_t>(*large)) {
    column.values[size_] = static_cast<std::int64_t>(*large);
    return;
  }
  if (!std::exchange(column.is_text, true)) {
    column.sizes.resize(kBlockRows);
    for (std::size_t row = 0; row < size_; ++row) spell(row, column.values[row]);
  }
  if (large != nullptr) return spell(size_, *large);
  if (const auto* integer = std::get_if<std::int64_t>(&content)) return spell(size_, *integer);
  set_text(column, size_, std::get<std::string_view>(content));
}

Batch RowBuffer::batch_of(std::size_t rows, std::vector<std::string_view>& views) const {
  Batch batch{{}, {}, times_};
  views.resize(rows * static_cast<std::size_t>(std::ranges::count(keys_, true, &Keys::is_text)));
  for (std::string_view* out = views.data(); const Keys& column : keys_) {
    batch.keys.push_back({std::span(column.values), column.nulls});
    if (!column.is_text) continue;
    batch.keys.back().values = std::span<const std::string_view>(out, rows);
    for (std::size_t row = 0; row < rows; ++row)
      *out++ = {text_.data() + column.values[row], column.sizes[row]};
  }
  for (const auto& [values, nulls] : metrics_) batch.metrics.push_back({values, nulls});
  return batch;
}

void RowBuffer::clear() {
  for (Keys& column : keys_) column.nulls.clear();
  for (Buffered<double>& column : metrics_) column.nulls.clear();
  text_used_ = 0;
  if (text_.size() > 4 * kMostText) std::string().swap(text_);
}

}  // namespace subsum::detail
