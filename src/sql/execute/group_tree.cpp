#include "sql/execute/group_tree.h"

#include <algorithm>
#include <utility>

namespace subsum::detail::sql {

void GroupTree::Summary::add(const Summary& other) {
  terms.add(other.terms, 1);
  leaf.form.add_constants(other.leaf.form, 1, false);
  leaf.is_listed |= other.leaf.is_listed;
  leaf.needed_a_bin |= other.leaf.needed_a_bin;
  // A lost key is in either's groups. A quantity that one lacks has the weight 0 there.
  const auto weights_in = [](const auto& all, Quantity quantity) {
    return std::ranges::find(all, quantity, &LinearForm::LostKeyWeights::quantity);
  };
  auto& ours = leaf.form.lost_weights;
  const auto& theirs = other.leaf.form.lost_weights;
  for (const auto& weights : theirs) {
    if (weights_in(ours, weights.quantity) == ours.end()) ours.push_back({weights.quantity, {}});
  }
  for (auto& [quantity, range] : ours) {
    const auto same = weights_in(theirs, quantity);
    range = hull(range, same == theirs.end() ? Range() : same->range);
  }
}

void GroupTree::claim(const Leaf& leaf) {
  if (!grouping_) grouping_ = leaf.grouping;
  shares_keys_ |= leaf.grouping != grouping_;
  if (parts_.size() <= leaf.group) parts_.resize(leaf.group + 1);
  if (shares_keys_ || !claimed_.insert(&leaf).second) return;
  owners_.resize(estimator_->entries().size());
  for (const LinearForm::Term& term : leaf.form.terms) {
    const std::size_t owner = std::exchange(owners_[term.bin], leaf.group + 1);
    shares_keys_ |= owner != 0 && owner != leaf.group + 1;
  }
}

void GroupTree::mark_stale(std::size_t group) {
  for (std::vector<Node>& level : levels_) {
    if (level.size() <= group) level.resize(group + 1);
    if (std::exchange(level[group].is_stale, true)) return;
    group /= kChildren;
  }
}

void GroupTree::add(std::size_t sum, WeightedLeaf part) {
  claim(*part.leaf);
  std::vector<Part>& parts = parts_[part.leaf->group];
  parts.emplace(std::ranges::upper_bound(parts, Part(sum, part)), sum, part);
  ++dependences_[part.leaf->dependence];
  mark_stale(part.leaf->group);
}

void GroupTree::remove(std::size_t sum, WeightedLeaf part) {
  std::vector<Part>& parts = parts_[part.leaf->group];
  parts.erase(std::ranges::lower_bound(parts, Part(sum, part)));
  if (--dependences_[part.leaf->dependence] == 0) dependences_.erase(part.leaf->dependence);
  mark_stale(part.leaf->group);
}

void GroupTree::set_apart(std::set<std::size_t> groups) {
  std::vector<std::size_t> changed;
  std::ranges::set_symmetric_difference(groups, apart_, std::back_inserter(changed));
  for (const std::size_t group : changed) mark_stale(group);
  apart_ = std::move(groups);
}

// The slices are those of all the columns that any leaf depends on.
void GroupTree::follow_columns(std::span<const WeightedLeaf> others) {
  std::set<std::size_t> columns;
  const auto include = [&](const KeyDependence& one) {
    columns.insert(one.columns.begin(), one.columns.end());
  };
  for (const auto& [dependence, parts] : dependences_) include(*dependence);
  for (const WeightedLeaf& other : others) include(*other.leaf->dependence);
  if (std::ranges::equal(columns, dependence_.columns)) return;
  dependence_.columns.assign(columns.begin(), columns.end());
  for (std::size_t group = 0; group < parts_.size(); ++group) mark_stale(group);
}

std::vector<GroupTree::Summary> GroupTree::summarise(std::size_t group) {
  const std::span parts = parts_[group];
  uneven_.erase(group);
  if (parts.empty() || apart_.contains(group)) return {};
  const auto parts_of = [&](std::size_t sum) {
    return std::ranges::equal_range(parts, sum, {}, &Part::first);
  };
  const auto first = parts_of(parts.front().first);
  unsigned sums = 0;
  for (std::size_t sum = 0; sum < kMostSums; ++sum) {
    if (parts_of(sum).empty()) continue;
    sums |= 1U << sum;
    if (std::ranges::equal(parts_of(sum), first, {}, &Part::second, &Part::second)) continue;
    uneven_.insert(group);
    return {};
  }
  FormSum form;
  for (const auto& [sum, part] : first) form.add(*part.leaf, part.weight);
  Summary summary{sums, std::move(form).total(), {}};
  summary.terms = estimator_->summed(summary.leaf.form, dependence_);
  summary.leaf.form.terms = std::vector<LinearForm::Term>();
  summary.leaf.form.limits.reset();
  return {std::move(summary)};
}

const std::vector<GroupTree::Summary>& GroupTree::refreshed(std::size_t level, std::size_t place) {
  auto& [summaries, is_stale] = levels_[level][place];
  if (!std::exchange(is_stale, false)) return summaries;
  if (level == 0) return summaries = summarise(place);
  summaries.clear();
  const std::size_t end = std::min(kChildren * (place + 1), levels_[level - 1].size());
  for (std::size_t child = kChildren * place; child < end; ++child) {
    for (const Summary& more : refreshed(level - 1, child)) {
      const auto same = std::ranges::find(summaries, more.sums, &Summary::sums);
      same == summaries.end() ? summaries.push_back(more) : same->add(more);
    }
  }
  return summaries;
}

std::optional<SummedTerms> GroupTree::combine(std::span<const double> factors,
                                              std::span<const WeightedLeaf> others, FormSum& form) {
  std::set<std::size_t> groups;
  for (const WeightedLeaf& other : others) {
    claim(*other.leaf);
    groups.insert(other.leaf->group);
  }
  if (shares_keys_) return std::nullopt;
  set_apart(std::move(groups));
  follow_columns(others);

  SummedTerms terms;
  const auto root = std::ranges::find(levels_, 1U, [](const auto& level) { return level.size(); });
  if (root == levels_.end()) return terms;
  // Each summary counts as a group of its own, with a number that no other has.
  std::size_t group = parts_.size();
  for (Summary summary : refreshed(static_cast<std::size_t>(root - levels_.begin()), 0)) {
    double factor = 0;
    for (std::size_t sum = 0; sum < factors.size(); ++sum)
      factor += (summary.sums >> sum & 1) != 0 ? factors[sum] : 0;
    if (factor == 0) continue;
    summary.leaf.dependence = &dependence_;
    summary.leaf.grouping = grouping_.value_or(0);
    summary.leaf.group = group++;
    form.add(summary.leaf, factor);
    terms.add(summary.terms, factor);
  }

  const auto by_id = [](const Leaf* left, const Leaf* right) { return left->id() < right->id(); };
  std::map<const Leaf*, double, decltype(by_id)> weights;
  for (const auto& [leaf, weight] : others) weights[leaf] += weight;
  for (const auto* whole_groups : {&apart_, &uneven_}) {
    for (const std::size_t one : *whole_groups) {
      for (const auto& [sum, part] : parts_[one]) weights[part.leaf] += factors[sum] * part.weight;
    }
  }
  for (const auto& [leaf, weight] : weights) {
    if (weight != 0) form.add(*leaf, weight);
  }
  return terms;
}

}  // namespace subsum::detail::sql
