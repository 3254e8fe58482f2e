#include "diff/search.h"

#include <algorithm>
#include <cmath>

#include "diff/independent_sum.h"
#include "diff/observed_noise.h"
#include "diff/remainder.h"
#include "estimate/interval_side.h"

namespace subsum::detail::sql {
namespace {

// An excess is too small to list if it is under this share of the first segment's. Under the second
// share of all the rows, it may be only the rounding of sums.
constexpr double kLeastShareOfFirst = 0.01;
constexpr double kRoundingError = 1e-9;

// Heuristics, tuned on planted changes. Two excesses are about equal within so many standard
// errors. A segment may also fall short by the scatter of its rows, up to this share.
constexpr double kErrorsThatTie = 2;
constexpr double kMostScatter = 0.2;

// Of so many pairs some are bound to look good. So a pair competes with one standard error less of
// its excess, and with this share of the rest.
constexpr double kPairHandicap = 0.99;

// A listed segment is mild if it departs from the trend by at most this share of itself. It is
// taken to explain a departure of up to the second times as much in any other.
constexpr double kMildDeparture = 0.25;
constexpr double kMostExplained = 1.5;

// With so many sampled bins on both sides together, an error is about normal.
constexpr double kManyBins = 12;

// False if either total mostly cancels out.
bool has_trend(const Sides& sides) {
  return std::ranges::all_of(sides, [](const Side* side) {
    return 2 * std::abs(side->net_of_bins) >= side->gross_of_bins;
  });
}

double trend_of(double before, double after) {
  return (before > 0 && after > 0) || (before < 0 && after < 0) ? after / before : 1;
}

// A segment that has been chosen, with its amounts then.
struct Chosen {
  Segment segment;
  double before;
  double after;
};

struct Candidate {
  Segment segment;
  Remainders* rows;
  double explained;  // The part that mild segments, which were left in `rows`, may account for.
  double excess;     // Its amount after, less that, less what the trend makes of its amount before.
  double share;      // Of the size of the remaining rows, on both sides together.
  std::optional<double> observed_variance;  // Of the excess, if other segments show it.

  // These are set when it is tested.
  std::array<Estimate, 2> amounts = {};
  double error = 0;        // The standard error of the excess.
  double error_share = 0;  // Its part of the chance that sampling alone lists a segment.
  double margin = 0;       // How far its bound is from no excess. Positive if it stands out.

  // Whether the segment itself changed, rather than being left behind by the others.
  [[nodiscard]] bool has_moved() const {
    return (amounts[1].value - amounts[0].value) / excess > 0.5;
  }

  // Like a chi-squared statistic, it is greatest for the narrowest segment that holds a change.
  [[nodiscard]] double concentration() const {
    const double held = segment.split->facets.size() == 1
                            ? excess
                            : std::max(0.0, std::abs(excess) - error) * kPairHandicap;
    return held * held / (share * std::max(1 - share, kRoundingError));
  }
};

// The search for one more segment.
class Round {
 public:
  // `totals` are those of the rows outside the `listed` segments.
  Round(const Sides& sides, std::span<const Chosen> listed, const std::array<Estimate, 2>& totals,
        double trend, double confidence)
      : sides_(sides),
        trend_(trend),
        trend_variance_(plus(totals[1], -trend, totals[0]).variance),
        confidence_(confidence),
        outside_(remainders(listed, false)),
        with_mild_(remainders(listed, true)) {
    for (const Chosen& one : listed) {
      if (is_mild(one)) explained_ = std::max(explained_, kMostExplained * departure_of(one));
    }
  }

  // A broad segment that changed a little would hide all others in the noise of its bins. So each
  // gets a second chance with such segments left in, if it departs by more than they do.
  void add_candidates(const Split& split, double least_excess) {
    sides_[0]->session.budget.tick();
    add_candidates(split, least_excess, outside_, 0);
    if (with_mild_[0].leaves_some_in(split) || with_mild_[1].leaves_some_in(split))
      add_candidates(split, least_excess, with_mild_, explained_);
  }

  // A segment's amounts outside all those that are listed.
  std::array<Estimate, 2> amounts_outside(const Segment& segment) {
    return {outside_[0].estimate(segment, confidence_), outside_[1].estimate(segment, confidence_)};
  }

