#include "ingest/csv.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "ingest/chunker.h"
#include "ingest/columns.h"
#include "ingest/csv_fields.h"
#include "ingest/number.h"
#include "text/utf8.h"

namespace subsum::detail {
namespace {

struct Plan {
  std::string name;
  CsvLayout layout;
  std::vector<std::size_t> texts;
  std::vector<std::size_t> numbers;
};

// Decodes one chunk: finds a batch of well-shaped rows, then fills it a column at a time.
class Decoder {
 public:
  Decoder(const Plan& plan, const Chunk& chunk, Rows& rows)
      : plan_(plan),
        chunk_(chunk),
        rows_(rows),
        text_(chunk.buffer.data()),
        width_(plan.layout.columns.size()) {}

  void run() {
    thread_local std::vector<std::uint32_t> storage;
    separators_ = find_separators(chunk_.text(), plan_.layout.dialect, chunk_.quotes, storage);
    while (next_ < separators_.size()) {
      const std::size_t count = find_rows();
      for (std::size_t text = 0; text < plan_.texts.size(); ++text) fill_text(text, count);
      for (std::size_t number = 0; number < plan_.numbers.size(); ++number)
        fill_number(number, count);
      rows_.flush(count, [&](std::size_t row) { return place_of(first_fields_[row]); });
      if (std::exchange(misshapen_, false)) reject_row();
    }
  }

 private:
  [[nodiscard]] std::uint32_t start_of(std::size_t field) const {
    return field == 0 ? 0 : separators_[field - 1] + 1;
  }

  [[nodiscard]] std::string place_of(std::size_t field) const {
    return chunk_.place_of(start_of(field), plan_.name, plan_.layout.dialect.newline);
  }

  [[nodiscard]] bool ends_in_bad_quote() const {
    return !chunk_.quotes.malformed.empty() &&
           std::ranges::binary_search(chunk_.quotes.malformed, start_of(next_ - 1));
  }

  // Stops early, after a row of the wrong shape.
  std::size_t find_rows() {
    const char newline = plan_.layout.dialect.newline;
    std::size_t count = 0;
    while (count < Rows::kCapacity && next_ < separators_.size() && !misshapen_) {
      const std::size_t first = next_;
      while (text_[separators_[next_++]] != newline) {
      }
      last_row_ = first;
      if (next_ - first == width_ && !ends_in_bad_quote()) {
        first_fields_[count++] = first;
      } else {
        misshapen_ = next_ - first > 1 || ends_in_bad_quote() || value(first, true);
      }
    }
    return count;
  }

  void reject_row() {
    const std::size_t fields = next_ - last_row_;
    const auto text_from = [&](std::size_t field) {
      return excerpt({text_ + start_of(field), text_ + separators_[next_ - 1]});
    };
    rows_.reject(
        0, ends_in_bad_quote()
               ? fmt::format("field {} opens a quote that is not closed where the field ends: {}",
                             fields, text_from(next_ - 1))
               : fmt::format("the row has {} field{}, and the header has {}: {}", fields,
                             fields == 1 ? "" : "s", width_, text_from(last_row_)));
    rows_.flush(0, [&](std::size_t /*row*/) { return place_of(last_row_); });
  }

  std::optional<std::string_view> value(std::size_t field, bool ends_row) {
    const char* begin = text_ + start_of(field);
    const char* end = text_ + separators_[field];
    if (ends_row && end > begin && end[-1] == '\r') --end;
    return field_value({begin, end}, rows_.spare);
  }

  void fill_text(std::size_t index, std::size_t count) {
    const std::size_t column = plan_.texts[index];
    auto& out = rows_.texts[index];
    for (std::size_t row = 0; row < count; ++row)
      out.set(row, value(first_fields_[row] + column, column + 1 == width_));
    if (chunk_.census.is_ascii) return;
    for (std::size_t row = 0; row < count; ++row) {
      if (!is_utf8(out.values[row]))
        rows_.reject_value(row, plan_.layout.columns[column], out.values[row], "is not UTF-8 text");
    }
  }

  void fill_number(std::size_t index, std::size_t count) {
    const std::size_t column = plan_.numbers[index];
    auto& out = rows_.numbers[index];
    for (std::size_t row = 0; row < count; ++row) {
      const std::string_view text =
          value(first_fields_[row] + column, column + 1 == width_).value_or("");
      const auto number = parse_number(text);
      out.set(row, number);
      if (!number && !means_null(text))
        rows_.reject_value(row, plan_.layout.columns[column], text,
                           "is not a number from -1e100 to 1e100");
    }
  }

  const Plan& plan_;
  const Chunk& chunk_;
  Rows& rows_;
  const char* text_;
  std::size_t width_;
  std::span<const std::uint32_t> separators_;  // Field number i ends at separators_[i].
  std::size_t next_ = 0;                       // The first field of the next row.
  std::size_t last_row_ = 0;                   // The first field of the row before it.
  bool misshapen_ = false;                     // Whether that row is.
  std::array<std::size_t, Rows::kCapacity> first_fields_;
};

class CsvSource : public Source {
 public:
  CsvSource(std::unique_ptr<ByteStream> stream, Plan plan)
      : chunker_(std::move(stream), plan.name, plan.layout.dialect, true, plan.layout.first_line),
        plan_(std::make_shared<const Plan>(std::move(plan))) {}

  Piece next() override {
    auto chunk = chunker_.next();
    if (!chunk) return {};
    return [plan = plan_, chunk = std::move(chunk)](Rows& rows) {
      Decoder(*plan, *chunk, rows).run();
    };
  }

 private:
  Chunker chunker_;
  std::shared_ptr<const Plan> plan_;
};

}  // namespace

std::unique_ptr<Source> csv_source(std::unique_ptr<ByteStream> stream, const std::string& name,
                                   const CsvLayout& layout, const Wanted& wanted) {
  return std::make_unique<CsvSource>(
      std::move(stream), Plan{name, layout, locate_columns(wanted.texts, layout.columns, name),
                              locate_columns(wanted.numbers, layout.columns, name)});
}

}  // namespace subsum::detail
