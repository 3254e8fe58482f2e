#include "ingest/csv.h"

#include <fmt/format.h>

#include <algorithm>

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
  std::vector<std::size_t> keys;
  std::vector<std::size_t> metrics;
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
      for (std::size_t key = 0; key < plan_.keys.size(); ++key) fill_key(key, count);
      for (std::size_t metric = 0; metric < plan_.metrics.size(); ++metric)
        fill_metric(metric, count);
      rows_.flush(count);
    }
  }

 private:
  [[nodiscard]] std::uint32_t start_of(std::size_t field) const {
    return field == 0 ? 0 : separators_[field - 1] + 1;
  }

  std::size_t find_rows() {
    const char newline = plan_.layout.dialect.newline;
    std::size_t count = 0;
    while (count < Rows::kCapacity && next_ < separators_.size()) {
      const std::size_t first = next_;
      while (text_[separators_[next_++]] != newline) {
      }
      if (!chunk_.quotes.malformed.empty() &&
          std::ranges::binary_search(chunk_.quotes.malformed, start_of(next_ - 1))) {
        reject(next_ - 1,
               fmt::format("field {} opens a quote that is not closed where the field ends: {}",
                           next_ - first,
                           excerpt({text_ + start_of(next_ - 1), text_ + separators_[next_ - 1]})));
      } else if (next_ - first == width_) {
        first_fields_[count++] = first;
      } else if (next_ - first > 1 || value(first, true)) {
        reject(first,
               fmt::format("the row has {} field{}, and the header has {}: {}", next_ - first,
                           next_ - first == 1 ? "" : "s", width_,
                           excerpt({text_ + start_of(first), text_ + separators_[next_ - 1]})));
      }
    }
    return count;
  }

  std::optional<std::string_view> value(std::size_t field, bool ends_row) {
    const char* begin = text_ + start_of(field);
    const char* end = text_ + separators_[field];
    if (ends_row && end > begin && end[-1] == '\r') --end;
    return field_value({begin, end}, rows_.spare);
  }

  void fill_key(std::size_t key, std::size_t count) {
    const std::size_t column = plan_.keys[key];
    auto& [values, nulls] = rows_.keys[key];
    for (std::size_t row = 0; row < count; ++row) {
      const auto text = value(first_fields_[row] + column, column + 1 == width_);
      values[row] = text.value_or(std::string_view());
      nulls[row] = text ? 0 : 1;
    }
    if (chunk_.census.is_ascii) return;
    for (std::size_t row = 0; row < count; ++row) {
      if (!is_utf8(values[row])) reject_value(row, column, values[row], "is not UTF-8 text");
    }
  }

  void fill_metric(std::size_t metric, std::size_t count) {
    const std::size_t column = plan_.metrics[metric];
    auto& [values, nulls] = rows_.metrics[metric];
    for (std::size_t row = 0; row < count; ++row) {
      const std::string_view text =
          value(first_fields_[row] + column, column + 1 == width_).value_or("");
      const auto number = parse_number(text);
      values[row] = number.value_or(0);
      nulls[row] = number ? 0 : 1;
      if (!number && !means_null(text)) {
        reject_value(row, column, text, "is not a number from -1e100 to 1e100");
      }
    }
  }

  void reject_value(std::size_t row, std::size_t column, std::string_view text,
                    std::string_view problem) {
    reject(first_fields_[row] + column,
           fmt::format("column {}: {} {}", excerpt(plan_.layout.columns[column]), excerpt(text),
                       problem));
  }

  void reject(std::size_t field, const std::string& problem) {
    const auto lines = std::count(text_, text_ + start_of(field), plan_.layout.dialect.newline);
    throw Error(fmt::format("{}, line {}: {}", plan_.name,
                            chunk_.first_line + static_cast<std::uint64_t>(lines), problem));
  }

  const Plan& plan_;
  const Chunk& chunk_;
  Rows& rows_;
  const char* text_;
  std::size_t width_;
  std::span<const std::uint32_t> separators_;  // Field number i ends at separators_[i].
  std::size_t next_ = 0;                       // The first field of the next row.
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
                                   const CsvLayout& layout, const Schema& schema) {
  return std::make_unique<CsvSource>(
      std::move(stream), Plan{name, layout, locate_columns(schema.keys, layout.columns, name),
                              locate_columns(schema.metrics, layout.columns, name)});
}

}  // namespace subsum::detail
