#include "snapshot/union.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "base/system/tasks.h"
#include "estimate/error/variance.h"
#include "sketch/keys/key_hash.h"
#include "sketch/margins/choice.h"
#include "sketch/margins/lists.h"
#include "sketch/margins/margin_tables.h"
#include "sketch/merge/merge.h"
#include "sketch/state/decay.h"
#include "snapshot/parts_by_value.h"

namespace subsum::detail {
namespace {

// A gap matters only to a question that can single out a key.
bool needs_gaps(const Needs& needs, const Outline& outline) {
  return needs.has_bins && needs.columns.size() == outline.schema.keys.size();
}

void drop_unneeded(CodedContents& contents, const Needs& needs) {
  CodedBins& bins = contents.bins;
  if (!needs.has_bins) bins = {0, CodedKeys(bins.keys.size()), Lanes(bins.lanes.size())};
  for (std::size_t metric = 0; metric < contents.totals.size(); ++metric) {
    if (!std::ranges::binary_search(needs.metrics, metric))
      bins.lanes[sum_lane(metric)] = bins.lanes[null_lane(metric)] = {};
  }
  if (needs_gaps(needs, contents)) return;
  for (Lane& lane : bins.lanes) lane.gap = {};
}

// Growing would take a copy. Room that is never used costs no memory.
void reserve(CodedBins& bins, std::size_t count) {
  for (auto& [values, ids] : bins.keys) ids.reserve(ids.empty() ? 0 : count);
  bins.digests.reserve(bins.digests.empty() ? 0 : count);
  for (Lane& lane : bins.lanes) {
    for (Plane* plane : planes_of(lane)) plane->reserve(plane->empty() ? 0 : count);
  }
}

// Finds the keys of each part among those of the parts before it.
class KeyMatcher {
 public:
  explicit KeyMatcher(std::size_t expected_keys) : keys_(expected_keys) {}

  // Returns the bin of `ours` for each of theirs, and appends the keys that it lacks.
  std::vector<std::uint32_t> add(CodedBins& ours, CodedBins& theirs) {
    values_.resize(ours.keys.size());
    std::vector<std::size_t> columns;
    for (std::size_t column = 0; column < theirs.keys.size(); ++column) {
      auto& [values, ids] = theirs.keys[column];
      if (ids.empty()) continue;
      columns.push_back(column);
      const auto our_ids = add_values(ours.keys[column].values, values_[column], values);
      for (std::uint32_t& id : ids) id = our_ids[id];
    }
    const auto hash_in = [&, secret = process_secret()](const CodedBins& bins, std::size_t bin) {
      std::uint64_t hash = bins.digests.empty() ? secret : secret ^ bins.digests[bin];
      for (const std::size_t column : columns)
        hash = Random(hash ^ bins.keys[column].ids[bin]).next();
      return hash;
    };
    std::vector<std::uint64_t> hashes(theirs.size());
    for (std::size_t bin = 0; bin < hashes.size(); ++bin) hashes[bin] = hash_in(theirs, bin);
    return keys_.add(
        hashes, ours.size(), [&](std::size_t bin) { return hash_in(ours, bin); },
        [&](std::size_t bin, std::size_t at) {
          return (theirs.digests.empty() || ours.digests[bin] == theirs.digests[at]) &&
                 std::ranges::all_of(columns, [&](std::size_t column) {
                   return ours.keys[column].ids[bin] == theirs.keys[column].ids[at];
                 });
        },
        [&](std::size_t at) {
          for (const std::size_t column : columns)
            ours.keys[column].ids.push_back(theirs.keys[column].ids[at]);
          if (!theirs.digests.empty()) ours.digests.push_back(theirs.digests[at]);
          ++ours.count;
        });
  }

  // To be called once bins have been dropped.
  void forget_keys() { keys_ = IdIndex(); }

 private:
  std::vector<IdIndex> values_;  // For each column.
  IdIndex keys_;
};

ProjectBins bins_of(const CodedContents& part) {
  return [&part](const MarginShape& shape) { return projected(part, shape); };
}

std::vector<Margin> take_margins(CodedContents& part, const Needs& needs) {
  return completed(part, std::exchange(part.margins, {}), needs.columns, bins_of(part));
}

// Whole margins stay, and the others become lists.
std::vector<Margin> margins_of(MarginTables&& tables, const Outline& all, const Needs& needs) {
  std::vector<Margin> margins;
  for (Margin& margin : std::move(tables).flushed(all)) {
    move_landmark(margin.table, all.landmark);
    if (margin.is_whole()) {
      margins.push_back(std::move(margin));
    } else if (all.schema.keys.size() > 1 || margin.is_named) {  // Else the bins are a longer list.
      Random random(all.random.state() ^ all.rows);
      random.mix(margin.listed);
      const std::size_t room = margin.is_named ? all.named_limit() : kLongestList;
      margins.push_back(as_list(all, std::move(margin), room, Room::kValues, random));
    }
  }
  add_whole_columns(all, needs.columns, margins);
  return margins;
}

// A part that has been decoded. If it brings margins, they have been completed.
struct Part {
  Part(CodedContents decoded, const Needs& needs) : contents(std::move(decoded)) {
    add_size_lane(contents);
    if (contents.margins.empty() && !brings_margins(contents)) return;
    margins = take_margins(contents, needs);
    drop_unneeded(contents, needs);
  }

  CodedContents contents;
  std::optional<std::vector<Margin>> margins;
};

class Union {
 public:
  Union(const Parts& parts, const Needs& needs)
      : parts_(parts), needs_(needs), matcher_(parts.most_bins) {}

