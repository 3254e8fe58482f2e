#pragma once

#include <array>
#include <cmath>
#include <deque>
#include <optional>
#include <utility>
#include <vector>

#include "estimate/estimator.h"
#include "sql/execute/group_tree.h"
#include "sql/execute/sqlite/database.h"

namespace subsum::detail::sql {

/// The estimates of one query, and everything that is worked out from them.
///
/// SQL holds each as a handle: an integer, or NULL for NULL. A figure remembers how it depends, to
/// first order, on the linear forms that stage one made. So the interval of a difference or a share
/// comes from one form in which common bins cancel, and bounds are never added up.
class Figures {
 public:
  /// The figures that one partition of a window, or one group, has added up, in order.
  struct Run {
    std::vector<std::size_t> items;
    bool is_read = false;  ///< An interval has needed some of them.
  };

  /// Consecutive items of a run.
  struct Frame {
    Run* run = nullptr;
    std::size_t first = 0;
    std::size_t end = 0;

    [[nodiscard]] std::size_t size() const { return end - first; }
  };

  struct Figure {
    Cell value = {};
    double center = 0;  ///< The value before any rounding.

    std::optional<std::size_t> leaf = {};

    /// Earlier figures, with derivatives.
    std::vector<std::pair<std::size_t, double>> inputs = {};

    /// Earlier figures, each with the derivative 1.
    Frame frame = {};

    /// What it would be if some conditions, which the intervals leave open, went the other way.
    std::vector<std::size_t> alternatives = {};

    Range certain = {-HUGE_VAL, HUGE_VAL};

    Range slack = {};  ///< As in `LinearForm`.

    /// Such as 0.01. Its bounds are rounded outwards to it.
    std::optional<double> rounded_to = {};

    bool has_interval = true;
    bool is_curved = false;   ///< Its derivatives depend on estimates.
    bool is_decided = false;  ///< Of a condition: the intervals agree with its value.

    /// It rests on the sample beyond its form, as a sum over the groups that were kept does. So
    /// equal bounds would not make it exact.
    bool is_uncertain = false;

    [[nodiscard]] bool is_constant() const { return !leaf && inputs.empty() && frame.size() == 0; }
  };

  /// It borrows the estimator and the budget.
  Figures(const Estimator& estimator, double confidence, Budget& budget)
      : estimator_(estimator), confidence_(confidence), budget_(budget) {}

  [[nodiscard]] double confidence() const { return confidence_; }

  /// The first of this many numbers for groupings.
  std::size_t new_groupings(std::size_t count) {
    return std::exchange(groupings_, groupings_ + count);
  }

  /// Adds an item to a frame that is empty, or ends where its run does.
  void extend(Frame& frame, const Cell& handle);

  Cell add(Figure figure);
  Cell add_leaf(Leaf leaf, Range certain);

  /// The handle of a value that is known exactly.
  Cell add_exact(const Cell& value);

  /// The handle of a value that rests on the sample, and has no interval.
  Cell add_opaque(const Cell& value);

  [[nodiscard]] const Figure& operator[](const Cell& handle) const;
  [[nodiscard]] Cell value(const Cell& handle) const {
    return is_null(handle) ? Cell() : (*this)[handle].value;
  }
  [[nodiscard]] const Leaf& leaf(const Cell& handle) const {
    return leaves_[*(*this)[handle].leaf];
  }

  /// The leaf that a figure equals, but for rounding. Else a null pointer.
  [[nodiscard]] const Leaf* leaf_behind(const Cell& handle) const;

  [[nodiscard]] const std::deque<Leaf>& leaves() const { return leaves_; }
  [[nodiscard]] bool has_frames() const { return !runs_.empty(); }

  /// The interval before any rounding, if there is one. `shown` has the shares for a figure of a
  /// listed group, and the leaves say whether that needed a bin. It is quickest for the handles of
  /// one expression in ascending order, since their frames then move little.
  [[nodiscard]] std::optional<Range> interval(const Cell& handle, const Selection& shown = {});

  /// The bounds as a result shows them: both NULL if there is no interval.
  [[nodiscard]] std::array<Cell, 2> bounds(const Cell& handle, const Selection& shown);

  /// The same for SQL that reads a bound, which has `read_share` on both sides.
  [[nodiscard]] Cell read_bound(const Cell& handle, std::size_t side);

  /// True if the figure's first leaf is of a listed group that cannot be told from noise.
  [[nodiscard]] bool is_noise(const Cell& handle, const Selection& shown) const;

  double read_share = 1;
  bool has_read_bounds = false;

  /// If false, every frame is added up afresh. That plain way defines the answer, for tests.
  bool follows_frames = true;

 private:
  using Derivatives = std::map<std::size_t, double>;  // By figure.

  // A frame whose leaves are one of the sums in `tree_`.
  struct FollowedFrame {
    struct Weight {
      Sum sum;
      std::ptrdiff_t items = 0;
    };

    Frame frame;
    std::map<std::size_t, Weight> inner;  // The long frames that its items depend on, by figure.
    std::ptrdiff_t curved_items = 0;
  };

  template <typename OnLeaf, typename TakeFrame>
  bool apply_chain_rule(std::size_t number, OnLeaf on_leaf, TakeFrame take_frame);
  void follow(std::size_t sum, const Frame& frame);
  [[nodiscard]] std::optional<std::size_t> sum_for(const Frame& frame,
                                                   std::span<const double> factors) const;
  [[nodiscard]] Range linear_interval(std::size_t number, const Selection& shown,
                                      bool may_follow = true);

  const Estimator& estimator_;
  double confidence_;
  Budget& budget_;
  std::deque<Figure> figures_{Figure()};  // The first stands for NULL.
  std::deque<Leaf> leaves_;
  std::deque<Run> runs_;
  std::size_t groupings_ = 0;
  GroupTree tree_{estimator_};
  std::array<FollowedFrame, GroupTree::kMostSums> followed_;
};

/// Defines the SQL functions that stage two uses on handles. It borrows `figures`.
void define_figure_functions(Database& database, Figures& figures);

}  // namespace subsum::detail::sql
