#include "subsum/snapshot.h"

#include <algorithm>
#include <deque>
#include <iterator>
#include <set>

#include "base/system/poller.h"
#include "base/system/tasks.h"
#include "estimate/interval_side.h"
#include "sketch/state/columns/names.h"
#include "snapshot/estimators.h"
#include "snapshot/large_jobs.h"
#include "snapshot/ranking.h"
#include "snapshot/results.h"

namespace subsum {
namespace {

using detail::Estimator;
using detail::LinearForm;
using detail::Quantity;

std::vector<std::size_t> positions_of(const Snapshot& snapshot,
                                      const std::vector<std::string>& names) {
  std::vector<std::size_t> columns;
  for (const std::string& name : names.empty() ? snapshot.schema().keys : names)
    columns.push_back(detail::key_position(detail::outline_of(snapshot), name));
  return columns;
}

// For a question with this filter, on one quantity, that groups by some columns.
std::shared_ptr<const Estimator> estimator_for(const Snapshot& snapshot, const Filter& filter,
                                               Quantity quantity,
                                               std::span<const std::size_t> by = {}) {
  return detail::Access::estimators(snapshot).for_question([&](const Estimator& /*totals*/) {
    std::set<std::size_t> read(by.begin(), by.end());
    if (filter.matches)
      std::ranges::copy(positions_of(snapshot, filter.columns), std::inserter(read, read.end()));
    detail::Needs needs{{read.begin(), read.end()}};
    if (quantity.kind != Quantity::kRows) needs.metrics = {quantity.metric};
    return needs;
  });
}

// The entries that a filter selects, in the best view for it and for grouping by some columns.
class Matches {
  std::shared_ptr<const Estimator> held_;

 public:
  const Estimator& estimator;

  Matches(const Snapshot& snapshot, const Filter& filter, Quantity quantity,
          std::span<const std::size_t> by = {})
      : held_(estimator_for(snapshot, filter, quantity, by)), estimator(*held_) {
    const std::vector<std::size_t> columns = positions_of(snapshot, filter.columns);
    std::set<std::size_t> read(by.begin(), by.end());
    dependence_.fixed.assign(read.begin(), read.end());
    if (filter.matches) read.insert(columns.begin(), columns.end());
    dependence_.columns.assign(read.begin(), read.end());
    view_ = &estimator.views().best_for(dependence_.columns);
    std::vector<std::optional<std::string_view>> values(columns.size());
    for (const std::uint32_t entry : view_->entries) {
      if (filter.matches) {
        std::ranges::transform(columns, values.begin(), [&](std::size_t column) {
          return estimator.entries().value(entry, column);
        });
      }
      if (!filter.matches || filter.matches(values)) entries_.push_back(entry);
    }
  }

  [[nodiscard]] LinearForm form(Quantity quantity) const { return form(quantity, entries_); }

  [[nodiscard]] LinearForm form(Quantity quantity, std::span<const std::uint32_t> entries) const {
    return estimator.sum(quantity, entries, *view_, dependence_);
  }

  [[nodiscard]] Estimate estimate(const LinearForm& form, double confidence) const {
    detail::check_confidence(confidence);
    return estimator.estimate(form, dependence_, confidence);
  }

  [[nodiscard]] const detail::View& view() const { return *view_; }
  [[nodiscard]] const std::vector<std::uint32_t>& entries() const { return entries_; }
  [[nodiscard]] const detail::KeyDependence& dependence() const { return dependence_; }

