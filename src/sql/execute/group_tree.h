#pragma once

#include <array>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "estimate/estimator.h"
#include "sql/execute/form_sum.h"

namespace subsum::detail::sql {

/// A few sums over the groups of one grouping, which change little from one question to the next.
/// It adds up any multiples of them in a time that follows the change, and not their size.
///
/// Groups that are in the same sums, each time with the same leaves, get the same multiple. So a
/// tree keeps their terms summed.
class GroupTree {
 public:
  static constexpr std::size_t kMostSums = 8;

  struct WeightedLeaf {
    const Leaf* leaf;
    double weight;

    bool operator==(const WeightedLeaf&) const = default;
    auto operator<=>(const WeightedLeaf& other) const {
      return std::pair(leaf->id(), weight) <=> std::pair(other.leaf->id(), other.weight);
    }
  };

  /// It borrows the estimator, and the leaves that it is given.
  explicit GroupTree(const Estimator& estimator) : estimator_(&estimator) {}

  /// `remove` takes out just what `add` was given.
  void add(std::size_t sum, WeightedLeaf part);
  void remove(std::size_t sum, WeightedLeaf part);

  /// Gives `form` the `others`, and each sum times its factor, except for the terms that it
  /// returns. Empty, having given nothing, if some of the groups may have a key in common.
  std::optional<SummedTerms> combine(std::span<const double> factors,
                                     std::span<const WeightedLeaf> others, FormSum& form);

 private:
  using Part = std::pair<std::size_t, WeightedLeaf>;  // With its sum.

  // Groups that are in the same sums. The leaf has all but their terms.
  struct Summary {
    unsigned sums;  // A bit for each.
    Leaf leaf;
    SummedTerms terms;

    void add(const Summary& other);
  };

  struct Node {
    std::vector<Summary> summaries;
    bool is_stale = false;
  };

  static constexpr std::size_t kChildren = 4;

  void claim(const Leaf& leaf);
  void mark_stale(std::size_t group);
  void set_apart(std::set<std::size_t> groups);
  void follow_columns(std::span<const WeightedLeaf> others);
  std::vector<Summary> summarise(std::size_t group);
  const std::vector<Summary>& refreshed(std::size_t level, std::size_t place);

  const Estimator* estimator_;
  std::vector<std::vector<Part>> parts_;      // For each group, in order.
  std::array<std::vector<Node>, 17> levels_;  // The first has a node for each group.

  // No summary has these: the groups of the last `others`, and those whose sums differ in leaves.
  std::set<std::size_t> apart_;
  std::set<std::size_t> uneven_;

  std::map<const KeyDependence*, std::size_t> dependences_;  // How many parts have each.
  KeyDependence dependence_;                                 // That of the summaries.

  std::optional<std::size_t> grouping_;
  std::vector<std::size_t> owners_;  // For each entry, its group plus 1.
  std::set<const Leaf*> claimed_;
  bool shares_keys_ = false;
};

}  // namespace subsum::detail::sql
