#include "sketch/margins/choice.h"

#include <algorithm>

#include "sketch/margins/lists.h"
#include "sketch/margins/named.h"

namespace subsum::detail {
namespace {

// Spends the room for usual margins, in the order that docs/method.md gives.
class UsualChoice {
 public:
  UsualChoice(const Contents& contents, std::span<Projector> sources, const MarginRoom& room,
              Random& random)
      : contents_(contents), sources_(sources), room_(room), random_(random), left_(room.cells) {}

  std::vector<Margin> choose() && {
    find_columns();
    for (std::size_t others = columns_.size(); Column & column : columns_)
      give(column, std::min(kReservedCells, left_ / others--));
    for (Column& column : columns_) keep_days(column);
    for (Column& column : columns_) keep_whole(column);
    for (Column& column : columns_) keep_finer(column);
    std::vector<std::size_t> whole;
    for (const Column& column : columns_) {
      if (column.is_whole()) whole.push_back(column.position);
    }
    std::vector<SizedShape> pairs =
        smallest_pairs_first(whole, sources_, std::min(left_, room_.largest_pair));
    pairs.resize(spend_on_pairs(pairs));
    for (std::size_t lists = columns_.size() - whole.size(); Column & column : columns_) {
      if (!column.is_whole())
        give(column, std::min(left_ / lists--, room_.longest_list - column.room));
      add_margins(column);
    }
    for (const SizedShape& pair : pairs) chosen_.push_back(whole_margin(pair));
    add_parts_of_pairs();
    return std::move(chosen_);
  }

 private:
  struct Column {
    std::size_t position;
    Projector* source;      // Set if the column is known exactly.
    const Margin* sampled;  // Otherwise this may be.
    std::size_t values;
    std::size_t room = 0;
    std::optional<SizedShape> coarser = {};
    std::size_t coarser_cost = 0;  // What that has taken of the room.

    [[nodiscard]] MarginShape shape() const { return {{position}}; }
    [[nodiscard]] bool is_whole() const { return source != nullptr && room >= values; }
  };

  // A pair that cannot be whole. It is made coarser, or else listed by one column.
  struct PartOfPair {
    std::size_t cells;
    MarginShape shape;
    std::optional<std::size_t> listed = {};
    bool is_small_but_for_junk = false;  // The listed column has few values that are heavy.
  };

  void find_columns() {
    for (std::size_t at = 0; at < std::min(contents_.schema.keys.size(), kMostMarginColumns);
         ++at) {
      Projector* const source = covering(sources_, {{at}});
      const Margin* const sampled = sampled_margin(contents_, {{at}}, false);
      if (source != nullptr) {
        columns_.push_back({at, source, nullptr, source->count({{at}})});
      } else if (sampled != nullptr || contents_.key_bucket(at)) {
        columns_.push_back(
            {at, nullptr, sampled, sampled != nullptr ? sampled->table.bins.size() : 0});
      }
    }
    std::ranges::stable_sort(columns_, {}, &Column::values);
  }

  void give(Column& column, std::size_t cells) {
    cells = std::min(cells, column.values - column.room);
    column.room += cells;
    left_ -= cells;
  }

  void keep_whole(Column& column) {
    if (column.source == nullptr || column.values - column.room > left_ + column.coarser_cost)
      return;
    left_ += std::exchange(column.coarser_cost, 0);
    column.coarser.reset();
    give(column, left_);
  }

  void keep_coarser(Column& column, SizedShape found, std::size_t cost) {
    left_ = left_ + column.coarser_cost - cost;
    column.coarser_cost = cost;
    if (found.shape.buckets.empty()) {
      column.room = column.values;
      column.coarser.reset();
    } else {
      column.coarser = std::move(found);
    }
  }

