#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "estimate/interval_side.h"
#include "sketch/access.h"
#include "sketch/state/names.h"
#include "sql/bind/number_text.h"
#include "sql/rewrite/groups.h"

namespace subsum::detail {
namespace {

// One side's rows with one value of the join columns.
struct Matches {
  double estimate = 0;
  double variance = 0;
  double seen = 0;
  double bins = 0;
};

// Equal for values that SQL would join, whichever type each side's column has.
std::optional<std::string> join_text(const Cell& cell) {
  if (const auto* text = std::get_if<std::string>(&cell)) {
    return number_style_of(*text) <= NumberStyle::kReal ? join_text(number_from(*text)) : *text;
  }
  if (const auto* integer = std::get_if<std::int64_t>(&cell)) return std::to_string(*integer);
  if (const auto* real = std::get_if<double>(&cell)) return fmt::format("{}", *real);
  return std::nullopt;
}

struct Side {
  Side(const Estimator& estimator, std::span<const std::size_t> columns, std::string_view where)
      : threshold(estimator.contents().steps[kCountLane]) {
    if (estimator.contents().biased())
      throw Error("a join size needs unbiased sketches, and Misra-Gries counts are biased");
    const Groups groups = find_groups(estimator, columns, where, {});
    for (std::size_t group = 0; group < groups.keys.size(); ++group) {
      std::vector<std::string> key;
      for (const Cell& cell : groups.keys[group]) {
        if (auto text = join_text(cell)) key.push_back(std::move(*text));
      }
      if (key.size() < columns.size()) continue;
      const LinearForm form = LinearForm::sum({}, groups.bins[group]);
      const Estimate estimate = estimator.estimate(form, groups.dependence, kDefaultConfidence);
      Matches& matches = values[key];
      matches = {matches.estimate + estimate.value, matches.variance + estimate.variance,
                 matches.seen + estimator.seen(form),
                 matches.bins + static_cast<double>(form.terms.size())};
    }
  }

  // What one more key on this side could add, by meeting one of the other side's values: a seen
  // one, or one that is missing there too. It matters less where this side already has many bins.
  [[nodiscard]] double one_more_key(const Side& other) const {
    double partners = other.threshold;
    for (const auto& [key, theirs] : other.values) {
      const auto ours = values.find(key);
      partners = std::max(
          partners,
          theirs.estimate / (1 + (ours == values.end() ? 0 : std::pow(ours->second.bins / 12, 2))));
    }
    return threshold * partners;
  }

  double threshold;
  std::map<std::vector<std::string>, Matches> values;
};

}  // namespace
}  // namespace subsum::detail

subsum::Estimate subsum::join_size(const Snapshot& left, const Snapshot& right,
                                   const JoinOptions& options) {
  detail::check_confidence(options.confidence);
  if (options.on.empty()) throw UsageError("a join needs at least one pair of columns");
  const detail::Estimator& left_estimator = detail::Access::estimator(left);
  const detail::Estimator& right_estimator = detail::Access::estimator(right);
  const auto& lineage = left_estimator.contents().lineage;
  if (std::ranges::find_first_of(lineage, right_estimator.contents().lineage) != lineage.end()) {
    throw Error(
        "the two sketches share random draws, which would bias the join size: one holds a copy of "
        "the other, "
        "or both were built from the same rows with the same seed. Build one again with another "
        "seed");
  }
  std::array<std::vector<std::size_t>, 2> columns;
  for (const auto& [left_name, right_name] : options.on) {
    columns[0].push_back(detail::key_position(left.schema(), left_name));
    columns[1].push_back(detail::key_position(right.schema(), right_name));
  }
  const detail::Side first(left_estimator, columns[0], options.left_where);
  const detail::Side second(right_estimator, columns[1], options.right_where);

  // For independent x and y, with unbiased variance estimates v and w, xy is unbiased and so is
  // its variance x²w + y²v - vw.
  Estimate size;
  double seen = 0;
  for (const auto& [key, x] : first.values) {
    const auto match = second.values.find(key);
    if (match == second.values.end()) continue;
    const detail::Matches& y = match->second;
    size.value += x.estimate * y.estimate;
    size.variance += x.estimate * x.estimate * y.variance + y.estimate * y.estimate * x.variance -
                     x.variance * y.variance;
    seen += x.seen * y.seen;
  }
  size.variance = std::max(0.0, size.variance);
  const double jump = size.value > seen ? size.variance / (size.value - seen) : 0;
  const double lost_key = std::max(first.one_more_key(second), second.one_more_key(first));
  const double probability = (1 - options.confidence) / 2;
  size.low = size.value - detail::IntervalSide{size.variance, -jump}.distance(probability);
  size.high =
      size.value + detail::IntervalSide{size.variance, jump, lost_key}.distance(probability);
  return detail::confine(size, {seen, left.count().value * right.count().value});
}
