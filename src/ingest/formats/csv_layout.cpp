#include "ingest/formats/csv_layout.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "ingest/bytes/text.h"
#include "ingest/rows/columns.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

// Finding the layout is heuristic throughout, and these sample sizes are tuned.
constexpr std::size_t kRowsToFindHeader = 64;
constexpr std::size_t kRowsToFindMarks = 2000;

using SampleRows = std::span<const SampleRow>;

std::size_t filled_fields(const SampleRow& row) {
  return static_cast<std::size_t>(std::ranges::count_if(
      row.fields, [](const std::string& field) { return !trimmed(field).empty(); }));
}

// The number of fields, not counting blank ones at the end.
std::size_t named_width(const SampleRow& row) {
  std::size_t width = row.fields.size();
  while (width > 0 && trimmed(row.fields[width - 1]).empty()) --width;
  return width;
}

bool is_comment(const SampleRow& row) {
  return row.fields.front().starts_with('#') || row.fields.front().starts_with("//");
}

// A header may be written as a comment.
std::string_view without_comment_mark(std::string_view name) {
  return trimmed(name.substr(name.starts_with('#') ? 1 : 0));
}

bool has_number(const SampleRow& row) {
  return std::ranges::any_of(row.fields, [](const std::string& field) {
    return !std::isnan(read_short_number(field, true));
  });
}

// Such as string, Nullable(UInt32) and varchar(20).
bool is_type_name(const std::string& field) {
  constexpr std::string_view kNames =
      " string str text varchar char character nvarchar utf bool boolean int uint integer bigint "
      "smallint tinyint long "
      "float double real decimal numeric number date time datetime timestamp timestamptz uuid inet "
      "ipv object category "
      "nullable lowcardinality fixedstring array enum ";
  const std::string name = lower_case(trimmed(field));
  const std::size_t letters =
      std::min(name.find_first_not_of("abcdefghijklmnopqrstuvwxyz"), name.size());
  return letters > 0 &&
         kNames.find(" " + name.substr(0, letters) + " ") != std::string_view::npos &&
         (letters == name.size() ||
          std::string_view("([13468").find(name[letters]) != std::string_view::npos);
}

// Whether the first row names a type for each column, and the second does not.
bool starts_with_types(SampleRows rows, std::size_t header_fields) {
  const auto has_types = [&](const SampleRow& row) {
    return row.fields.size() == header_fields && std::ranges::all_of(row.fields, is_type_name);
  };
  return header_fields > 1 && rows.size() > 1 && has_types(rows[0]) && !has_types(rows[1]);
}

// Extra empty fields are allowed only if every row has them. In just some rows they may come from a
// stray delimiter.
std::size_t most_fields_in(SampleRows rows, std::size_t header_fields) {
  std::size_t most = header_fields;
  for (const SampleRow& row : rows) {
    const bool is_longer = row.fields.size() > header_fields && named_width(row) <= header_fields;
    if (!is_longer && filled_fields(row) > 0) return header_fields;
    most = std::max(most, row.fields.size());
  }
  return most;
}

Dialect with_quoting(Dialect dialect, std::optional<Quoting> quoting, std::string_view sample) {
  dialect.has_escapes = quoting == Quoting::kBackslash;
  // PostgreSQL and MySQL put no quotes around fields between tabs. R does, in the header too.
  dialect.has_quotes =
      quoting != Quoting::kNone &&
      (!dialect.has_escapes || dialect.delimiter != '\t' || sample.starts_with('"'));
  return dialect;
}

std::size_t count_matches(const SampleRow& row, const std::vector<std::string>& wanted) {
  return static_cast<std::size_t>(std::ranges::count_if(wanted, [&](const std::string& name) {
    return has_name(row.fields, name) ||
           (row.fields.size() > 1 && is_same_name(without_comment_mark(row.fields.front()), name));
  }));
}

// Whether `row` may be skipped to reach `header`. It must be blank, a comment, or too narrow or
// sparse to belong to the same table.
bool may_lie_above(const SampleRow& row, const SampleRow& header) {
  if (filled_fields(row) == 0 || is_comment(row) || row.fields.size() < named_width(header))
    return true;
  return !row.fields.front().empty() && 2 * filled_fields(row) <= filled_fields(header);
}