 private:
  const detail::View* view_;
  std::vector<std::uint32_t> entries_;
  detail::KeyDependence dependence_;
};

std::vector<Ranked> heaviest(const Snapshot& snapshot, const TopOptions& options,
                             const Filter& filter) {
  const Quantity quantity = detail::quantity_to_rank(detail::outline_of(snapshot), options);
  const std::vector<std::size_t> by = positions_of(snapshot, options.by);
  for (std::size_t term = 0; term < by.size(); ++term) {
    if (std::ranges::count(std::span(by).first(term), by[term]) > 0)
      throw UsageError("the key column '" + options.by[term] + "' is named twice");
  }
  const Matches matches(snapshot, filter, quantity, by);
  const Estimator& estimator = matches.estimator;
  detail::Poller poller(options.poll);
  // As in SQL, 17850.0 is 17850.
  const auto values = [&](std::uint32_t entry, std::size_t term) {
    const auto value = estimator.entries().value(entry, by[term]);
    const bool is_respelled = value && estimator.respelled_kinds(by[term]).can_respell(*value);
    return is_respelled ? detail::without_point_zero(*value) : value;
  };
  const auto before = [&](std::uint32_t left, std::uint32_t right) {
    poller.tick();
    for (std::size_t term = 0; term < by.size(); ++term) {
      const auto order =
          detail::ValueOrder(values(left, term)) <=> detail::ValueOrder(values(right, term));
      if (std::is_neq(order)) return std::is_lt(order);
    }
    return false;
  };
  std::vector<std::uint32_t> entries = matches.entries();
  std::ranges::stable_sort(entries, before);
  std::deque<LinearForm> forms;
  std::vector<const LinearForm*> groups;
  for (auto first = entries.begin(); first != entries.end();) {
    const auto last = std::find_if(first, entries.end(),
                                   [&](std::uint32_t entry) { return before(*first, entry); });
    groups.push_back(&forms.emplace_back(matches.form(quantity, {first, last})));
    first = last;
  }

  std::vector<Ranked> top;
  const LinearForm missing = matches.form(quantity, {});
  for (const auto& ranked : detail::rank_groups(
           estimator, options, {matches.view(), matches.dependence(), groups, missing})) {
    top.push_back({{}, ranked.estimate, ranked.rank_low, ranked.rank_high});
    for (std::size_t term = 0; term < by.size(); ++term)
      top.back().key.emplace_back(values(groups[ranked.group]->terms.front().bin, term));
  }
  return top;
}

}  // namespace

Snapshot::Snapshot(const Sketch& sketch, std::optional<Time> at)
    : Snapshot(std::span(&sketch, 1), at) {}

Snapshot::Snapshot(std::shared_ptr<const detail::Estimators> estimators)
    : estimators_(std::move(estimators)) {}

Snapshot::Snapshot(std::span<const Sketch> sketches, std::optional<Time> at)
    : Snapshot(std::make_shared<detail::Estimators>(
          sketches.size(),
          [&](std::size_t number) { return detail::Access::engine(sketches[number]).reduced(); },
          at)) {}

Snapshot::Snapshot(std::size_t count, const std::function<Sketch(std::size_t)>& load,
                   std::optional<Time> at)
    : Snapshot(std::make_shared<detail::Estimators>(
          count,
          [&](std::size_t number) {
            Sketch sketch = load(number);
            return std::move(detail::Access::engine(sketch)).reduced();
          },
          at)) {}

Snapshot Snapshot::load(std::span<const std::filesystem::path> paths, std::optional<Time> at) {
  std::vector<std::optional<detail::StoredSketch>> files(paths.size());
  detail::for_each_task(
      paths.size(), paths.size() * detail::kItemsPerSketch,
      [&](std::size_t number) { files[number] = detail::load_stored(paths[number]); });
  std::vector<detail::StoredSketch> parts;
  parts.reserve(files.size());
  for (auto& file : files) parts.push_back(std::exchange(file, {}).value());
  return Snapshot(std::make_shared<detail::Estimators>(std::move(parts), at));
}

const Schema& Snapshot::schema() const { return estimators_->outline().schema; }
std::size_t Snapshot::bins_used() const { return estimators_->whole()->entries().bins().size(); }
bool Snapshot::exact() const { return estimators_->outline().exact(); }
double Snapshot::threshold() const { return estimators_->outline().steps[detail::kCountLane]; }

std::vector<std::string> Snapshot::warnings() const {
  return detail::row_faults(estimators_->outline());
}

Estimate Snapshot::count(const Filter& filter, double confidence) const {
  const Matches matches(*this, filter, {});
  return matches.estimate(matches.form({}), confidence);
}

Estimate Snapshot::sum(std::string_view metric, const Filter& filter, double confidence) const {
  const Quantity quantity{Quantity::kSum, detail::metric_position(estimators_->outline(), metric)};
  const Matches matches(*this, filter, quantity);
  return matches.estimate(matches.form(quantity), confidence);
}

std::optional<Estimate> Snapshot::avg(std::string_view metric, const Filter& filter,
                                      double confidence) const {
  const std::uint32_t position = detail::metric_position(estimators_->outline(), metric);
  const Matches matches(*this, filter, {Quantity::kSum, position});
  detail::check_confidence(confidence);
  return matches.estimator.average(position, matches.form({Quantity::kSum, position}),
                                   matches.form({Quantity::kValues, position}),
                                   matches.dependence(), confidence);
}

std::vector<Ranked> Snapshot::top(const TopOptions& options, const Filter& filter) const {
  // A filter is the caller's own code, so it must run on the caller's thread.
  if (filter.matches || !detail::needs_own_thread(*this, options.poll))
    return heaviest(*this, options, filter);
  return detail::result_beside(options.poll, [=, kept = *this](const detail::Poll& poll) {
    return heaviest(kept, detail::with_poll(options, poll), filter);
  });
}

}  // namespace subsum
