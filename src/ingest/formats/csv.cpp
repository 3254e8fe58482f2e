#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/text/utf8.h"
#include "ingest/bytes/text.h"
#include "ingest/formats/odd_rows.h"
#include "ingest/rows/short_numbers.h"

namespace subsum::detail {
namespace {

static_assert(Rows::kCapacity == ShortNumbers::kCapacity);

struct CsvPlan {
  CsvPlan(const TextInput& input, const InputColumns& wanted)
      : layout(input, wanted.all()),
        texts(layout.locate(wanted.texts)),
        numbers(layout.locate(wanted.numbers)),
        marks(layout.marks(numbers, input.options)),
        odd_rows(layout, input),
        options(input.options),
        monitor(input.monitor) {}

  CsvLayout layout;
  std::vector<std::size_t> texts;
  std::vector<std::size_t> numbers;
  std::vector<DecimalMark> marks;
  OddRows odd_rows;
  const ParseOptions& options;
  ReadMonitor& monitor;
};

constexpr std::string_view kSecondTable =
    "--first-table reads only the rows above it, and --skip-lines leaves those out";

// A blank line or a comment, either of which may come before a second table.
bool is_gap(std::string_view row, Dialect dialect) {
  const auto is_blank = [&](char byte) { return byte == ' ' || byte == dialect.delimiter; };
  return std::ranges::all_of(row, is_blank) ||
         (row.starts_with('#') && row.find_first_of("\"\n") == std::string_view::npos);
}

bool ends_with_gap(const Chunk& chunk, Dialect dialect) {
  std::string_view rows = chunk.text();
  rows.remove_suffix(dialect.newline == '\n' && rows.ends_with("\r\n") ? 2 : 1);
  const std::size_t start = rows.rfind(dialect.newline) + 1;
  const auto holds_start = [&](Quotes::Field field) {
    return field.open < start && start <= field.close;
  };
  return is_gap(rows.substr(start), dialect) &&
         std::ranges::none_of(chunk.quotes.fields, holds_start);
}

// Decodes one chunk: finds a batch of rows, then fills it a column at a time.
class CsvDecoder {
 public:
  CsvDecoder(const CsvPlan& plan, const Chunk& chunk, bool follows_gap, Rows& rows)
      : plan_(plan),
        layout_(plan.layout),
        chunk_(chunk),
        rows_(rows),
        text_(chunk.buffer.data()),
        width_(layout_.columns.size()),
        follows_gap_(follows_gap) {}