  // A time key's days, or else its months or years. Within a limit that the user has set they take
  // the cells that it was sure of, and what is left. Otherwise they have room of their own.
  void keep_days(Column& column) {
    if (!contents_.key_bucket(column.position) || column.is_whole()) return;
    const bool has_own_room = !contents_.chosen_margins;
    auto found = finest_whole(
        sources_, by_days(column.shape(), contents_),
        has_own_room ? std::max(contents_.day_limit(), left_ + column.room) : left_ + column.room);
    if (!found) return;
    if (!has_own_room) left_ += std::exchange(column.room, 0);
    const std::size_t cost = has_own_room ? 0 : found->cells;
    keep_coarser(column, std::move(*found), cost);
  }

  // It may take half of what is then left for finer buckets.
  void keep_finer(Column& column) {
    if (!column.coarser) return;
    auto found = finest_whole(sources_, column.shape(), column.coarser_cost + left_ / 2);
    if (!found || found->cells <= column.coarser->cells) return;
    const std::size_t cost = found->cells;
    keep_coarser(column, std::move(*found), cost);
  }

  void add_margins(const Column& column) {
    if (column.coarser) chosen_.push_back(whole_margin(*column.coarser));
    // With one key column, the bins are a longer list.
    if (!column.is_whole() && (column.room == 0 || contents_.schema.keys.size() == 1)) return;
    Margin margin = column.source != nullptr
                        ? whole_margin({column.values, column.shape(), column.source})
                        : *column.sampled;
    chosen_.push_back(column.is_whole() ? std::move(margin)
                                        : as_list(contents_, std::move(margin), column.room,
                                                  Room::kCells, random_));
  }

  // `large` has at least as many values as `small`.
  std::optional<PartOfPair> part_of_pair(const Column& small, const Column& large) {
    const MarginShape pair = pair_of(small.position, large.position);
    const auto has_pair = [&](const Margin& margin) { return margin.shape == pair; };
    if (std::ranges::any_of(chosen_, has_pair)) return std::nullopt;
    if (contents_.key_bucket(small.position) || contents_.key_bucket(large.position)) {
      const auto found = finest_whole(sources_, pair, std::min(left_, room_.largest_pair));
      return found ? std::optional(PartOfPair{found->cells, pair}) : std::nullopt;
    }
    if (!small.is_whole() || small.values > kReservedCells) return std::nullopt;
    Projector* source = covering(sources_, pair);
    std::optional<Projector> own;
    if (const Margin* sampled = sampled_margin(contents_, pair, false);
        source == nullptr && sampled != nullptr && sampled->listed == large.position)
      source = &own.emplace(contents_, *sampled);
    const std::size_t cells = source != nullptr ? heavy_cells(*source, pair, large.position) : 0;
    if (cells == 0 || cells > room_.largest_pair) return std::nullopt;
    return PartOfPair{
        cells, pair, large.position,
        !large.is_whole() && heavy_cells(*source, large.shape(), large.position) <= kReservedCells};
  }

  // The smallest first.
  std::vector<PartOfPair> parts_of_pairs(bool only_of_lists) {
    std::vector<PartOfPair> parts;
    for (std::size_t large = 1; left_ > 0 && large < std::min(columns_.size(), kMostPairedColumns);
         ++large) {
      if (only_of_lists && columns_[large].is_whole()) continue;
      for (const Column& small : std::span(columns_).first(large)) {
        if (auto part = part_of_pair(small, columns_[large])) parts.push_back(std::move(*part));
      }
    }
    std::ranges::stable_sort(parts, {}, &PartOfPair::cells);
    return parts;
  }

  void add_part(const PartOfPair& part, std::size_t room) {
    const MarginShape& pair = part.shape;
    std::optional<Margin> margin;
    if (!part.listed) {
      if (const auto found = finest_whole(sources_, pair, room)) margin = whole_margin(*found);
    } else {
      Projector* const source = covering(sources_, pair);
      margin = source != nullptr
                   ? Margin{pair, source->project(pair), false, *part.listed}
                   : projected(contents_, *sampled_margin(contents_, pair, false), pair);
      margin = as_list(contents_, std::move(*margin), room, Room::kCells, random_);
    }
    if (!margin || margin->table.bins.size() == 0) return;
    left_ -= margin->table.bins.size();
    chosen_.push_back(std::move(*margin));
  }

