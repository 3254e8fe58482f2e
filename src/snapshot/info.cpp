#include "subsum/info.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "base/time/time.h"
#include "estimate/estimator.h"
#include "sketch/state/columns/names.h"
#include "snapshot/estimators.h"
#include "snapshot/results.h"

namespace subsum {

Info::Info(const Sketch& sketch) : Info(sketch, Snapshot(sketch)) {}

Info::Info(const Sketch& sketch, const Snapshot& snapshot)
    : schema(sketch.schema()),
      options(sketch.options()),
      rows(sketch.rows()),
      skipped_rows(sketch.skipped_rows()),
      bins_used(snapshot.bins_used()),
      exact(snapshot.exact()),
      threshold(snapshot.threshold()),
      newest(sketch.newest()),
      key_names(snapshot.schema().keys),
      recipe(sketch.recipe()) {
  for (const std::string& metric : schema.metrics) sums.push_back(snapshot.sum(metric).value);
  const detail::Estimator& estimator = detail::whole_estimator(snapshot);
  const detail::Outline& contents = estimator.outline();
  margin_limit = contents.chosen_margins.value_or(contents.margin_limit());
  strata = contents.strata.values.size();
  if (contents.strata.is_crowded) notes.push_back(detail::crowded_strata_note(contents));
  sources = contents.provenance.sources.size();
  if (contents.provenance.repeats_rows) notes.emplace_back(detail::kRepeatedRowsNote);
  std::set<detail::MarginShape> whole;
  for (const detail::Margin& margin : estimator.margins()) {
    if (margin.is_whole()) {
      whole.insert(margin.shape);
    } else if (margin.is_named || !margin.is_plain()) {
      lists.push_back(fmt::format("{} by {}", name_of(margin.shape, contents),
                                  contents.schema.keys[margin.listed]));
      if (margin.is_named) {
        notes.push_back(
            fmt::format("--exact {} has outgrown its {} cells, and keeps the heaviest values of {}",
                        name_of(margin.shape, contents), contents.named_limit(),
                        contents.schema.keys[margin.listed]));
      }
    }
  }
  for (const detail::MarginShape& shape : whole) exact_margins.push_back(terms_of(shape, contents));
  options.exact.clear();
  for (const detail::MarginShape& shape : contents.named_margins)
    options.exact.push_back(name_of(shape, contents));
}

std::vector<std::pair<std::string, Info::Field>> Info::fields() const {
  const auto count = [](std::uint64_t value) { return Field(static_cast<std::int64_t>(value)); };
  const auto number = [](double value) {
    return std::abs(value) < 0x1p53 && value == std::floor(value)
               ? Field(static_cast<std::int64_t>(value))
               : Field(value);
  };
  std::array<std::vector<std::string>, 3> exact_names;
  for (const std::vector<std::string>& names : exact_margins)
    exact_names[std::min<std::size_t>(names.size(), 3) - 1].push_back(
        fmt::format("{}", fmt::join(names, "+")));
  std::vector<std::pair<std::string, Field>> all{
      {"keys", schema.keys},
      {"metrics", schema.metrics},
      {"rows", count(rows)},
      {"skipped_rows", count(skipped_rows)},
      {"bins", count(options.bins)},
      {"bins_used", count(bins_used)},
      {"exact", exact},
      {"threshold", number(threshold)},
      {"resolution", options.resolution ? Field(*options.resolution) : Field()},
      {"reduction",
       std::string(detail::kReductionNames[static_cast<std::size_t>(options.reduction)])},
      {"workspace", count(options.workspace.value_or(0))},
      {"seed", options.seed.value_or(0)},
      {"time", schema.decay ? schema.decay->time : Field()},
      {"half_life", schema.decay ? detail::format_duration(schema.decay->half_life) : Field()},
      {"newest", newest ? detail::format_time(*newest) : Field()},
  };
  for (std::size_t metric = 0; metric < sums.size(); ++metric)
    all.emplace_back(fmt::format("sum({})", schema.metrics[metric]), number(sums[metric]));
  std::vector<std::string> filters = recipe.filters;
  if (filters == std::vector<std::string>{""}) filters.clear();
  std::ranges::replace(filters, "", "true");
  std::vector<std::string> reading;
  reading.reserve(recipe.reading.size());
  for (const auto& [name, value] : recipe.reading)
    reading.push_back(fmt::format("{}={}", name, value));
  all.insert(all.end(), {{"margins", count(margin_limit)},
                         {"exact_columns", exact ? key_names : exact_names[0]},
                         {"exact_pairs", exact_names[1]},
                         {"stratify", options.stratify},
                         {"strata", count(strata)},
                         {"time_zone", schema.time_zone.empty() ? "UTC" : schema.time_zone},
                         {"where", filters},
                         {"derive", recipe.derive},
                         {"reading", reading},
                         {"sources", count(sources)},
                         {"exact_asked", options.exact},
                         {"exact_wider", exact_names[2]},
                         {"lists", lists}});
  return all;
}

}  // namespace subsum