  void run() {
    thread_local std::vector<std::uint32_t> storage;
    separators_ = find_separators(chunk_.text(), layout_.text.dialect, chunk_.quotes, storage);
    is_regular_ = is_regular();
    is_tidy_ =
        !chunk_.summary.has_quote && !has_padding(chunk_.text(), layout_.text.dialect.delimiter);
    has_backslash_ = chunk_.text().find('\\') != std::string_view::npos;
    if (!is_regular_ && !plan_.options.quoting) check_stray_quotes();
    if (layout_.may_start_with_types && chunk_.first_line == layout_.text.first_line &&
        !plan_.options.keep_odd_rows) {
      rows_.reject(0, OddRows::doubt("name types", span_of(0, layout_.header_fields - 1)),
                   Rows::Problem::kValue);
    }
    while (next_ < separators_.size()) {
      const std::size_t count = find_rows();
      for (std::size_t text = 0; text < plan_.texts.size(); ++text) fill_text(text, count);
      for (std::size_t number = 0; number < plan_.numbers.size(); ++number)
        fill_number(number, count);
      if (problem_) {
        rows_.clear(count);
        rows_.reject(count, *problem_, problem_kind_);
      }
      rows_.flush(count + (problem_ ? 1 : 0), [&](std::size_t row) {
        return chunk_.place_of(start_of(first_fields_[row]), layout_.text);
      });
      problem_.reset();
      short_rows_.clear();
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

  // Between tabs, two quotes in different rows are far likelier to be text than to be a pair.
  void check_stray_quotes() const {
    const Dialect dialect = layout_.text.dialect;
    const auto open = chunk_.quotes.swallowed_rows(chunk_.text(), dialect, layout_.header_fields);
    if (!open) return;
    const auto message = [&](const std::string& place) {
      return fmt::format(
          "{}: a quoted field spans lines that look like rows; give --quoting none if its quotes "
          "are only text, or else --quoting csv",
          place);
    };
    if (dialect.delimiter == '\t') throw Error(message(chunk_.place_of(*open, layout_.text).text));
    plan_.monitor.note(message(layout_.text.name));
  }

  // The fast path for a regular chunk. Takes rows until one starts as an odd row could, and returns
  // how many it took.
  std::size_t find_plain_rows() {
    const std::size_t fields = layout_.header_fields;
    const std::size_t most = std::min(Rows::kCapacity, (separators_.size() - next_) / fields);
    std::size_t first = next_;
    std::size_t count = 0;
    for (; count < most; ++count, first += fields) {
      if (plan_.odd_rows.may_start_at(text_ + start_of(first))) break;
      first_fields_[count] = static_cast<std::uint32_t>(first);
    }
    next_ = first;
    return count;
  }

  // Finds the next batch of rows and returns their number. At a malformed row it stops early and
  // sets `problem_`.
  [[gnu::noinline]] std::size_t find_rows() {
    const char newline = layout_.text.dialect.newline;
    std::size_t count = is_regular_ && !follows_gap_ ? find_plain_rows() : 0;
    while (count < Rows::kCapacity && next_ < separators_.size() && !problem_) {
      const std::size_t first = next_;
      next_ += is_regular_ ? layout_.header_fields : 1;
      while (text_[separators_[next_ - 1]] != newline) ++next_;
      first_fields_[count] = static_cast<std::uint32_t>(first);
      const bool is_usual =
          next_ - first == layout_.header_fields && !follows_gap_ &&
          chunk_.quotes.malformed.empty() &&
          !(plan_.odd_rows.may_start_at(text_ + start_of(first)) && may_be_odd(first));
      if (is_usual || keeps_unusual(first, count)) ++count;
      if (!is_usual) follows_gap_ = is_gap(span_of(first, next_ - 1), layout_.text.dialect);
    }
    return count;
  }

  [[nodiscard]] bool may_be_odd(std::size_t first) const {
    if (width_ > 1) return plan_.odd_rows.may_start_with(span_of(first, first));
    return layout_.is_psql_column || text_[start_of(first)] == '(' ||
           span_of(first, first).starts_with("# ");
  }

  // How many lines of the table are above the row in hand, if it is the chunk's last.
  [[nodiscard]] std::optional<std::uint64_t> lines_above_last() const {
    if (next_ < separators_.size()) return std::nullopt;
    return chunk_.first_line + chunk_.summary.newlines - 1 - layout_.text.first_line;
  }

  bool refuse(std::string problem, Rows::Problem::Kind kind = Rows::Problem::kRow) {
    problem_ = std::move(problem);
    problem_kind_ = kind;
    return false;
  }

  [[nodiscard]] bool is_blank(std::string_view text) const {
    return std::ranges::all_of(text, [&](char byte) {
      return byte == ' ' || byte == '\x1a' || byte == layout_.text.dialect.delimiter;
    });
  }

  // Returns true if a row that failed the quick checks is data after all. Otherwise the row is left
  // out, and `problem_` is set if it is malformed. `position` is its place in the batch.
  bool keeps_unusual(std::size_t first, std::size_t position) {
    const std::string_view row = span_of(first, next_ - 1);
    const std::size_t count = next_ - first;
    const bool is_comment = plan_.odd_rows.is_misfit_comment(row, count);
    if (is_comment) plan_.monitor.count("comments were left out", "comment was left out");
    if (is_comment) return false;
    if (std::ranges::binary_search(chunk_.quotes.malformed, separators_[next_ - 1])) {
      return refuse(fmt::format(
          "field {} opens a quote that is not closed where the field ends: {}; see --quoting",
          count, excerpt(span_of(next_ - 1, next_ - 1))));
    }
    if (layout_.header_fields == 1 &&
        plan_.odd_rows.is_decoration_of_column(row, lines_above_last()))
      return false;
    // With one column, an empty line is how a NULL is written.
    if (layout_.header_fields > 1 && is_blank(row) &&
        (count < width_ || !plan_.options.keep_blank_rows)) {
      if (count > 1)
        plan_.monitor.count(
            "rows with every field empty were left out; --keep-blank-rows counts them");
      return false;
    }
    if ((width_ > 1 || (layout_.is_psql_column && row.ends_with(' '))) && !layout_.header.empty() &&
        without_byte_order_mark(row) == layout_.header)
      return skip_header();

    fields_.clear();
    for (std::size_t field = first; field < next_; ++field)
      fields_.push_back(value(field).value_or(""));
    kept_spaces_ = false;
    fields_[0] = without_byte_order_mark(fields_[0]);
    const bool fits =
        count >= width_ && (count <= layout_.header_fields ||
                            (count <= layout_.most_fields &&
                             is_blank(span_of(first + layout_.header_fields, next_ - 1))));
    if (fits) return keeps_full_row(first, row, position);
    if (plan_.odd_rows.is_decoration(fields_)) return false;
    if (count < width_ && plan_.options.pad_short_rows) {
      short_rows_[position] = count;
      return keeps_full_row(first, row, position);
    }
    return refuse(fmt::format(
        "the row has {} field{}, and the {} has {}: {}; {}", count, count == 1 ? "" : "s",
        layout_.header.empty() ? "first row" : "header", layout_.header_fields, excerpt(row),
        follows_gap_     ? fmt::format("if a second table starts here, {}", kSecondTable)
        : count < width_ ? "--pad-short-rows reads missing fields as NULL"
                         : "see --delimiter and --quoting"));
  }

  bool skip_header() {
    plan_.monitor.count("repeats of the header were left out", "repeat of the header was left out");
    return false;
  }

  // The rest of `keeps_unusual`, for a row whose number of `fields_` is acceptable.
  bool keeps_full_row(std::size_t first, std::string_view row, std::size_t position) {
    const OddRows& odd = plan_.odd_rows;
    const OddRows::Header header = odd.as_header(fields_);
    if (header == OddRows::Header::kSame) return skip_header();
    if (header == OddRows::Header::kReordered) {
      return refuse(fmt::format("the header is repeated in another order: {}; give the parts as "
                                "separate files. Or {}",
                                excerpt(row), kSecondTable),
                    Rows::Problem::kDoubt);
    }
    if (follows_gap_ && odd.is_other_header(fields_))
      return refuse(fmt::format("a second table starts here: {}; {}", excerpt(row), kSecondTable),
                    Rows::Problem::kDoubt);
    const char following = next_ < separators_.size() ? text_[start_of(next_)] : '\0';
    const bool is_at_edge =
        (first == 0 && chunk_.first_line == layout_.text.first_line) ||
        (next_ == separators_.size() ? chunk_.is_last
                                     : following == '\n' || following == '\r' || following == '#');
    const auto locate = [&] { return chunk_.place_of(start_of(first), layout_.text); };
    const auto [is_left_out, doubt] = odd.judge(fields_, row, {locate, is_at_edge, follows_gap_});
    if (!doubt.empty()) rows_.reject(position, doubt, Rows::Problem::kValue);
    return !is_left_out;
  }

  // The value in a row of the batch, which may be short.
  std::optional<std::string_view> value_at(std::size_t row, std::size_t column) {
    const auto is_short = short_rows_.find(row);
    return is_short != short_rows_.end() && column >= is_short->second
               ? std::nullopt
               : value(first_fields_[row] + column);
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
    return field_value(text, layout_.text.dialect, rows_.arena);
  }

  // Calls `plain(row, text)` for a field that is just its text, and `other(row)` for one
  // that is empty or may have quotes, spaces or a carriage return at its ends.
  template <typename Plain, typename Other>
  void for_column(std::size_t column, std::size_t count, Plain plain, Other other) {
    if (!short_rows_.empty() || layout_.text.dialect.has_escapes) {
      for (std::size_t row = 0; row < count; ++row) other(row);
      return;
    }
    const char* const text = text_;
    const std::uint32_t* const ends = separators_.data() + column;
    const auto visit = [&](auto is_tidy, auto may_end_line) {
      std::size_t row = 0;
      if (count > 0 && first_fields_[0] + column == 0) other(row++);  // No separator before it.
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
          other(row);
        }
      }
    };
    const bool may_end_line = column + 1 == width_;
    if (!is_tidy_) return visit(std::false_type(), may_end_line);
    may_end_line ? visit(std::true_type(), std::true_type())
                 : visit(std::true_type(), std::false_type());
  }