// True if at least half of the next few rows, ignoring blank ones, have a width that fits the
// header.
bool rows_fit_header(const SampleRow& header, SampleRows rest) {
  std::ptrdiff_t votes = 0;
  for (const SampleRow& row : rest.first(std::min<std::size_t>(rest.size(), 16))) {
    if (filled_fields(row) == 0) continue;
    votes += !row.malformed && row.fields.size() >= named_width(header) &&
                     named_width(row) <= header.fields.size()
                 ? 1
                 : -1;
  }
  return votes >= 0;
}

struct Candidate {
  Dialect dialect;
  std::size_t header = 0;
  // Compared in order: how many wanted columns it has; whether it looks like a table, with several
  // columns and rows that fit; and that table's width.
  std::tuple<std::size_t, bool, std::size_t> merit;
};

std::optional<Candidate> best_header(SampleRows rows, Dialect dialect,
                                     const std::vector<std::string>& wanted, bool may_skip) {
  std::optional<Candidate> best;
  for (std::size_t place = 0; place < rows.size(); ++place) {
    const SampleRow& row = rows[place];
    if (row.malformed || filled_fields(row) == 0) continue;
    const auto above = rows.first(place);
    if (!std::ranges::all_of(above, [&](const SampleRow& other) {
          return may_skip ? may_lie_above(other, row) : filled_fields(other) == 0;
        }))
      continue;
    const bool is_table = named_width(row) > 1 && rows_fit_header(row, rows.subspan(place + 1));
    const Candidate candidate{
        dialect, place, {count_matches(row, wanted), is_table, is_table ? filled_fields(row) : 0}};
    const bool is_under_commented_header = best && best->header + 1 == place && is_table &&
                                           rows[best->header].fields.size() == row.fields.size() &&
                                           has_number(row);
    const bool follows_comment = best && is_comment(rows[best->header]) &&
                                 std::get<0>(best->merit) == 0 && !is_under_commented_header;
    if (!best || follows_comment || candidate.merit > best->merit) best = candidate;
  }
  return best;
}

// True if every name after the first follows a space, or every one before the last ends in one.
bool is_padded(std::string_view header, char delimiter) {
  std::array<bool, 2> sides{true, true};
  std::size_t delimiters = 0;
  for (std::size_t at = header.find(delimiter, 1); at < header.size() - 1;
       at = header.find(delimiter, at + 1), ++delimiters) {
    sides = {sides[0] && header[at - 1] == ' ', sides[1] && header[at + 1] == ' '};
  }
  return delimiters > 0 && delimiter != ' ' && (sides[0] || sides[1]);
}

// Whether the rows start as psql prints one column: an indented name, and dashes under it.
bool starts_as_psql_column(std::string_view header, SampleRows rows) {
  if (!header.starts_with(' ') || rows.size() < 2 || rows[1].fields.size() != 1) return false;
  const std::string& rule = rows[1].fields[0];
  return rows[0].fields.size() == 1 && rule.size() > 2 &&
         rule.find_first_not_of('-') == std::string::npos;
}

// "3" and "c3" both name the third column.
std::optional<std::size_t> column_number(std::string_view name, std::size_t width) {
  if (name.starts_with('c')) name.remove_prefix(1);
  const auto number = canonical_integer(name);
  return number && *number >= 1 && static_cast<std::size_t>(*number) <= width
             ? std::optional(static_cast<std::size_t>(*number - 1))
             : std::nullopt;
}

// Drops any `sep=` line, and returns the delimiters to try.
std::string skip_preamble(std::string_view& sample, const TextInput& input) {
  std::string delimiters = ",\t;|";
  const std::string_view first = sample.substr(sample.starts_with('"') ? 1 : 0);
  if (first.size() > 5 && is_same_name(first.substr(0, 4), "sep=") &&
      std::string_view("\"\r\n").find(first[5]) != std::string_view::npos) {
    delimiters = first.substr(4, 1);
    take_line(sample, input.layout.dialect.newline);
  }
  return input.options.delimiter ? std::string(1, *input.options.delimiter) : delimiters;
}

}  // namespace

