#include "ingest/rows/rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>

#include "base/text/utf8.h"
#include "ingest/bytes/text.h"

namespace subsum::detail {
namespace {

std::string value_problem(std::string_view column, std::string_view value,
                          std::string_view problem) {
  return fmt::format("column {}: {} {}", excerpt(column), excerpt(value), problem);
}

}  // namespace

Rows::Rows(InputColumns columns, const ParseOptions& options, Sink sink)
    : wanted(std::move(columns)),
      texts(wanted.texts.size()),
      numbers(wanted.numbers.size()),
      unread(wanted.numbers.size()),
      options_(options),
      sink_(std::move(sink)) {}

void Rows::clear(std::size_t row) {
  for (auto& column : texts) column.set(row, std::nullopt);
  for (auto& column : numbers) column.set(row, std::nullopt);
}

void Rows::reject(std::size_t row, const std::string& problem, Problem::Kind kind) {
  problems.emplace(row, Problem{kind, problem});
}

void Rows::reject_value(std::size_t row, std::string_view column, std::string_view value,
                        std::string_view problem, Problem::Kind kind) {
  reject(row, value_problem(column, value, problem), kind);
}

void Rows::reject_encoding(std::size_t row, std::size_t text, std::string_view column) {
  problems.emplace(row, Problem{Problem::kValue,
                                value_problem(column, texts[text].values[row], kNotUtf8), text});
}

void Rows::set_unusual_number(std::size_t column, std::size_t row, std::string_view text,
                              DecimalMark mark) {
  const auto [status, value] = read_number(text, mark);
  numbers[column].set(row, status == ParsedNumber::kValid ? std::optional(value) : std::nullopt);
  if (status <= ParsedNumber::kNull || (status == ParsedNumber::kNan && options_.nan_is_null))
    return;
  // If the user gave the decimal mark, a number that needs the other one is invalid, not in doubt.
  const bool is_in_doubt = status == ParsedNumber::kNeedsMark && !options_.decimal_mark;
  std::vector<Unread>& list = unread[column];
  list.insert(std::ranges::upper_bound(list, row, {}, &Unread::row),
              {row, arena.copy(text),
               is_in_doubt || status == ParsedNumber::kNan ? status : ParsedNumber::kInvalid});
}

Rows::Problem Rows::problem_of(std::size_t column, const Unread& value) const {
  return {value.status == ParsedNumber::kNeedsMark ? Problem::kDoubt : Problem::kValue,
          value_problem(wanted.numbers[column], value.text,
                        is_utf8(value.text) ? number_problem(value.status) : kNotUtf8)};
}

void Rows::flush(std::size_t count, const Place& place) {
  assert(count <= kCapacity);
  sink_(*this, count, place);
  problems.clear();
  for (auto& list : unread) list.clear();
  times.clear();
  integers.clear();
  ids.clear();
  arena.clear();
}

}  // namespace subsum::detail
