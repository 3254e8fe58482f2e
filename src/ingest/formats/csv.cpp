#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/text/utf8.h"
#include "ingest/formats/csv_layout.h"
#include "ingest/rows/short_numbers.h"

namespace subsum::detail {
namespace {

static_assert(Rows::kCapacity == ShortNumbers::kCapacity);

struct CsvPlan {
  CsvLayout layout;
  std::vector<std::size_t> texts;
  std::vector<std::size_t> numbers;
  std::vector<DecimalMark> marks;
  bool keep_blank_rows;
  ReadMonitor& monitor;
};

// Decodes one chunk: finds a batch of rows, then fills it a column at a time.
class CsvDecoder {
 public:
  CsvDecoder(const CsvPlan& plan, const Chunk& chunk, Rows& rows)
      : plan_(plan),
        layout_(plan.layout),
        chunk_(chunk),
        rows_(rows),
        text_(chunk.buffer.data()),
        width_(layout_.columns.size()) {}

  void run() {
    thread_local std::vector<std::uint32_t> storage;
    separators_ = find_separators(chunk_.text(), layout_.text.dialect, chunk_.quotes, storage);
    is_regular_ = is_regular();
    is_tidy_ =
        !chunk_.summary.has_quote && !has_padding(chunk_.text(), layout_.text.dialect.delimiter);
    while (next_ < separators_.size()) {
      const std::size_t count = find_rows();
      for (std::size_t text = 0; text < plan_.texts.size(); ++text) fill_text(text, count);
      for (std::size_t number = 0; number < plan_.numbers.size(); ++number)
        fill_number(number, count);
      if (problem_) {
        rows_.clear(count);
        rows_.reject(count, *problem_);
      }
      rows_.flush(count + (problem_ ? 1 : 0), [&](std::size_t row) {
        return chunk_.place_of(start_of(first_fields_[row]), layout_.text);
      });
      problem_.reset();
    }
  }

 private:
  [[nodiscard]] std::uint32_t start_of(std::size_t field) const {
    return field == 0 ? 0 : separators_[field - 1] + 1;
  }

  // The fields from `first` to `last`, without a carriage return that ends the line.
  [[nodiscard]] std::string_view span_of(std::size_t first, std::size_t last) const {
    const char* begin = text_ + start_of(first);
    const char* end = text_ + separators_[last];
    if (*end == '\n' && end > begin && end[-1] == '\r') --end;
    return {begin, end};
  }

  // True if every line is one row with exactly the header's number of fields, so that row ends can
  // be computed instead of searched for.
  [[nodiscard]] bool is_regular() const {
    const std::size_t fields = layout_.header_fields;
    if (!chunk_.quotes.malformed.empty() || separators_.size() != chunk_.summary.newlines * fields)
      return false;
    bool ends_match = true;
    for (std::size_t last = fields - 1; last < separators_.size(); last += fields) {
      ends_match &= text_[separators_[last]] == layout_.text.dialect.newline;
    }
    return ends_match;
  }

  // The fast path for a regular chunk. Takes rows until one has a first byte that could start a
  // blank row or a repeat of the header, and returns how many it took.
  std::size_t find_plain_rows() {
    const std::size_t fields = layout_.header_fields;
    const std::size_t most = std::min(Rows::kCapacity, (separators_.size() - next_) / fields);
    const char delimiter = layout_.text.dialect.delimiter;
    const char header_lead = layout_.header[0];
    std::size_t first = next_;
    std::size_t count = 0;
    for (; count < most; ++count, first += fields) {
      const char lead = text_[start_of(first)];
      if (lead <= ' ' || lead == delimiter || lead == header_lead) break;
      first_fields_[count] = static_cast<std::uint32_t>(first);
    }
    next_ = first;
    return count;
  }

