#include "ingest/formats/odd_rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text/utf8.h"
#include "ingest/rows/columns.h"

namespace subsum::detail {
namespace {

constexpr auto kTotalWords = std::to_array<std::string_view>(
    {"Total",         "TOTAL",       "total",    "Totals",         "TOTALS",
     "Total:",        "TOTAL:",      "Totals:",  "Grand Total",    "Grand total",
     "GRAND TOTAL",   "grand total", "Subtotal", "SUBTOTAL",       "Sum",
     "SUM",           "Summe",       "Gesamt",   "Gesamtergebnis", "Total général",
     "Total general", "Totale",      "Totaal",   "Итого",          "合計",
     "合计",          "总计"});

// What pandas calls its totals. It is also a common value, so only the sums can make it suspect.
constexpr std::string_view kPandasTotal = "All";

ParsedNumber number_in(std::string_view field) {
  const ParsedNumber number = read_number(field, DecimalMark::kPoint);
  return number.status == ParsedNumber::kNeedsMark ? read_number(field, DecimalMark::kComma)
                                                   : number;
}

bool is_number(std::string_view field) { return number_in(field).status == ParsedNumber::kValid; }

bool is_psql_footer(std::string_view row) {
  return row.starts_with('(') && (row.ends_with(" rows)") || row == "(1 row)");
}

}  // namespace

OddRows::OddRows(const CsvLayout& layout, const TextInput& input)
    : layout_(layout),
      options_(input.options),
      monitor_(input.monitor),
      sums_(layout, input),
      first_words_(kTotalWords.begin(), kTotalWords.end()) {
  const char delimiter = layout.text.dialect.delimiter;
  const auto add_start = [&](char first, char second) {
    std::uint16_t start = 0;
    std::memcpy(&start, std::array{first, second}.data(), sizeof start);
    starts_[start] = 1;
  };
  for (int first = -128; first <= 127; ++first) {
    if (first > ' ' && first != delimiter && first != '#') continue;
    for (int second = -128; second <= 127; ++second)
      add_start(static_cast<char>(first), static_cast<char>(second));
  }
  first_words_.emplace_back(kPandasTotal);
  if (!layout.header.empty())
    first_words_.insert(first_words_.end(), layout.columns.begin(), layout.columns.end());
  for (const std::string& word : first_words_) {
    add_start(word[0], word.size() > 1 ? word[1] : delimiter);
    add_start('"', word[0]);
  }
  add_start('"', '"');
  if (layout.is_psql_column) add_start('-', '-');
  for (char digit = '0'; layout.header_fields == 1 && digit <= '9'; ++digit) add_start('(', digit);
  std::ranges::sort(first_words_);

  constexpr std::size_t kRowsToLookAt = 200;
  std::span rows = layout.sample().first(std::min(layout.sample().size(), kRowsToLookAt));
  rows = {rows.begin(),
          std::ranges::find_if(rows, [](const SampleRow& row) { return row.fields.size() == 1; })};
  has_labels_ = rows.size() > 2 && std::ranges::count_if(rows, [](const SampleRow& row) {
                                     return row.fields[0].empty();
                                   }) < 2;
  greatest_.resize(layout.header_fields);
  for (std::size_t column = 0; column < greatest_.size(); ++column) {
    for (const SampleRow& row : rows) {
      const auto [status, value] = number_in(column < row.fields.size() ? row.fields[column] : "");
      if (status == ParsedNumber::kNull || row.fields[0].empty() || row.fields[0].starts_with("# "))
        continue;
      greatest_[column] = status == ParsedNumber::kValid
                              ? std::max(greatest_[column], std::optional(value))
                              : std::nullopt;
      if (!greatest_[column]) break;
    }
  }
}

bool OddRows::may_start_with(std::string_view field) const {
  if (field.size() > 1 && field.starts_with('"')) field = field.substr(1, field.size() - 2);
  return field.empty() || field.starts_with('#') || field.starts_with('\xef') ||
         field.starts_with(' ') || field.starts_with('\x1a') ||
         std::ranges::binary_search(first_words_, trimmed(field), std::less<>());
}

OddRows::Header OddRows::as_header(Fields fields) const {
  const std::vector<std::string>& names = layout_.columns;
  if (layout_.header.empty() || names.size() < 2 || fields.size() < names.size())
    return Header::kNone;
  fields = fields.first(names.size());
  const auto is_same = [](std::string_view field, std::string_view name) {
    return trimmed(field) == trimmed(name);
  };
  if (std::ranges::equal(fields, names, is_same)) return Header::kSame;
  return std::ranges::is_permutation(fields, names, is_same) ? Header::kReordered : Header::kNone;
}

bool OddRows::is_other_header(Fields fields) const {
  if (layout_.header.empty() || layout_.columns.size() < 2) return false;
  return std::ranges::any_of(fields, [&](std::string_view field) {
    return number_in(field).status == ParsedNumber::kInvalid && has_name(layout_.columns, field);
  });
}

bool OddRows::is_decoration(Fields fields) const {
  const std::string_view only = fields.size() == 1 ? fields[0] : "";
  const bool is_rule = only.find("-+-") != std::string_view::npos &&
                       only.find_first_not_of("-+") == std::string_view::npos;
  if (is_rule || is_psql_footer(only)) return true;
  const bool has_flows = (has_name(layout_.columns, "sa") && has_name(layout_.columns, "da")) ||
                         has_name(layout_.columns, "srcAddr");
  if (!has_flows) return false;
  if (fields.size() == 1) return fields[0] == "Summary" || fields[0] == "No matching flows";
  return fields.size() == 6 && (fields[3] == "avg_bps" || std::ranges::all_of(fields, is_number));
}

bool OddRows::is_decoration_of_column(std::string_view row,
                                      std::optional<std::uint64_t> rows_above) const {
  if (layout_.is_psql_column)
    return is_psql_footer(row) || row.find_first_not_of('-') == std::string_view::npos;
  // Without alignment, only the right count tells a footer from a value.
  return rows_above && !layout_.header.empty() && is_psql_footer(row) &&
         row.starts_with(fmt::format("({} ", *rows_above));
}

bool OddRows::has_unlabelled_total(Fields fields) const {
  if (!has_labels_ || !fields[0].empty()) return false;
  for (std::size_t column = 1; column < std::min(fields.size(), greatest_.size()); ++column) {
    if (greatest_[column] > 0 && is_number(fields[column]) &&
        number_in(fields[column]).value > greatest_[column])
      return true;
  }
  return false;
}

// Whether it has a word where the first rows have only numbers.
bool OddRows::lacks_a_number(Fields fields) const {
  for (std::size_t column = 0; column < std::min(fields.size(), greatest_.size()); ++column) {
    if (greatest_[column] && number_in(fields[column]).status == ParsedNumber::kInvalid)
      return true;
  }
  return false;
}

bool OddRows::is_misfit_comment(std::string_view row, std::size_t fields) const {
  if (fields < layout_.columns.size())
    return row.starts_with(options_.pad_short_rows ? "# " : "#") && !options_.keep_odd_rows &&
           !layout_.header.empty();
  return row.starts_with("# ") && fields > layout_.most_fields;
}

std::string OddRows::doubt(std::string_view may, std::string_view row) {
  return fmt::format(
      "the row may {}: {}; --keep-odd-rows counts it, and --where or --skip-bad-rows can leave it "
      "out",
      may, excerpt(row));
}

OddRows::Verdict OddRows::judge(Fields fields, std::string_view row,
                                const Position& position) const {
  if (options_.keep_odd_rows || layout_.columns.empty()) return {};
  if (row.starts_with("# ")) {
    if (!lacks_a_number(fields)) return {false, doubt("be a comment", row)};
    monitor_.count("comments were left out", "comment was left out");
    return {true};
  }
  if (fields.size() < 2) return {};
  const bool has_numbers = std::ranges::any_of(fields, is_number);
  if (position.follows_gap && !layout_.header.empty() && !has_numbers && lacks_a_number(fields))
    return {false, doubt("start a second table, where --first-table would stop", row)};
  const bool has_word = has_numbers && std::ranges::count(kTotalWords, trimmed(fields[0])) > 0;
  const bool is_suspect = has_word || (position.is_at_edge && has_unlabelled_total(fields));
  if (!is_suspect && !(position.is_at_edge && fields[0] == kPandasTotal)) return {};
  const Location location = position.locate();
  const auto sums = position.is_at_edge ? sums_.among(fields, location.line) : TableSums::kNone;
  if (sums == TableSums::kNone && !is_suspect) return {};
  // A labelled row may have averages beside its sums.
  if (sums < (has_word ? TableSums::kSome : TableSums::kAll))
    return {false, doubt("be a total of others", row)};
  monitor_.note(location.text + " is the total of the other rows, and is left out");
  return {true};
}

}  // namespace subsum::detail