  // Returns how many of the whole pairs fit. A pair that would be small but for junk keeps its
  // place among them.
  std::size_t spend_on_pairs(std::span<const SizedShape> pairs) {
    std::size_t kept = 0;
    const auto keep_up_to = [&](std::size_t cells) {
      for (; kept < pairs.size() && pairs[kept].cells <= std::min(cells, left_); ++kept)
        left_ -= pairs[kept].cells;
    };
    for (const PartOfPair& part : parts_of_pairs(true)) {
      if (!part.is_small_but_for_junk) continue;
      keep_up_to(part.cells);
      if (part.cells <= left_) add_part(part, part.cells);
    }
    keep_up_to(SIZE_MAX);
    return kept;
  }

  // They share what is left equally, and those that need less pass the rest on.
  void add_parts_of_pairs() {
    const std::vector<PartOfPair> parts = parts_of_pairs(false);
    for (std::size_t others = parts.size(); const PartOfPair& part : parts)
      add_part(part, std::min(part.cells, left_ / others--));
  }

  const Contents& contents_;
  std::span<Projector> sources_;
  const MarginRoom& room_;
  Random& random_;
  std::size_t left_;
  std::vector<Column> columns_;  // Those with the fewest values first.
  std::vector<Margin> chosen_;
};

}  // namespace

std::size_t column_capacity(std::size_t margin_limit) {
  // Tuned: the default holds the few thousand values of a catalogue or a fleet.
  return std::max(margin_limit + margin_limit / 4 + 2,
                  std::min<std::size_t>(8192, 16 * margin_limit));
}

MarginShape by_days(MarginShape shape, const Outline& sketch) {
  if (!is_by_days(shape, sketch)) shape.buckets[shape.columns.front()] = {TimeUnit::kDay};
  return shape;
}

bool is_by_days(const MarginShape& shape, const Outline& sketch) {
  const std::size_t column = shape.columns.front();
  const auto own =
      shape.buckets.empty() ? sketch.key_bucket(column) : shape.buckets.begin()->second;
  return shape.columns.size() == 1 && own && Bucket{TimeUnit::kDay}.fits_in(*own);
}

std::size_t heavy_cells(Projector& source, const MarginShape& shape, std::size_t listed) {
  return source.count_heavy(shape, listed, kLongestStoredList,
                            1 / static_cast<double>(source.sketch().margin_limit()));
}

MarginRoom MarginRoom::stored(const Contents& contents) {
  return {contents.margin_limit(), kLongestStoredList, contents.margin_limit(),
          contents.named_limit()};
}

MarginRoom MarginRoom::passed_on(const Contents& contents) {
  const std::size_t limit = contents.margin_limit();
  const std::size_t columns = std::min(contents.schema.keys.size(), kMostMarginColumns);
  return {limit == 0 ? 0 : limit + columns * column_capacity(limit), kLongestList, limit,
          2 * contents.named_limit()};
}

void choose_margins(Contents& contents, const MarginRoom& room) {
  std::vector<Projector> sources = exact_sources(contents);
  Random random(contents.random.state() ^ contents.rows);
  std::vector<Margin> chosen;
  if (room.cells > 0) chosen = UsualChoice(contents, sources, room, random).choose();
  std::vector<MarginShape> kept;
  for (const MarginShape& shape : contents.named_margins) {
    if (add_named(contents, sources, shape, room.named_cells, random, chosen))
      kept.push_back(shape);
  }
  contents.named_margins = std::move(kept);
  contents.margins = std::move(chosen);
}

}  // namespace subsum::detail
