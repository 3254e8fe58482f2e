#include "subsum/group.h"

#include <thread>
#include <utility>

#include "ingest/hosts/shared_room.h"
#include "ingest/rows/packed_rows.h"
#include "subsum/store.h"

namespace subsum {
namespace {

using detail::Charge;
using detail::Spill;

// Tuned: a group's rows are collected up to the first of these before its sketch gets them, and up
// to the second once memory is short.
constexpr std::size_t kRoomyRowBytes = 16 << 10;
constexpr std::size_t kTightRowBytes = 2 << 10;

}  // namespace

// Its rows, in order, are those of the accumulator, those in the file, and those that are packed.
struct Group::State {
  std::shared_ptr<const Settings> settings;
  std::vector<std::uint64_t> worker;
  std::optional<std::size_t> budget;

  std::shared_ptr<Accumulator> accumulator = {};  // Copies share it until one of them changes it.
  std::shared_ptr<Charge> accumulator_charge = {};
  std::shared_ptr<Spill> spill = {};
  std::vector<Spill::Extent> extents = {};
  detail::PackedRows rows = {};
  Charge own_charge = {};

  [[nodiscard]] Accumulator copy() const {
    return accumulator ? *accumulator : Accumulator(*settings, worker);
  }

  template <typename Change>
  void change(Change change) {
    if (accumulator.use_count() != 1) {
      accumulator = std::make_shared<Accumulator>(copy());
      accumulator_charge = std::make_shared<Charge>();
    }
    change(*accumulator);
    if (budget) accumulator_charge->set(accumulator->memory());
  }

  [[nodiscard]] std::size_t own_memory() const {
    return sizeof(State) + rows.memory() + extents.capacity() * sizeof(Spill::Extent);
  }

  void charge() {
    if (budget) own_charge.set(own_memory());
  }

  // Half of the budget is left for the merging of the threads' groups.
  [[nodiscard]] bool is_roomy() const {
    if (!budget || Charge::total < *budget / 2) return true;
    static const std::size_t cores = std::thread::hardware_concurrency();
    return accumulator && Charge::total < 2 * cores * accumulator->memory();
  }

  [[nodiscard]] bool may_grow() const { return extents.empty() && is_roomy(); }

  void put_aside(std::string_view bytes, bool is_sketch) {
    if (!spill) spill = Spill::shared();
    extents.push_back(spill->write(bytes, is_sketch));
  }

  void pass_rows_on() {
    if (rows.bytes().empty()) return;
    if (may_grow()) {
      change([&](Accumulator& own) { detail::add_packed_rows(own.sketch(), rows.bytes()); });
    } else {
      put_aside(rows.bytes(), false);
    }
    rows.clear();
    if (rows.memory() > 2 * (is_roomy() ? kRoomyRowBytes : kTightRowBytes)) rows = {};
    charge();
  }

  void after_rows() {
    charge();
    const std::size_t bytes = rows.bytes().size();
    if (bytes >= kRoomyRowBytes || (bytes >= kTightRowBytes && !is_roomy())) pass_rows_on();
  }

  [[nodiscard]] bool is_waiting() const { return !extents.empty() || !rows.bytes().empty(); }

  // Packed rows can only be read with the columns that they were written with.
  [[nodiscard]] bool can_pack(const Batch& batch) const {
    return settings && settings->keys.size() == batch.keys.size() &&
           settings->metrics.size() == batch.metrics.size() &&
           settings->half_life.has_value() != batch.times.empty();
  }

  void add_waiting_to(Accumulator& target) const {
    detail::PackedRows gathered;
    const auto add_gathered = [&] {
      if (!gathered.bytes().empty()) detail::add_packed_rows(target.sketch(), gathered.bytes());
      gathered.clear();
    };
    for (const Spill::Extent& extent : extents) {
      if (!extent.is_sketch) gathered.append(spill->read(extent));
      if (extent.is_sketch || gathered.bytes().size() > 8 * kRoomyRowBytes) add_gathered();
      if (extent.is_sketch) target.merge(from_bytes(spill->read(extent)));
    }
    gathered.append(rows.bytes());
    add_gathered();
  }

  [[nodiscard]] Accumulator with_waiting() const {
    Accumulator all = copy();
    add_waiting_to(all);
    return all;
  }
};

Group::Group(std::shared_ptr<const Settings> settings, std::vector<std::uint64_t> worker,
             std::optional<std::size_t> budget)
    : state_(new State{std::move(settings), std::move(worker), budget}) {
  state_->charge();
}

Group::Group(Accumulator accumulator) : Group(nullptr, {}, std::nullopt) {
  state_->accumulator = std::make_shared<Accumulator>(std::move(accumulator));
}

Group::Group(const Group& other) : state_(std::make_unique<State>(*other.state_)) {}
Group::~Group() = default;

Schema Group::schema() const {
  return state_->accumulator ? state_->accumulator->sketch().schema()
                             : state_->copy().sketch().schema();
}

void Group::update(const Batch& batch) {
  if (state_->may_grow()) state_->pass_rows_on();
  if (state_->may_grow() || !state_->can_pack(batch))
    return state_->change([&](Accumulator& own) { own.sketch().update(batch); });
  for (std::size_t row = 0; row < detail::rows_in(batch); ++row) state_->rows.add(batch, row);
  state_->after_rows();
}

void Group::update(const Batch& batch, std::size_t row) {
  if (!state_->can_pack(batch)) return detail::add_row_of(batch, row, accumulator().sketch());
  state_->rows.add(batch, row);
  state_->after_rows();
}

void Group::merge(std::string_view sketch) {
  state_->pass_rows_on();
  if (state_->may_grow())
    return state_->change([&](Accumulator& own) { own.merge(from_bytes(sketch)); });
  state_->put_aside(sketch, true);
  state_->charge();
}

void Group::merge(const Group& other) {
  const State theirs = *other.state_;  // It may be our own.
  if (!theirs.settings || !state_->settings || *theirs.settings != *state_->settings)
    return state_->change([whole = other.whole()](Accumulator& own) { own.merge(*whole); });
  if (theirs.accumulator) state_->change([&](Accumulator& own) { own.merge(*theirs.accumulator); });
  if (theirs.spill) state_->spill = theirs.spill;
  state_->extents.insert(state_->extents.end(), theirs.extents.begin(), theirs.extents.end());
  state_->rows.append(theirs.rows.bytes());
  state_->after_rows();
}

Accumulator& Group::accumulator() {
  state_->change([&](Accumulator& own) {
    if (state_->is_waiting()) state_->add_waiting_to(own);
  });
  state_->extents.clear();
  state_->rows.clear();
  return *state_->accumulator;
}

std::shared_ptr<const Accumulator> Group::whole() const {
  if (state_->accumulator && !state_->is_waiting()) return state_->accumulator;
  return std::make_shared<const Accumulator>(state_->with_waiting());
}

std::string Group::finish() const { return to_bytes(state_->with_waiting().finish()); }

std::size_t Group::memory() const {
  return state_->own_memory() + (state_->accumulator ? state_->accumulator->memory() : 0);
}

}  // namespace subsum