  // Finds the next batch of rows and returns their number. At a malformed row it stops early and
  // sets `problem_`.
  [[gnu::noinline]] std::size_t find_rows() {
    const char newline = layout_.text.dialect.newline;
    const char delimiter = layout_.text.dialect.delimiter;
    std::size_t count = is_regular_ ? find_plain_rows() : 0;
    while (count < Rows::kCapacity && next_ < separators_.size() && !problem_) {
      const std::size_t first = next_;
      next_ += is_regular_ ? layout_.header_fields : 1;
      while (text_[separators_[next_ - 1]] != newline) ++next_;
      first_fields_[count] = static_cast<std::uint32_t>(first);
      const std::string_view row = span_of(first, next_ - 1);
      const char lead = text_[start_of(first)];
      const bool is_usual = next_ - first == layout_.header_fields && lead != delimiter &&
                            lead > ' ' && (lead != layout_.header[0] || row != layout_.header) &&
                            chunk_.quotes.malformed.empty();
      if (is_usual || keeps_unusual(first, row)) ++count;
    }
    return count;
  }

  // Returns true if a row that failed the quick checks is data after all. Otherwise the row is left
  // out, and `problem_` is set if it is malformed.
  bool keeps_unusual(std::size_t first, std::string_view row) {
    const std::size_t fields = next_ - first;
    if (std::ranges::binary_search(chunk_.quotes.malformed, separators_[next_ - 1])) {
      problem_ = fmt::format("field {} opens a quote that is not closed where the field ends: {}",
                             fields, excerpt(span_of(next_ - 1, next_ - 1)));
      return false;
    }
    const auto is_blank = [&](std::string_view text) {
      return std::ranges::all_of(text, [&](char byte) {
        return byte == ' ' || byte == '\x1a' || byte == layout_.text.dialect.delimiter;
      });
    };
    // With one column, an empty line is how a NULL is written.
    if (layout_.header_fields > 1 && is_blank(row) && (fields < width_ || !plan_.keep_blank_rows)) {
      if (fields > 1)
        plan_.monitor.count(
            "rows with every field empty were left out; --keep-blank-rows counts them");
      return false;
    }
    if (width_ > 1 && !layout_.header.empty() &&
        row.substr(row.starts_with("\xef\xbb\xbf") ? 3 : 0) == layout_.header) {
      plan_.monitor.count("repeats of the header were left out");
      return false;
    }
    if (fields >= width_ && (fields <= layout_.header_fields ||
                             (fields <= layout_.most_fields &&
                              is_blank(span_of(first + layout_.header_fields, next_ - 1))))) {
      return true;
    }
    problem_ = fmt::format("the row has {} field{}, and the {} has {}: {}", fields,
                           fields == 1 ? "" : "s", layout_.header.empty() ? "first row" : "header",
                           layout_.header_fields, excerpt(row));
    return false;
  }

  // A field's value. Spaces at its ends are kept, unless it is a number or the whole file is
  // padded.
  [[gnu::noinline]] std::optional<std::string_view> value(std::size_t field) {
    std::string_view text = span_of(field, field);
    if (!text.empty() && (text.front() == ' ' || text.back() == ' ')) [[unlikely]] {
      const std::string_view inner = trimmed(text);
      if (layout_.text.dialect.padded ||
          (!inner.empty() && inner.find_first_not_of("-.0123456789") == std::string_view::npos))
        text = inner;
      kept_spaces_ |= text != inner;
    }
    return field_value(text, rows_.arena);
  }

  // Calls `plain(row, text)` for a field that is just its text, and `other(row, field)` for one
  // that is empty or may have quotes, spaces or a carriage return at its ends.
  template <typename Plain, typename Other>
  void for_column(std::size_t column, std::size_t count, Plain plain, Other other) {
    const char* const text = text_;
    const std::uint32_t* const ends = separators_.data() + column;
    const auto visit = [&](auto is_tidy, auto may_end_line) {
      std::size_t row = 0;
      if (count > 0 && first_fields_[0] + column == 0) other(row++, 0);  // No separator before it.
#pragma GCC unroll 4
      for (; row < count; ++row) {
        const std::uint32_t* const end_at = ends + first_fields_[row];
        const std::uint32_t begin = end_at[-1] + 1;
        std::uint32_t end = end_at[0];
        if (may_end_line && text[end - 1] == '\r' && text[end] == '\n') --end;
        if (begin < end &&
            (is_tidy || (text[begin] != ' ' && text[begin] != '"' && text[end - 1] != ' ')))
            [[likely]] {
          plain(row, std::string_view(text + begin, end - begin));
        } else {
          other(row, first_fields_[row] + column);
        }
      }
    };
    const bool may_end_line = column + 1 == width_;
    if (!is_tidy_) return visit(std::false_type(), may_end_line);
    may_end_line ? visit(std::true_type(), std::true_type())
                 : visit(std::true_type(), std::false_type());
  }