CsvLayout::CsvLayout(const TextInput& input, const std::vector<std::string>& wanted)
    : text(input.layout), numbered_(input.options.header == false) {
  const ParseOptions& options = input.options;
  const char newline = text.dialect.newline;
  const bool is_whole = input.stream->seen_whole();
  std::string_view sample = input.sample;
  std::optional<Candidate> best;
  for (const char delimiter : skip_preamble(sample, input)) {
    const Dialect dialect = with_quoting({delimiter, newline}, options.quoting, sample);
    const auto rows = sample_rows(std::string(sample), dialect, is_whole, kRowsToFindHeader);
    const auto candidate =
        best_header(rows, dialect, numbered_ ? std::vector<std::string>() : wanted,
                    !numbered_ && !options.skip_lines);
    if (candidate && (!best || candidate->merit > best->merit)) best = candidate;
  }
  if (!best) {
    if (!is_whole && Quotes(sample, text.dialect, false).unfinished)
      refuse_long_row(text.name, text.first_line, true);
    throw Error(fmt::format("{} has no header row: {}", text.name,
                            sample.empty() ? "it is empty" : excerpt(sample)));
  }

  text.dialect = best->dialect;
  text.quoted = true;
  const auto read_sample = [&] {
    return sample_rows(std::string(sample), text.dialect, is_whole,
                       best->header + kRowsToFindMarks);
  };
  sample_ = read_sample();
  if (!options.quoting) guess_quoting(sample, is_whole, best->header);
  const std::size_t header_begin =
      numbered_ || best->header == 0 ? 0 : sample_[best->header - 1].end;
  std::size_t header_end = numbered_ ? 0 : sample_[best->header].end;
  header = sample.substr(header_begin, header_end - header_begin);
  header.erase(header.find_last_not_of("\r\n") + 1);
  is_psql_column = starts_as_psql_column(
      header, SampleRows(sample_).subspan(std::min(best->header, sample_.size())));
  if (is_psql_column) text.dialect.delimiter = options.delimiter.value_or('|');
  if (is_psql_column || (!header.empty() && is_padded(header, text.dialect.delimiter))) {
    text.dialect.padded = true;
    sample_ = read_sample();
  }
  const SampleRow names = sample_.at(std::min(best->header, sample_.size() - 1));
  if (names.fields.size() > kMaxInputColumns)
    throw Error(
        fmt::format("{} has more than the limit of {} columns", text.name, kMaxInputColumns));
  sample_.erase(sample_.begin(),
                sample_.begin() + static_cast<std::ptrdiff_t>(
                                      numbered_ ? 0 : std::min(best->header + 1, sample_.size())));

  for (std::size_t column = 0; column < (numbered_ ? names.fields.size() : named_width(names));
       ++column) {
    columns.emplace_back(numbered_ ? std::to_string(column + 1) : trimmed(names.fields[column]));
  }
  if (!columns.empty() && !has_name(wanted, columns[0]) &&
      has_name(wanted, without_comment_mark(columns[0])))
    columns[0] = std::string(without_comment_mark(columns[0]));
  header_fields = names.fields.size();
  if (!numbered_ && starts_with_types(sample_, header_fields)) {
    // Among words alone, it could as well be data.
    may_start_with_types = !has_number(sample_[1]);
    if (!may_start_with_types) {
      notes.push_back(text.name + ": the row after the header names types, and is left out");
      header_end = sample_.front().end;
      sample_.erase(sample_.begin());
    }
  }
  most_fields = most_fields_in(sample_, header_fields);
  matches = std::get<0>(best->merit);
  const std::size_t preamble = input.sample.size() - sample.size();
  const auto lines_before = [&](std::size_t offset) {
    return static_cast<std::size_t>(
        std::ranges::count(std::string_view(input.sample).substr(0, offset), newline));
  };
  rows_begin = preamble + header_end;
  header_line = text.first_line + lines_before(preamble + header_begin);
  lines_above = header_line - text.first_line - lines_before(preamble);
  text.first_line += lines_before(rows_begin);

  const auto is_number = [&](const std::string& name) {
    return canonical_integer(name) && column_number(name, header_fields);
  };
  if (!options.header && !wanted.empty() && std::ranges::all_of(wanted, is_number)) {
    throw UsageError(
        fmt::format("the columns are given by number, so say whether {} starts with a header: "
                    "--header or --no-header",
                    text.name));
  }
}

