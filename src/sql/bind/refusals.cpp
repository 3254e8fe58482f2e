#include "sql/bind/refusals.h"

#include <fmt/format.h>

#include "subsum/error.h"

namespace subsum::detail::sql {
namespace {

std::string_view reason(Refusal refusal) {
  switch (refusal) {
    case Refusal::kRows:
      return "a sketch keeps sums for each key, not rows, so it cannot list rows. Select sum, "
             "count or avg, or list keys by name with GROUP BY or DISTINCT";
    case Refusal::kAggregate:
      return "{}: a sketch keeps only sums for each key, so it cannot find a minimum, maximum, "
             "median or the like of its rows. It answers sum, count and avg";
    case Refusal::kMetricOutsideSum:
      return "'{}' is a metric: the sketch keeps only its sum for each key, so rows cannot be "
             "filtered, grouped, joined or listed by it. Use it inside sum, count or avg, filter "
             "totals with HAVING, or build with it as a key column, or with --where or --derive on "
             "it";
    case Refusal::kNotLinear:
      return "{}: the sketch keeps only a metric's sum for each key, so metrics can be added and "
             "scaled by keys, but not compared, multiplied together or passed to a function. "
             "Build with the value as a column, as in --derive 'revenue=price * quantity'";
    case Refusal::kMixedNulls:
      return "{}: a metric has NULLs, and the sketch does not know what other metrics hold in "
             "those rows. Use each metric on its own, or build with --where, or with a key from "
             "--derive that marks them";
    case Refusal::kSelfJoin:
      return "a sketch cannot be joined with itself, since it has no rows to pair. Aggregate each "
             "side first, and join the results";
    case Refusal::kOuterJoinOfSubquery:
      return "this outer join cannot keep rows that lack a match in a subquery over the sketch's "
             "rows. Aggregate in the subquery, or put it first, with LEFT JOIN";
    case Refusal::kWindowOverRows:
      return "{}: a window function would treat bins as rows. Add GROUP BY, so that it runs over "
             "groups";
    case Refusal::kUngrouped:
      return "'{}' has several values within a group. Add it to GROUP BY";
    case Refusal::kDistinct:
      return "{}: a sampled sketch cannot count or list distinct values, because it drops most "
             "rare keys. With enough --bins, or --margins for its columns, it is exact, and can. "
             "So can a stratum that WHERE names, if it has all its keys";
    case Refusal::kExtreme:
      return "{}: a sampled sketch cannot find a minimum or a maximum, because it drops most rare "
             "keys. With enough --bins, or --margins for its columns, it is exact, and can. So can "
             "a stratum that WHERE names, if it has all its keys";
    case Refusal::kOuterJoin:
      return "a sampled sketch cannot be the optional side of an outer join, because a key that is "
             "missing from it may still have had rows. Put the sketch first, with LEFT JOIN";
    case Refusal::kSampleTwice:
      return "the rows of a sampled sketch cannot be filtered, joined or weighted by its own "
             "estimates or groups: both would rest on the same sample, which biases the answer. "
             "Aggregate first, and then join or filter the results";
    case Refusal::kCountsGroups:
      return "{}: a sampled sketch drops small groups, so this would count its bins, not the "
             "groups. Only sums and counts can be added up over groups";
    case Refusal::kSelectedGroups:
      return "{}: these groups were picked or ordered by a sample, which favours those that it "
             "overestimates, so their total would be biased";
    case Refusal::kExtremeEstimate:
      return "the greatest or least of several estimates is biased. Use ORDER BY with LIMIT, which "
             "shows its interval";
    case Refusal::kMissingGroups:
      return "{} cannot be used on the groups of a sampled sketch, because a group that is missing "
             "may still have had rows";
  }
  return {};
}

}  // namespace

void refuse(Refusal refusal, std::string_view subject) {
  // A long subject is cut between two characters.
  std::size_t end = 200;
  while (end > 0 && end < subject.size() && (subject[end] & 0xc0) == 0x80) --end;
  throw UsageError(fmt::format(fmt::runtime(reason(refusal)), subject.substr(0, end)));
}

void refuse_metrics_in(const ExprPtr& expr) {
  if (!expr || !expr->has(Expr::kHasMetric)) return;
  for_each_part(expr, [](const ExprPtr& part) {
    if (part->op == Expr::kMetric) refuse(Refusal::kMetricOutsideSum, part->name);
  });
}

}  // namespace subsum::detail::sql
