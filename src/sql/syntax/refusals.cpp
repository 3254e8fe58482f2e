#include "sql/syntax/refusals.h"

#include <fmt/format.h>

#include "sketch/state/names.h"

namespace subsum::detail {
namespace {

std::string_view reason(Refusal refusal) {
  switch (refusal) {
    case Refusal::kRows:
      return "a sketch keeps sums for each key, not rows, so it cannot list rows. Select sum, "
             "count "
             "or avg, or list keys by name with GROUP BY or DISTINCT";
    case Refusal::kDistinct:
      return "{}: a sketch cannot count or sum distinct values, because it drops most rare keys";
    case Refusal::kAggregate:
      return "{}: a sketch keeps only sums, of a sample of the keys, so it cannot find a minimum, "
             "maximum, median or the like. It answers sum, count and avg";
    case Refusal::kMetricOutsideSum:
      return "'{}' is a metric: the sketch keeps only its sum for each key, so rows cannot be "
             "filtered, grouped, joined or listed by it. Use it inside sum, count or avg, filter "
             "totals with HAVING, or build with it as a key column";
    case Refusal::kNotLinear:
      return "{}: the sketch keeps only a metric's sum for each key, so metrics can be added and "
             "scaled by keys, but not compared, multiplied together or passed to a function. "
             "Compute the value as a column before building";
    case Refusal::kMixedNulls:
      return "{}: one of these metrics has NULLs, and the sketch does not know which rows have "
             "them all. Sum each metric on its own";
    case Refusal::kSelfJoin:
      return "a sketch cannot be joined with itself: both sides would hold the same sample, which "
             "biases every product";
    case Refusal::kOuterJoin:
      return "the sketch cannot be the optional side of an outer join, because a key that is "
             "missing from it may still have had rows. Put the sketch first, with LEFT JOIN";
    case Refusal::kNested:
      return "the sketch can be read only once, in the FROM of the outermost SELECT: in a "
             "subquery, a UNION or a self-join its estimates would lose their intervals. A grand "
             "total such as (SELECT count(*) FROM sketch) is allowed";
    case Refusal::kWindow:
      return "a window function would treat bins as rows, or estimates as exact. For a share of "
             "the total, divide by (SELECT count(*) FROM sketch)";
    case Refusal::kUngrouped:
      return "'{}' has several values within a group. Add it to GROUP BY";
  }
  return {};
}

}  // namespace

void refuse(Refusal refusal, std::string_view subject) {
  throw UsageError(fmt::format(fmt::runtime(reason(refusal)), subject));
}

void explain_failure(const std::string& message, const Schema& schema,
                     std::span<const Table> tables) {
  const auto subject_of = [&](std::string_view prefix) {
    return message.starts_with(prefix) ? std::optional(message.substr(prefix.size()))
                                       : std::nullopt;
  };
  std::string known = "the table sketch has " + describe(schema);
  for (const Table& table : tables)
    known += fmt::format("; {} has {}", table.name, list_names(table.columns));

  if (const auto column = subject_of("no such column: ")) {
    for (const std::string& name : {*column, column->substr(column->find('.') + 1)}) {
      if (find_name(schema.metrics, name) && !find_name(schema.keys, name))
        refuse(Refusal::kMetricOutsideSum, name);
    }
    throw UsageError(
        fmt::format("unknown column '{}'; {}. Text goes in single quotes", *column, known));
  }
  if (const auto table = subject_of("no such table: ")) {
    if (lower_case(*table) == "sketch") refuse(Refusal::kNested);
    throw UsageError(fmt::format("unknown table '{}'; {}", *table, known));
  }
  if (message.starts_with("cannot join using column"))
    throw UsageError(fmt::format("{}; {}", message, known));
  if (message.find("misuse of") != std::string::npos) {
    throw UsageError(
        "an aggregate cannot be used in WHERE, in ON or inside another aggregate; filter totals "
        "with HAVING");
  }
  throw UsageError("SQL error: " + message);
}

}  // namespace subsum::detail
