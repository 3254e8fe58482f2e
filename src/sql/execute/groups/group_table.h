#pragma once

#include <algorithm>
#include <deque>
#include <utility>

#include "base/counting_sort.h"
#include "base/distinct.h"
#include "base/random.h"
#include "sql/bind/types/conversions.h"
#include "sql/execute/groups/stage_one.h"

namespace subsum::detail::sql {

/// The groups of one run, in all the grouping sets.
class StageOne::Groups {
 public:
  explicit Groups(const StageOne& stage) : stage_(stage), relation_(*stage.relation_) {
    // A set without terms has its one group even if there are no rows.
    for (std::size_t set = 0; set < relation_.sets.size(); ++set) {
      if (std::ranges::count(relation_.sets[set], true) == 0) find(set, {});
    }
  }

  Group& find(std::size_t set, Arguments operands) {
    const std::vector<bool>& has_term = relation_.sets[set];
    const auto term_at = [&](std::size_t term) -> const Cell& {
      return operands[stage_.term_operands_[term]];
    };
    std::size_t hash = Random(set).next();
    for (std::size_t term = 0; term < has_term.size(); ++term) {
      if (has_term[term])
        hash = Random(hash ^ std::hash<Cell>()(identity(term_at(term), order_of(term)))).next();
    }
    if (2 * all_.size() >= slots_.size()) grow();
    std::size_t slot = hash;
    for (; slot_at(slot).group != nullptr; ++slot) {
      if (slot_at(slot).hash != hash) continue;
      Group& known = *slot_at(slot).group;
      bool is_same = known.set == set;
      for (std::size_t term = 0; is_same && term < has_term.size(); ++term)
        is_same =
            !has_term[term] || compare_cells(known.terms[term], term_at(term), order_of(term)) == 0;
      if (!is_same) continue;
      // Of a value's spellings, it shows the same one whatever the order of the bins.
      for (std::size_t term = 0; term < has_term.size(); ++term) {
        if (has_term[term] && term_at(term) < known.terms[term]) known.terms[term] = term_at(term);
      }
      return known;
    }
    const std::size_t aggregates = stage_.aggregates_.size();
    const bool has_values = std::ranges::any_of(
        stage_.aggregates_, [](const Aggregate& one) { return one.of_keys.has_value(); });
    Group& group = all_.emplace_back(Group{set, std::vector<Cell>(has_term.size()), {}, {}});
    slot_at(slot) = {hash, &group};
    group.forms.resize(aggregates);
    group.values.resize(has_values ? aggregates : 0);
    for (std::size_t term = 0; term < has_term.size(); ++term) {
      if (has_term[term]) group.terms[term] = term_at(term);
    }
    stage_.context_.budget.spend(sizeof group + 3 * has_term.size() * sizeof(Cell) +
                                 aggregates * sizeof group.forms.front());
    return group;
  }

  // By set, and then by their terms.
  std::vector<Group*> in_order() {
    std::vector<Group*> sorted;
    sorted.reserve(all_.size());
    for (Group& group : all_) sorted.push_back(&group);
    for (std::size_t term = relation_.items.size(); term-- > 0;)
      sort_by(ranks_in(sorted, term), sorted);
    sort_by(each(sorted, [](const Group* group) { return static_cast<std::uint32_t>(group->set); }),
            sorted);
    return sorted;
  }

 private:
  struct Slot {
    std::size_t hash = 0;
    Group* group = nullptr;
  };

  Slot& slot_at(std::size_t slot) { return slots_[slot & (slots_.size() - 1)]; }

  void grow() {
    for (const Slot& old : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
      if (old.group == nullptr) continue;
      std::size_t slot = old.hash;
      while (slot_at(slot).group != nullptr) ++slot;
      slot_at(slot) = old;
    }
  }

  // Each group's place among the values of a term. Only distinct values are compared.
  [[nodiscard]] std::vector<std::uint32_t> ranks_in(std::span<Group* const> groups,
                                                    std::size_t term) const {
    const auto value = [&](std::uint32_t at) -> const Cell& { return groups[at]->terms[term]; };
    const auto hashes = each(groups, [&](const Group* group) {
      stage_.context_.budget.tick();
      return Random(std::hash<Cell>()(group->terms[term])).next();
    });
    std::vector<std::uint32_t> ids(groups.size());
    const std::vector<std::uint32_t> firsts = number_distinct(
        hashes, ids,
        [&](std::uint32_t left, std::uint32_t right) { return value(left) == value(right); });
    const bool needs_keys = as_sorted(relation_.items[term]) != relation_.items[term];
    const auto keys = each(firsts, [&](std::uint32_t at) {
      stage_.context_.budget.tick();
      return needs_keys && !is_null(value(at)) ? sort_key(text_in(value(at))) : value(at);
    });
    // The first bytes of two texts settle most comparisons.
    using Item = std::pair<std::uint64_t, std::uint32_t>;
    auto items =
        each(firsts, [&](std::uint32_t at) { return Item(start_of(keys[ids[at]]), ids[at]); });
    const auto is_before = [&](const Item& left, const Item& right) {
      if (left.first != right.first) return left.first < right.first;
      stage_.context_.budget.tick();
      return compare_cells(keys[left.second], keys[right.second], TextOrder::kBytes) < 0;
    };
    std::ranges::stable_sort(items, is_before);
    std::vector<std::uint32_t> ranks(items.size());
    for (std::uint32_t at = 1, rank = 0; at < items.size(); ++at)
      ranks[items[at].second] = rank += is_before(items[at - 1], items[at]) ? 1 : 0;
    return each(ids, [&](std::uint32_t id) { return ranks[id]; });
  }

  static std::uint64_t start_of(const Cell& key) {
    std::uint64_t start = 0;
    if (const auto* text = std::get_if<std::string>(&key))
      text->copy(reinterpret_cast<char*>(&start), sizeof start);
    return __builtin_bswap64(start);
  }

  static void sort_by(std::span<const std::uint32_t> ranks, std::vector<Group*>& groups) {
    if (groups.empty()) return;
    groups = ByRank<Group*>(groups, std::ranges::max(ranks) + 1, [&](std::size_t at) {
               return ranks[at];
             }).items;
  }

  [[nodiscard]] TextOrder order_of(std::size_t term) const {
    return relation_.items[term]->type.order;
  }

  const StageOne& stage_;
  const Relation& relation_;
  std::deque<Group> all_;
  std::vector<Slot> slots_ =
      std::vector<Slot>(16);  // A group is in the first free one from its hash on.
};

}  // namespace subsum::detail::sql