  [[gnu::noinline]] void fill_text(std::size_t index, std::size_t count) {
    const std::size_t column = plan_.texts[index];
    auto& out = rows_.texts[index];
    std::fill_n(out.nulls.begin(), count, 0);
    for_column(
        column, count,
        [values = out.values.data()](std::size_t row, std::string_view text) {
          values[row] = text;
        },
        [&](std::size_t row, std::size_t field) { out.set(row, value(field)); });
    if (std::exchange(kept_spaces_, false)) {
      plan_.monitor.note(fmt::format(
          "column {} has values that start or end with a space, which is part of the key",
          excerpt(layout_.columns[column])));
    }
    if (chunk_.summary.is_ascii) return;
    for (std::size_t row = 0; row < count; ++row) {
      if (!is_utf8(out.values[row]))
        rows_.reject_value(row, layout_.columns[column], out.values[row], kNotUtf8);
    }
  }

  [[gnu::noinline]] void fill_number(std::size_t index, std::size_t count) {
    const DecimalMark mark = plan_.marks[index];
    auto& out = rows_.numbers[index];
    std::fill_n(out.nulls.begin(), count, 0);
    const std::size_t column = plan_.numbers[index];
    for_column(
        column, count, [&](std::size_t row, std::string_view text) { numbers_.set(row, text); },
        [&](std::size_t row, std::size_t /*field*/) { numbers_.leave_unread(row); });
    if (numbers_.read(count, allows_point(mark), out.values.data())) return;
    for (std::size_t row = 0; row < count; ++row) {
      if (std::isnan(out.values[row]))
        rows_.set_number(index, row, value(first_fields_[row] + column).value_or(""), mark);
    }
    kept_spaces_ = false;
  }

  const CsvPlan& plan_;
  const CsvLayout& layout_;
  const Chunk& chunk_;
  Rows& rows_;
  const char* text_;
  std::size_t width_;
  std::span<const std::uint32_t> separators_;  // Field number i ends at separators_[i].
  std::size_t next_ = 0;                       // The first field of the next row.
  std::optional<std::string> problem_;
  bool is_regular_ = false;
  bool is_tidy_ = false;  // No field has quotes, or spaces at its ends.
  bool kept_spaces_ = false;
  std::array<std::uint32_t, Rows::kCapacity> first_fields_;
  ShortNumbers numbers_;
};

}  // namespace

std::unique_ptr<Source> csv_source(TextInput input, const InputColumns& wanted) {
  const auto plan = std::make_shared<CsvPlan>(CsvPlan{
      CsvLayout(input, wanted.all()), {}, {}, {}, input.options.keep_blank_rows, input.monitor});
  const CsvLayout& layout = plan->layout;
  plan->texts = layout.locate(wanted.texts);
  plan->numbers = layout.locate(wanted.numbers);
  plan->marks = layout.marks(plan->numbers, input.options);
  if (!input.options.decimal_mark && std::ranges::count(plan->marks, DecimalMark::kComma) > 0)
    input.monitor.note(layout.text.name + " has decimal commas, so 1.250 is read as 1250");
  if (layout.lines_above > 0)
    input.monitor.note(
        fmt::format("{}: the header is on line {}", layout.text.name, layout.text.first_line - 1));
  input.stream->skip(layout.rows_begin);
  return chunk_source(
      std::move(input.stream), layout.text, input.monitor,
      [plan](const Chunk& chunk, Rows& rows) { CsvDecoder(*plan, chunk, rows).run(); });
}

}  // namespace subsum::detail