  // Until a part has margins, the bins keep all their lanes, since they may yet stand in for those.
  void add(Part part) {
    CodedContents& theirs = part.contents;
    if (all_) {
      // The first sketch that has lost keys decides whether the union is a biased one.
      if (all_->exact() && !theirs.exact()) all_->reduction = theirs.reduction;
      check_addable(*all_, theirs);
    }
    if (part.margins && needs_.has_bins) parts_by_value_.add_sampled(theirs, *part.margins);
    if (part.margins && !margins_) {
      margins_.emplace().start(*std::move(part.margins));
      if (all_) owed_gaps_.pay(all_->bins.numbers());
      if (all_) add_to_margins(*all_);
    } else if (part.margins) {
      margins_->absorb(theirs, *part.margins);
    } else if (margins_) {
      add_to_margins(theirs);
    } else if (!parts_.may_have_margins) {
      drop_unneeded(theirs, needs_);
    }
    if (all_) return add_bins(theirs);
    reserve(all_.emplace(std::move(theirs)).bins, parts_.most_bins);
  }

  CodedContents finish() && {
    CodedContents& all = all_.value();
    matcher_ = KeyMatcher(0);
    all.bins.digests = std::vector<std::uint64_t>();
    owed_gaps_.pay(all.bins.numbers());
    if (margins_) all.margins = margins_of(std::move(*margins_), all, needs_);
    std::move(parts_by_value_).finish(all, all.margins);
    drop_unneeded(all, needs_);
    return std::move(all);
  }

 private:
  void add_to_margins(CodedContents& part) {
    if (part.rows > 0 && part.exact()) {
      margins_->absorb(bins_of(part));
      parts_by_value_.add_exact(bins_of(part));
    } else if (part.rows > 0) {
      margins_->absorb(part, take_margins(part, needs_));
      parts_by_value_.add_sampled(part, {});
    }
    drop_unneeded(part, needs_);
  }

  void align_landmarks(CodedContents& theirs) {
    CodedContents& all = *all_;
    if (all.rows == 0 || theirs.landmark > all.landmark) {
      const std::size_t bins = all.bins.size();
      owed_gaps_.pay(all.bins.numbers());
      move_landmark(all, theirs.landmark);
      if (all.bins.size() < bins) {
        matcher_.forget_keys();
        strata_.clear();
      }
    }
    move_landmark(theirs, all.landmark);
  }

  // Bins that were matched in only some columns keep no gaps, and so need no strata.
  std::vector<std::uint32_t> strata_of_bins(StratumIndex& index) {
    const CodedBins& bins = all_->bins;
    if (std::ranges::any_of(bins.keys,
                            [](const CodedColumn& column) { return column.ids.empty(); }))
      return {};
    const KeyList values =
        packed(bins.keys, all_->strata.columns,
               numbers_from<std::uint32_t>(strata_.size(), bins.size() - strata_.size()));
    for (std::size_t at = 0; at < values.size(); ++at)
      strata_.push_back(index.of_value(*all_, values[at]));
    return needs_gaps(needs_, *all_) ? strata_ : std::vector<std::uint32_t>();
  }

  void add_bins(CodedContents& theirs) {
    CodedContents& all = *all_;
    widen_limits(all, theirs);
    if (all.schema.decay && theirs.rows > 0) align_landmarks(theirs);
    const std::size_t old_bins = all.bins.size();
    const auto places = theirs.bins.size() == 0 ? std::vector<std::uint32_t>()
                                                : matcher_.add(all.bins, theirs.bins);
    const bool correlated =
        add_sketch(all, all.bins.numbers(), theirs, theirs.bins.lanes,
                   {places, old_bins, [&](StratumIndex& index) { return strata_of_bins(index); },
                    needs_gaps(needs_, all) ? &owed_gaps_ : nullptr});
    for (const DrawKind kind : {kPlain, kBalanced}) {
      double& ours = all.bins.size_variances[kind];
      const double added = theirs.bins.size_variances[kind];
      ours += added + (correlated ? 2 * std::sqrt(ours) * std::sqrt(added) : 0);
    }
  }

  const Parts& parts_;
  const Needs& needs_;
  std::optional<CodedContents> all_;
  std::optional<MarginTables> margins_;
  PartsByValue parts_by_value_;
  KeyMatcher matcher_;
  OwedGaps owed_gaps_;
  std::vector<std::uint32_t> strata_;  // Of the first bins.
};

}  // namespace

CodedContents union_of(const Parts& parts, const Needs& needs) {
  CodedContents first = parts.decode(0);
  if (parts.count == 1) {
    add_size_lane(first);
    drop_unneeded(first, needs);
    return first;
  }

  // While one core adds a wave of parts, the others decode the next. Even a part that has no bins
  // takes as long as some hundreds would.
  const std::size_t bins = first.bins.size() + 500;
  const std::size_t wave = std::clamp<std::size_t>(kItemsWorthAThread / 4 / bins, 1, 64);
  Union all(parts, needs);
  std::vector<std::optional<Part>> decoded;
  decoded.emplace_back(std::in_place, std::move(first), needs);
  for (std::size_t next = 1; !decoded.empty(); next += decoded.size()) {
    auto ready = std::exchange(
        decoded, std::vector<std::optional<Part>>(std::min(wave, parts.count - next)));
    for_each_task(1 + decoded.size(), parts.count * bins, [&](std::size_t task) {
      if (task > 0) {
        decoded[task - 1].emplace(parts.decode(next + task - 1), needs);
      } else {
        for (auto& part : ready) all.add(std::exchange(part, {}).value());
      }
    });
  }
  return std::move(all).finish();
}

}  // namespace subsum::detail