  // Without escapes, only \N means anything.
  void read_backslashes(Column<std::string_view>& out, std::size_t column, std::size_t count) {
    const bool is_in_doubt = layout_.text.dialect.delimiter == '\t' && !plan_.options.quoting;
    bool has_escape = false;
    for (std::size_t row = 0; row < count; ++row) {
      const std::string_view text = out.values[row];
      if (text == "\\N") out.set(row, value_at(row, column));
      const std::size_t at = is_in_doubt ? text.find('\\') : std::string_view::npos;
      has_escape |=
          at != std::string_view::npos && text.substr(at + 1, 1).find_first_of("tn\\") == 0;
    }
    if (has_escape)
      plan_.monitor.note(
          fmt::format("column {} has backslashes, which are kept; if they are escapes, give "
                      "--quoting backslash",
                      excerpt(layout_.columns[column])));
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
        [&](std::size_t row) { out.set(row, value_at(row, column)); });
    if (has_backslash_ && !layout_.text.dialect.has_escapes) read_backslashes(out, column, count);
    if (std::exchange(kept_spaces_, false)) {
      plan_.monitor.note(fmt::format(
          "column {} has values that start or end with a space, which is part of the key",
          excerpt(layout_.columns[column])));
    }
    if (chunk_.summary.is_ascii) return;
    for (std::size_t row = 0; row < count; ++row) {
      if (!is_utf8(out.values[row])) rows_.reject_encoding(row, index, layout_.columns[column]);
    }
  }

