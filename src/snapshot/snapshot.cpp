#include "subsum/snapshot.h"

#include <algorithm>
#include <deque>
#include <set>

#include "base/system/poller.h"
#include "estimate/estimator.h"
#include "estimate/interval_side.h"
#include "sketch/access.h"
#include "sketch/state/decay.h"
#include "sketch/state/names.h"
#include "snapshot/large_jobs.h"
#include "snapshot/ranking.h"
#include "snapshot/results.h"
#include "snapshot/union.h"

namespace subsum {
namespace {

using detail::Estimator;
using detail::LinearForm;
using detail::Quantity;

detail::Contents ready_for_questions(detail::Contents contents, std::optional<Time> at) {
  if (at && !contents.schema.decay)
    throw UsageError("the sketch has no half-life, so its answers do not depend on the time");
  if (contents.schema.decay && contents.rows > 0)
    detail::decay_to(contents, at.value_or(contents.newest));
  return contents;
}

// The entries that a filter selects, in the best view for it and for grouping by some columns.
class Matches {
 public:
  Matches(const Estimator& estimator, const Filter& filter, std::span<const std::size_t> by = {})
      : estimator_(estimator) {
    const Schema& schema = estimator.contents().schema;
    std::vector<std::size_t> columns;
    for (const std::string& name : filter.columns.empty() ? schema.keys : filter.columns) {
      columns.push_back(detail::key_position(schema, name));
    }
    std::set<std::size_t> read(by.begin(), by.end());
    dependence_.fixed.assign(read.begin(), read.end());
    if (filter.matches) read.insert(columns.begin(), columns.end());
    dependence_.columns.assign(read.begin(), read.end());
    view_ = &estimator.views().best_for(dependence_.columns);
    std::vector<std::optional<std::string_view>> values(columns.size());
    for (const std::uint32_t entry : view_->entries) {
      if (filter.matches) {
        std::ranges::transform(columns, values.begin(),
                               [&](std::size_t column) { return estimator.keys()[entry][column]; });
      }
      if (!filter.matches || filter.matches(values)) entries_.push_back(entry);
    }
  }

  [[nodiscard]] LinearForm form(Quantity quantity) const { return form(quantity, entries_); }

  [[nodiscard]] LinearForm form(Quantity quantity, std::span<const std::uint32_t> entries) const {
    return estimator_.sum(quantity, entries, *view_, dependence_);
  }

  [[nodiscard]] Estimate estimate(const LinearForm& form, double confidence) const {
    detail::check_confidence(confidence);
    return estimator_.estimate(form, dependence_, confidence);
  }

  [[nodiscard]] const detail::View& view() const { return *view_; }
  [[nodiscard]] const std::vector<std::uint32_t>& entries() const { return entries_; }
  [[nodiscard]] const detail::KeyDependence& dependence() const { return dependence_; }

 private:
  const Estimator& estimator_;
  const detail::View* view_;
  std::vector<std::uint32_t> entries_;
  detail::KeyDependence dependence_;
};

std::vector<Ranked> heaviest(const Estimator& estimator, const TopOptions& options,
                             const Filter& filter) {
  const Schema& schema = estimator.contents().schema;
  const Quantity quantity = detail::quantity_to_rank(schema, options);
  std::vector<std::size_t> by;
  for (const std::string& name : options.by.empty() ? schema.keys : options.by) {
    by.push_back(detail::key_position(schema, name));
    if (std::ranges::count(by, by.back()) > 1)
      throw UsageError("the key column '" + name + "' is named twice");
  }
  detail::Poller poller(options.poll);
  // As in SQL, 17850.0 is 17850.
  const auto values = [&](std::uint32_t entry, std::size_t term) {
    const auto value = estimator.keys()[entry][by[term]];
    const bool is_respelled = value && estimator.respelled_kinds(by[term]).can_respell(*value);
    return is_respelled ? detail::without_point_zero(*value) : value;
  };
  const Matches matches(estimator, filter, by);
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

Snapshot::Snapshot(std::span<const Sketch> sketches, std::optional<Time> at)
    : estimator_(std::make_shared<Estimator>(ready_for_questions(
          detail::union_of(sketches.size(),
                           [&](std::size_t number) {
                             return detail::Access::engine(sketches[number]).reduced();
                           }),
          at))) {}

Snapshot::Snapshot(std::size_t count, const std::function<Sketch(std::size_t)>& load,
                   std::optional<Time> at)
    : estimator_(std::make_shared<Estimator>(ready_for_questions(
          detail::union_of(count,
                           [&](std::size_t number) {
                             Sketch sketch = load(number);
                             return std::move(detail::Access::engine(sketch)).reduced();
                           }),
          at))) {}

const Schema& Snapshot::schema() const { return estimator_->contents().schema; }
std::size_t Snapshot::bins_used() const { return estimator_->views().bins().entries.size(); }
bool Snapshot::exact() const { return estimator_->contents().exact(); }
double Snapshot::threshold() const { return estimator_->contents().steps[detail::kCountLane]; }

std::vector<std::string> Snapshot::warnings() const {
  return detail::row_faults(estimator_->contents());
}

Estimate Snapshot::count(const Filter& filter, double confidence) const {
  const Matches matches(*estimator_, filter);
  return matches.estimate(matches.form({}), confidence);
}

Estimate Snapshot::sum(std::string_view metric, const Filter& filter, double confidence) const {
  const Matches matches(*estimator_, filter);
  return matches.estimate(matches.form({Quantity::kSum, detail::metric_position(schema(), metric)}),
                          confidence);
}

std::optional<Estimate> Snapshot::avg(std::string_view metric, const Filter& filter,
                                      double confidence) const {
  const std::uint32_t position = detail::metric_position(schema(), metric);
  const Matches matches(*estimator_, filter);
  detail::check_confidence(confidence);
  return estimator_->average(position, matches.form({Quantity::kSum, position}),
                             matches.form({Quantity::kValues, position}), matches.dependence(),
                             confidence);
}

std::vector<Ranked> Snapshot::top(const TopOptions& options, const Filter& filter) const {
  // A filter is the caller's own code, so it must run on the caller's thread.
  if (filter.matches || !detail::needs_own_thread(*this, options.poll))
    return heaviest(*estimator_, options, filter);
  return detail::result_beside(options.poll, [=, kept = estimator_](const detail::Poll& poll) {
    return heaviest(*kept, detail::with_poll(options, poll), filter);
  });
}

}  // namespace subsum