  // The narrowest of those whose excess is about the greatest.
  std::optional<Candidate> choose() {
    const std::vector<Candidate> leaders = find_leaders();
    if (leaders.empty()) return std::nullopt;
    // Two values that make up the whole have opposite excesses. The one that moved is the news.
    const Candidate& first = leaders.front();
    const auto moved = std::ranges::find_if(leaders, [&](const Candidate& one) {
      return one.has_moved() && is_level_with(one, first, 0);
    });
    const double sign = (moved != leaders.end() ? *moved : first).excess;
    const auto score = [&](const Candidate& one) {
      return one.excess / sign > 0 ? one.concentration() : -1;
    };
    // Splits come simplest first, which settles ties.
    const Candidate* best = &first;
    for (const Candidate& one : leaders) {
      const double gain = score(one) - score(*best);
      const bool is_tie = std::abs(gain) <= kRoundingError * score(*best);
      if (is_tie ? one.segment.split < best->segment.split : gain > 0) best = &one;
    }
    return *best;
  }

 private:
  [[nodiscard]] double departure_of(const Chosen& listed) const {
    return std::abs(listed.after / (trend_ * listed.before) - 1);
  }

  [[nodiscard]] bool is_mild(const Chosen& listed) const {
    return listed.before != 0 && departure_of(listed) <= kMildDeparture;
  }

  [[nodiscard]] Remainders remainders(std::span<const Chosen> listed, bool keeps_mild) const {
    const auto segments = each(listed, [&](const Chosen& one) {
      return Remainder::Listed{one.segment, keeps_mild && is_mild(one)};
    });
    return {Remainder(*sides_[0], 0, segments), Remainder(*sides_[1], 1, segments)};
  }

  void add_candidates(const Split& split, double least_excess, Remainders& rows,
                      double explained_share) {
    const auto before = rows[0].tally(split);
    const auto after = rows[1].tally(split);
    const auto size_at = [&](std::size_t at) {
      return std::max(0.0, after[at].size) + trend_ * std::max(0.0, before[at].size);
    };
    double size = 0;
    for (std::size_t at = 0; at < split.size(); ++at) size += size_at(at);
    const double step = std::max(trend_ * sides_[0]->step(), sides_[1]->step());
    const auto whole_at = [&](std::size_t at) {
      return after[at].amount - trend_ * before[at].amount;
    };
    const auto variance_at = [&](std::size_t at) {
      return after[at].variance + trend_ * trend_ * before[at].variance;
    };
    const double many_bins = kManyBins * step * step;
    std::vector<double> ratios;
    for (std::size_t at = 0; split.is_one_prefix() && at < split.size(); ++at) {
      if (variance_at(at) > many_bins)
        ratios.push_back(std::pow(whole_at(at), 2) / variance_at(at));
    }
    const double factor = observed_variance_factor(std::move(ratios));
    for (std::uint32_t at = 0; at < split.size(); ++at) {
      const double explained = explained_share * trend_ * std::max(0.0, before[at].size);
      const double excess = std::abs(whole_at(at)) - explained;
      const double variance = variance_at(at);
      // Within four steps and two standard errors no test could pass, so none is spent.
      if (excess <= least_excess || size_at(at) <= 0 ||
          excess * excess < std::min(16 * step * step, 4 * variance))
        continue;
      const bool is_observed = factor < 1 && variance > many_bins;
      candidates_.push_back(
          {{&split, at},
           &rows,
           explained,
           std::copysign(excess, whole_at(at)),
           size_at(at) / size,
           is_observed ? std::optional(factor * variance + step * step) : std::nullopt});
    }
    size_ = std::max(size_, size);
  }

  // Those that stand out, from the greatest excess down, while they are level with the first.
  std::vector<Candidate> find_leaders() {
    const auto magnitude = [](const Candidate& one) { return std::abs(one.excess); };
    std::ranges::make_heap(candidates_, {}, magnitude);
    std::vector<Candidate> leaders;
    for (; !candidates_.empty(); candidates_.pop_back()) {
      std::ranges::pop_heap(candidates_, {}, magnitude);
      Candidate& next = candidates_.back();
      if (!leaders.empty() && magnitude(next) < magnitude(leaders.front()) / 2) break;
      sides_[0]->session.budget.tick();
      if (next.segment.split->filter(next.segment.number).empty()) continue;
      test(next);
      if (next.margin > 0 &&
          (leaders.empty() || is_level_with(next, leaders.front(), scatter_of(leaders.front()))))
        leaders.push_back(next);
    }
    return leaders;
  }

