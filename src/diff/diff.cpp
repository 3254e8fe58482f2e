#include "subsum/diff.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "diff/remainder.h"
#include "diff/search.h"
#include "snapshot/large_jobs.h"
#include "snapshot/results.h"

namespace subsum::detail::sql {
namespace {

// The places of the estimates in a row.
constexpr std::size_t kBefore = 1;
constexpr std::size_t kAfter = 4;
constexpr std::size_t kChange = 7;

// An estimate is rounded to two digits of its interval, and an exact fraction to eight of its own.
std::string spell_total(const Estimate& total) {
  const double width = total.high - total.low;
  if (width == 0) {
    const bool is_whole = total.value == std::round(total.value) || std::abs(total.value) >= 1e7;
    return is_whole ? fmt::format("{:.0f}", total.value + 0.0) : fmt::format("{:.8g}", total.value);
  }
  const int decimals = std::clamp(1 - static_cast<int>(std::floor(std::log10(width))), 0, 15);
  return fmt::format("about {0:.{3}f} ({1:.{3}f} to {2:.{3}f})", total.value, total.low, total.high,
                     decimals);
}

std::string overall_note(const Sides& sides, const DiffOptions& options) {
  const Estimate& before = sides[0]->total;
  const Estimate& after = sides[1]->total;
  const bool has_percentage = before.value != 0 && after.value / before.value >= 0;
  const bool has_decay = sides[0]->estimator.outline().schema.decay.has_value();
  return fmt::format(
      "overall, {}{} went from {} to {}{}", has_decay ? "decayed " : "",
      options.metric.value_or("rows"), spell_total(before), spell_total(after),
      has_percentage ? fmt::format(", or {:+.1f}%", 100 * (after.value / before.value - 1)) : "");
}

// Before, after and the change.
std::array<Estimate, 3> estimates_of(const Finding& finding, const Sides& sides,
                                     Remainders& all_rows, double confidence) {
  const Selection high{.low_share = finding.selection_share};
  const Selection low{.high_share = finding.selection_share};
  const Selection& as_change = finding.has_risen ? high : low;
  const Estimate before =
      all_rows[0].estimate(finding.segment, confidence, finding.has_risen ? low : high);
  const Estimate after = all_rows[1].estimate(finding.segment, confidence, as_change);
  const Remainder::Form earlier = all_rows[0].form(finding.segment);
  Remainder::Form later = all_rows[1].form(finding.segment);
  if (earlier.view != later.view || before.low == before.high || after.low == after.high)
    return {before, after,
            difference(all_rows, finding.segment, {before, after}, 1, confidence, as_change)};

  // Both rest on the same draws, and a lost key may be on either side.
  later.sum.add(earlier.sum, -1);
  later.sum.lost_weights = {{sides[1]->quantity, {-1, 1}}};
  later.sum.limits = nullptr;
  const KeyDependence both{sides[0]->with_filter(later.dependence).columns};
  return {before, after, sides[1]->estimator.estimate(later.sum, both, confidence, as_change)};
}

// By excess. A note names the segments whose change has the other sign.
void rank_rows(Result& result, double trend) {
  const auto excess_of = [trend](const std::vector<Cell>& row) {
    return std::get<double>(row[kAfter]) - trend * std::get<double>(row[kBefore]);
  };
  // As floats, so that rounding does not reorder equal ones.
  std::ranges::stable_sort(result.rows, std::greater(), [&](const std::vector<Cell>& row) {
    return static_cast<float>(std::abs(excess_of(row)));
  });
  std::vector<std::string> lagging;
  for (const std::vector<Cell>& row : result.rows) {
    if (excess_of(row) != 0 && std::get<double>(row[kChange]) / excess_of(row) <= 0)
      lagging.push_back(std::get<std::string>(row.front()));
  }
  if (lagging.empty()) return;
  result.notes.push_back(
      fmt::format("listed for changing less than the whole did: {}", fmt::join(lagging, "; ")));
}

void check_comparable(const Outline& before, const Outline& after, const DiffOptions& options) {
  if (before.biased() || after.biased())
    throw Error("diff needs unbiased sketches, and Misra-Gries counts are biased");
  const auto half_life = [](const Outline& sketch) {
    return sketch.schema.decay ? sketch.schema.decay->half_life : Duration::max();
  };
  if (half_life(before) != half_life(after))
    throw Error("the two sketches differ in decay, so a row does not count alike in both");
  if (options.metric && !before.provenance.defines_alike(after.provenance, *options.metric))
    throw Error(fmt::format("the two sketches derive {} in different ways", *options.metric));
}

Result diff_here(const Snapshot& first, const Snapshot& second, const DiffOptions& options) {
  Side before(first, options.before, options);
  Side after(second, options.after, options);
  const Sides sides{&before, &after};
  check_comparable(before.estimator.outline(), after.estimator.outline(), options);
  Result result{.columns = {}, .rows = {}, .notes = {overall_note(sides, options)}};
  add_value_column(result, "segment", Result::Column::Type::kText);
  for (const char* name : {"before", "after", "change"})
    add_estimate_columns(result, name, Result::Column::Type::kReal);

  const std::vector<Facet> facets = facets_of(sides, options, result.notes);
  const std::vector<Split> splits = splits_of(sides, facets, result.notes);
  std::array all_rows{Remainder(before, 0, {}), Remainder(after, 1, {})};
  for (const Finding& finding : search(sides, splits, options)) {
    auto& row = result.rows.emplace_back(1, finding.segment.split->filter(finding.segment.number));
    for (const Estimate& one : estimates_of(finding, sides, all_rows, options.confidence))
      row.insert(row.end(), {one.value, one.low, one.high});
  }
  rank_rows(result, overall_trend(sides));
  if (result.rows.empty() && options.k > 0) {
    result.notes.push_back(
        fmt::format("no segment departs from that trend{}",
                    first.exact() && second.exact() ? "" : " by more than sampling could explain"));
  }
  for (Side* side : sides) {
    Result own{.columns = {}, .rows = {}, .notes = side->session.take_notes()};
    note_row_faults(own, side->estimator);
    for (std::string& note : own.notes) {
      if (std::ranges::count(result.notes, note) == 0) result.notes.push_back(std::move(note));
    }
  }
  return result;
}

}  // namespace
}  // namespace subsum::detail::sql

subsum::Result subsum::diff(const Snapshot& before, const Snapshot& after,
                            const DiffOptions& options) {
  if (!detail::needs_own_thread(before, options.poll) &&
      !detail::needs_own_thread(after, options.poll))
    return detail::sql::guarded_if_needed(detail::sql::diff_here, before, after, options);
  return detail::result_beside(options.poll, [=](const detail::Poll& poll) {
    return detail::sql::guarded_if_needed(detail::sql::diff_here, before, after,
                                          detail::with_poll(options, poll));
  });
}