  [[gnu::noinline]] void fill_number(std::size_t index, std::size_t count) {
    const DecimalMark mark = plan_.marks[index];
    auto& out = rows_.numbers[index];
    std::fill_n(out.nulls.begin(), count, 0);
    const std::size_t column = plan_.numbers[index];
    for_column(
        column, count, [&](std::size_t row, std::string_view text) { numbers_.set(row, text); },
        [&](std::size_t row) { numbers_.leave_unread(row); });
    if (numbers_.read(count, allows_point(mark), out.values.data())) return;
    for (std::size_t row = 0; row < count; ++row) {
      if (std::isnan(out.values[row]))
        rows_.set_number(index, row, value_at(row, column).value_or(""), mark);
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
  bool follows_gap_;
  std::optional<std::string> problem_;
  Rows::Problem::Kind problem_kind_ = Rows::Problem::kRow;
  std::vector<std::string_view> fields_;           // Of the unusual row in hand.
  std::map<std::size_t, std::size_t> short_rows_;  // By row of the batch: its number of fields.
  bool has_backslash_ = false;
  bool is_regular_ = false;
  bool is_tidy_ = false;  // No field has quotes, or spaces at its ends.
  bool kept_spaces_ = false;
  std::array<std::uint32_t, Rows::kCapacity> first_fields_;
  ShortNumbers numbers_;
};

// Ends the file at its first blank line, or at a header in another order.
void cut_at_second_table(const CsvPlan& plan, Chunk& chunk) {
  const TextLayout& layout = plan.layout.text;
  std::size_t begin = 0;
  bool has_rows = chunk.first_line != layout.first_line;
  for (const SampleRow& row :
       sample_rows(std::string(chunk.text()), layout.dialect, true, SIZE_MAX)) {
    const std::vector<std::string_view> fields(row.fields.begin(), row.fields.end());
    const bool is_blank =
        std::ranges::all_of(fields, [](std::string_view field) { return trimmed(field).empty(); });
    if (is_blank ? has_rows : plan.odd_rows.as_header(fields) == OddRows::Header::kReordered) {
      chunk.size = begin;
      chunk.summary = summarize_text(chunk.text(), layout.dialect.newline);
      chunk.is_last = true;
      return;
    }
    has_rows |= !is_blank;
    begin = row.end;
  }
}

}  // namespace

std::unique_ptr<Source> csv_source(TextInput input, const InputColumns& wanted) {
  const auto plan = std::make_shared<const CsvPlan>(input, wanted);
  const CsvLayout& layout = plan->layout;
  for (const std::string& note : layout.notes) input.monitor.note(note);
  if (!input.options.decimal_mark && std::ranges::count(plan->marks, DecimalMark::kComma) > 0)
    input.monitor.note(layout.text.name + " has decimal commas, so 1.250 is read as 1250");
  if (layout.lines_above > 0)
    input.monitor.note(
        fmt::format("{}: the header is on line {}", layout.text.name, layout.header_line));
  input.stream->skip(layout.rows_begin);
  TextLayout text = layout.text;
  text.leaves_open_row = [plan](std::string_view row) {
    return plan->layout.seems_cut_short(row) ? Growth::kPossible : Growth::kLikely;
  };
  return ordered_chunk_source(
      std::move(input.stream), text, input.monitor, [plan, has_gap = false](Chunk& next) mutable {
        const bool follows_gap =
            std::exchange(has_gap, ends_with_gap(next, plan->layout.text.dialect));
        if (plan->options.first_table) cut_at_second_table(*plan, next);
        return [plan, follows_gap](const Chunk& chunk, Rows& rows) {
          CsvDecoder(*plan, chunk, follows_gap, rows).run();
        };
      });
}

}  // namespace subsum::detail