  // A segment gets a part of its split's chance of error in proportion to its size.
  void test(Candidate& candidate) {
    const double share = candidate.segment.split->error_share * candidate.share;
    candidate.error_share = std::exp2(std::floor(std::log2(std::max(share, 1e-15))));
    const Selection selection{.low_share = candidate.error_share,
                              .high_share = candidate.error_share};
    auto& [before, after] = candidate.amounts;
    before = (*candidate.rows)[0].estimate(candidate.segment, confidence_, selection);
    after = (*candidate.rows)[1].estimate(candidate.segment, confidence_, selection);
    Estimate excess = plus(after, -trend_, before);
    if (excess.low > 0 || excess.high < 0)  // Only then can the slower and wider bounds matter.
      excess = difference(*candidate.rows, candidate.segment, candidate.amounts, trend_,
                          confidence_, selection);
    const double trend_variance = candidate.share * candidate.share * trend_variance_;
    const auto reach_of = [&](double variance) {
      return IntervalSide{variance}.distance(candidate.error_share * (1 - confidence_) / 2);
    };
    double variance = excess.variance;
    double reach = candidate.excess > 0 ? excess.value - excess.low : excess.high - excess.value;
    if (candidate.observed_variance) {
      variance = std::min(variance, *candidate.observed_variance);
      reach = std::min(reach, reach_of(*candidate.observed_variance));
    }
    candidate.error = std::sqrt(variance + trend_variance);
    candidate.margin =
        std::abs(excess.value) - candidate.explained - std::hypot(reach, reach_of(trend_variance));
  }

  static bool is_level_with(const Candidate& one, const Candidate& first, double slack) {
    return std::abs(one.excess) + slack + kErrorsThatTie * std::hypot(one.error, first.error) >=
           std::abs(first.excess) * (1 - kRoundingError);
  }

  // What rows that arrive at random would add to the excess of a segment of this size.
  [[nodiscard]] double scatter_of(const Candidate& candidate) const {
    const Estimator& sketch = sides_[1]->estimator;
    const double rows = sketch.total({});
    const double per_row = rows > 0 ? std::abs(sketch.total(sides_[1]->quantity)) / rows : 0;
    return std::min(kMostScatter * std::abs(candidate.excess),
                    kErrorsThatTie * std::sqrt(candidate.share * size_ * per_row));
  }

  const Sides& sides_;
  double trend_;
  double trend_variance_;  // Of the excess of all the remaining rows.
  double confidence_;
  Remainders outside_;
  Remainders with_mild_;
  double explained_ = 0;  // The share of any segment that the mild ones may account for.
  double size_ = 0;
  std::vector<Candidate> candidates_;
};

}  // namespace

double overall_trend(const Sides& sides) {
  return has_trend(sides) ? trend_of(sides[0]->total.value, sides[1]->total.value) : 1;
}

std::vector<Finding> search(const Sides& sides, std::span<const Split> splits,
                            const DiffOptions& options) {
  const bool follows_trend = has_trend(sides);
  const double rounding = kRoundingError * (sides[0]->gross_of_bins + sides[1]->gross_of_bins);
  double least_excess = rounding;
  std::array totals{sides[0]->total, sides[1]->total};
  std::vector<Chosen> listed;
  std::vector<Finding> findings;
  while (findings.size() < options.k) {
    const auto is_left = [&](const Estimate& total) {
      return std::abs(total.value) > rounding + kErrorsThatTie * std::sqrt(total.variance);
    };
    const double trend = follows_trend && (listed.empty() || std::ranges::all_of(totals, is_left))
                             ? trend_of(totals[0].value, totals[1].value)
                             : 1;
    Round round(sides, listed, totals, trend, options.confidence);
    for (const Split& split : splits) round.add_candidates(split, least_excess);
    const std::optional<Candidate> chosen = round.choose();
    if (!chosen) break;
    if (listed.empty())
      least_excess = std::max(rounding, kLeastShareOfFirst * std::abs(chosen->excess));
    const std::array amounts = round.amounts_outside(chosen->segment);
    totals = {plus(totals[0], -1, amounts[0]), plus(totals[1], -1, amounts[1])};
    listed.push_back({chosen->segment, chosen->amounts[0].value, chosen->amounts[1].value});
    const bool is_clear = chosen->margin > kErrorsThatTie * chosen->error;
    findings.push_back({chosen->segment, chosen->excess > 0, is_clear ? 1 : chosen->error_share});
  }
  return findings;
}

}  // namespace subsum::detail::sql