// Another quoting is chosen only if the usual one gives bad rows, and it gives none.
void CsvLayout::guess_quoting(std::string_view sample, bool is_whole, std::size_t header_row) {
  const Dialect usual = text.dialect;
  if (header_row >= sample_.size() || sample.find_first_of("\"\\") == std::string_view::npos)
    return;
  const std::size_t width = sample_[header_row].fields.size();
  const auto all_fit = [&](SampleRows rows) {
    return rows.size() > header_row &&
           std::ranges::all_of(rows.subspan(header_row), [&](const SampleRow& row) {
             return filled_fields(row) == 0 || (!row.malformed && row.fields.size() == width);
           });
  };
  const Quotes quotes(sample, usual, is_whole);
  const bool has_tabs = usual.delimiter == '\t';
  if (all_fit(sample_) && !(has_tabs && quotes.swallowed_rows(sample, usual, width))) return;
  const bool has_few_quotes =
      !sample.starts_with('"') &&
      quotes.fields.size() <= quotes.malformed.size() + (sample_.size() + 1) / 2;
  for (const Quoting quoting : {Quoting::kNone, Quoting::kBackslash}) {
    Dialect other = with_quoting(usual, quoting, sample);
    other.has_quotes |= other.has_escapes && sample.find("\\\"") != std::string_view::npos;
    if (other.has_escapes ? sample.find('\\') == std::string_view::npos
                          : !has_tabs || !has_few_quotes)
      continue;
    auto rows = sample_rows(std::string(sample), other, is_whole, header_row + kRowsToFindMarks);
    if (!all_fit(rows)) continue;
    text.dialect = other;
    sample_ = std::move(rows);
    notes.push_back(fmt::format("{} is read with --quoting {}, since its rows fit only that",
                                text.name, other.has_escapes ? "backslash" : "none"));
    return;
  }
}

std::vector<std::size_t> CsvLayout::locate(const std::vector<std::string>& wanted) const {
  std::string hint =
      numbered_ ? "" : ". If that is no header, see --skip-lines, --no-header and --delimiter";
  if (!is_utf8(header)) hint = fmt::format(". The header {}", kNotUtf8);
  std::vector<std::size_t> positions;
  for (const std::string& name : wanted) {
    const auto number = !has_name(columns, name) && (numbered_ || canonical_integer(name))
                            ? column_number(name, columns.size())
                            : std::nullopt;
    positions.push_back(number ? *number : locate_column(name, columns, text.name, hint));
  }
  return positions;
}

bool CsvLayout::seems_cut_short(std::string_view row) const {
  constexpr std::ptrdiff_t kFewestToCompare = 16;
  const auto own = sample_rows(std::string(row), text.dialect, true, 1);
  if (own.empty() || own[0].malformed || own[0].fields.size() < columns.size()) return true;
  const auto longer = std::ranges::count_if(sample_, [&](const SampleRow& other) {
    return other.fields.back().size() > own[0].fields.back().size();
  });
  // The row may be in the sample itself.
  return longer >= std::max(kFewestToCompare, std::ssize(sample_) - 1);
}

std::vector<DecimalMark> CsvLayout::marks(std::span<const std::size_t> positions,
                                          const ParseOptions& options) const {
  const auto shown_in = [&](std::span<const std::size_t> some) {
    std::vector<std::string_view> values;
    for (const SampleRow& row : sample_) {
      for (const std::size_t position : some) {
        if (position < row.fields.size()) values.emplace_back(row.fields[position]);
      }
    }
    // A file rarely uses commas as both delimiter and decimal mark. So there a stray "1,5" is not
    // enough evidence to read 1.250 as 1250.
    const auto mark = mark_shown_by(values);
    return mark == DecimalMark::kComma && text.dialect.delimiter == ',' ? DecimalMark::kUnknown
                                                                        : mark;
  };
  // A file delimited by semicolons often has decimal commas, so a point is not assumed there.
  const DecimalMark fallback = shown_in(positions).value_or(
      text.dialect.delimiter == ';' ? DecimalMark::kUnknown : DecimalMark::kLikelyPoint);
  std::vector<DecimalMark> found;
  for (const std::size_t& position : positions)
    found.push_back(options.decimal_mark.value_or(shown_in({&position, 1}).value_or(fallback)));
  return found;
}

}  // namespace subsum::detail
