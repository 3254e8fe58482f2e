#include "subsum/snapshot.h"

#include <algorithm>
#include <map>

#include "estimate/estimator.h"
#include "estimate/interval_side.h"
#include "query/ranking.h"
#include "sketch/access.h"
#include "sketch/state/decay.h"
#include "sketch/state/names.h"

namespace subsum {
namespace {

using detail::Estimator;
using detail::LinearForm;
using detail::Quantity;

detail::Contents union_of(std::span<const Sketch> sketches) {
  if (sketches.empty()) throw UsageError("a snapshot needs at least one sketch");
  // The first sketch that has lost keys decides whether the union is a biased one.
  std::vector<detail::Contents> parts;
  for (const Sketch& sketch : sketches) {
    check_mergeable(sketches.front().schema(), sketch.schema());
    parts.push_back(detail::Access::engine(sketch).reduced());
  }
  if (parts.size() == 1) return std::move(parts.front());
  std::ranges::stable_partition(parts, [](const detail::Contents& part) { return !part.exact(); });
  detail::Engine all(std::move(parts.front()));
  for (detail::Contents& part : std::span(parts).subspan(1)) all.absorb(std::move(part));
  return all.flushed();
}

detail::Contents ready_for_questions(detail::Contents contents, std::optional<Time> at) {
  if (at && !contents.schema.decay)
    throw UsageError("the sketch has no half-life, so its answers do not depend on the time");
  if (contents.schema.decay && contents.rows > 0)
    detail::decay_to(contents, at.value_or(contents.newest));
  contents.schema.keys = detail::query_names(contents.schema.keys);
  return contents;
}

// The bins that a filter selects.
class Selection {
 public:
  Selection(const Estimator& estimator, const Filter& filter)
      : estimator_(estimator), everything_(!filter.matches) {
    const Schema& schema = estimator.contents().schema;
    std::vector<std::size_t> columns;
    for (const std::string& name : filter.columns.empty() ? schema.keys : filter.columns) {
      columns.push_back(detail::key_position(schema, name));
    }
    std::vector<std::optional<std::string_view>> values(columns.size());
    for (std::uint32_t bin = 0; bin < estimator.contents().bins.size(); ++bin) {
      std::ranges::transform(columns, values.begin(),
                             [&](std::size_t column) { return estimator.keys()[bin][column]; });
      if (everything_ || filter.matches(values)) bins_.push_back(bin);
    }
    if (everything_) return;
    std::ranges::sort(columns);
    dependence_.columns.assign(columns.begin(), std::unique(columns.begin(), columns.end()));
  }

  [[nodiscard]] LinearForm form(Quantity quantity) const {
    return everything_ ? LinearForm{{}, {}, estimator_.total(quantity)}
                       : LinearForm::sum(quantity, bins_);
  }

  [[nodiscard]] Estimate estimate(const LinearForm& form, double confidence) const {
    detail::check_confidence(confidence);
    return estimator_.estimate(form, dependence_, confidence);
  }

  [[nodiscard]] const std::vector<std::uint32_t>& bins() const { return bins_; }
  [[nodiscard]] const detail::KeyDependence& dependence() const { return dependence_; }

 private:
  const Estimator& estimator_;
  bool everything_;
  std::vector<std::uint32_t> bins_;
  detail::KeyDependence dependence_;
};

std::uint32_t metric_of(const Schema& schema, std::string_view name) {
  return static_cast<std::uint32_t>(detail::metric_position(schema, name));
}

}  // namespace

Snapshot::Snapshot(const Sketch& sketch, std::optional<Time> at)
    : Snapshot(std::span(&sketch, 1), at) {}

Snapshot::Snapshot(std::span<const Sketch> sketches, std::optional<Time> at)
    : estimator_(std::make_shared<Estimator>(ready_for_questions(union_of(sketches), at))) {}

const Schema& Snapshot::schema() const { return estimator_->contents().schema; }
std::size_t Snapshot::bins_used() const { return estimator_->contents().bins.size(); }
bool Snapshot::exact() const { return estimator_->contents().exact(); }
double Snapshot::threshold() const { return estimator_->contents().steps[detail::kCountLane]; }

Estimate Snapshot::count(const Filter& filter, double confidence) const {
  const Selection selection(*estimator_, filter);
  return selection.estimate(selection.form({}), confidence);
}

Estimate Snapshot::sum(std::string_view metric, const Filter& filter, double confidence) const {
  const Selection selection(*estimator_, filter);
  return selection.estimate(selection.form({Quantity::kSum, metric_of(schema(), metric)}),
                            confidence);
}

std::optional<Estimate> Snapshot::avg(std::string_view metric, const Filter& filter,
                                      double confidence) const {
  const std::uint32_t position = metric_of(schema(), metric);
  const Selection selection(*estimator_, filter);
  detail::check_confidence(confidence);
  return estimator_->average(position, selection.form({Quantity::kSum, position}),
                             selection.form({Quantity::kValues, position}), selection.dependence(),
                             confidence);
}

std::vector<Ranked> Snapshot::top(const TopOptions& options, const Filter& filter) const {
  const detail::TopQuestion question(schema(), options);
  const Selection selection(*estimator_, filter);
  const detail::KeyValues& keys = estimator_->keys();

  const auto before = [&](std::uint32_t left, std::uint32_t right) {
    for (const std::size_t column : question.by) {
      const auto order =
          detail::ValueOrder(keys[left][column]) <=> detail::ValueOrder(keys[right][column]);
      if (std::is_neq(order)) return std::is_lt(order);
    }
    return false;
  };
  std::vector<std::uint32_t> bins = selection.bins();
  std::ranges::stable_sort(bins, before);
  std::vector<std::vector<std::uint32_t>> groups;
  for (const std::uint32_t bin : bins) {
    if (groups.empty() || before(groups.back().front(), bin)) groups.emplace_back();
    groups.back().push_back(bin);
  }

  std::vector<Ranked> top;
  const detail::KeyDependence dependence = question.dependence(selection.dependence().columns);
  for (const auto& ranked : detail::rank_groups(*estimator_, question, dependence, groups)) {
    top.push_back({{}, ranked.estimate, ranked.rank_low, ranked.rank_high});
    for (const std::size_t column : question.by) {
      top.back().key.emplace_back(keys[groups[ranked.group].front()][column]);
    }
  }
  return top;
}

}  // namespace subsum
