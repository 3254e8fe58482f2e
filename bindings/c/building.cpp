// Plans and states.

#include <algorithm>
#include <optional>
#include <span>

#include "calls.h"
#include "options.h"
#include "subsum/batch_adder.h"
#include "subsum/row_adder.h"

struct subsum_plan {
  std::shared_ptr<const subsum::Settings> settings;
  std::optional<std::size_t> megabytes;  // The budget of its states.
  std::optional<subsum::BatchAdder> batches = {};
  std::optional<subsum::RowAdder> rows = {};
  std::vector<subsum::TypedValue> row = {};  // Reused for each row.
};

struct subsum_state {
  subsum::Group group;
};

namespace subsum::c {
namespace {

void assign(TypedValue& target, const subsum_value& value) {
  switch (value.type) {
    case SUBSUM_NULL:
      target = std::monostate();
      return;
    case SUBSUM_TEXT:  // The last row's string is reused, to save an allocation.
      if (!std::holds_alternative<std::string>(target)) target = std::string();
      std::get<std::string>(target) = text_of(value.text);
      return;
    case SUBSUM_DECIMAL:
      target = Decimal{std::string(text_of(value.text))};
      return;
    case SUBSUM_INTEGER:
      target = value.integer;
      return;
    case SUBSUM_BOOLEAN:
      target = value.integer != 0;
      return;
    case SUBSUM_FLOAT:
      target = static_cast<float>(value.real);
      return;
    case SUBSUM_DOUBLE:
      target = value.real;
      return;
    case SUBSUM_DATE:
      if (value.integer < -100'000'000 || value.integer > 100'000'000)
        throw Error("a date must be within 100,000,000 days of 1970");
      target = std::chrono::sys_days(std::chrono::days(value.integer));
      return;
    case SUBSUM_LOCAL_TIME:
    case SUBSUM_INSTANT:
      target = Timestamp{value.integer, 6, value.type == SUBSUM_INSTANT};
      return;
  }
  throw UsageError("a value has an unknown type");
}

}  // namespace

extern "C" {

void subsum_plan_free(subsum_plan* plan) { delete plan; }

subsum_plan* subsum_plan_for_batches(const ArrowSchema* keys, const ArrowSchema* metrics,
                                     subsum_view options, subsum_error** error) {
  return guarded(error, [&] {
    const JsonOptions given(options);
    const BatchAdder adder(required(keys, "keys"), metrics, given.settings, given.reading);
    return new subsum_plan{.settings = std::make_shared<const Settings>(adder.settings()),
                           .megabytes = given.memory,
                           .batches = adder};
  });
}

subsum_plan* subsum_plan_for_rows(subsum_names columns, subsum_names keys, subsum_names metrics,
                                  subsum_view options, subsum_error** error) {
  return guarded(error, [&] {
    JsonOptions given(options);
    if (given.memory) throw UsageError("rows that come one at a time take no memory option");
    given.settings.keys = strings_of(keys);
    given.settings.metrics = strings_of(metrics);
    const RowAdder adder(given.settings.new_sketch().schema(), strings_of(columns), given.reading);
    return new subsum_plan{.settings = std::make_shared<const Settings>(given.settings),
                           .megabytes = {},
                           .rows = adder,
                           .row = std::vector<TypedValue>(adder.positions().size())};
  });
}

subsum_plan* subsum_plan_for_merges(subsum_view options, subsum_error** error) {
  return guarded(error, [&] {
    const JsonOptions given(options);
    if (given.reading.nan_is_null || given.reading.dates || given.reading.decimal)
      throw UsageError("a merge reads no rows, so takes no nan_is_null, dates or decimal");
    const Accumulator checked(given.settings);
    return new subsum_plan{std::make_shared<const Settings>(given.settings), given.memory};
  });
}

void subsum_plan_default_memory(subsum_plan* plan, size_t megabytes) {
  if (!plan->megabytes) plan->megabytes = megabytes;
}

const size_t* subsum_plan_positions(const subsum_plan* plan, size_t* count) {
  *count = plan->row.size();
  return plan->rows ? plan->rows->positions().data() : nullptr;
}

void subsum_state_free(subsum_state* state) { delete state; }

subsum_state* subsum_state_new(const subsum_plan* plan, const uint64_t* worker, size_t count,
                               subsum_error** error) {
  return guarded(error, [&] {
    if (count > 0) required(worker, "worker");
    constexpr std::size_t kMegabyte = 1'000'000;
    std::optional<std::size_t> budget = required(plan, "plan").megabytes;
    if (budget) budget = std::min(*budget, SIZE_MAX / kMegabyte) * kMegabyte;
    return new subsum_state{Group(plan->settings, {worker, worker + count}, budget)};
  });
}

subsum_state* subsum_state_copy(const subsum_state* state, subsum_error** error) {
  return guarded(error, [&] { return new subsum_state(required(state, "state")); });
}

size_t subsum_state_memory(const subsum_state* state) { return state->group.memory(); }

bool subsum_add_batch(subsum_state* const* states, size_t count, const subsum_plan* plan,
                      const ArrowArray* keys, const ArrowArray* metrics, subsum_error** error) {
  return guarded(error, [&] {
    if (!required(plan, "plan").batches) throw UsageError("the plan is not for batches");
    if (count > 0) required(states, "list of states");
    std::vector<Group*> groups(count);
    std::ranges::transform(std::span(states, count), groups.begin(),
                           [](subsum_state* state) { return &required(state, "state").group; });
    plan->batches->add(required(keys, "keys"), metrics, groups);
    return true;
  });
}

bool subsum_add_row(subsum_state* state, subsum_plan* plan, const subsum_value* values,
                    subsum_error** error) {
  return guarded(error, [&] {
    if (!required(plan, "plan").rows) throw UsageError("the plan is not for rows");
    required(values, "values");
    for (TypedValue& value : plan->row) assign(value, *values++);
    plan->rows->add(required(state, "state").group.accumulator().sketch(), plan->row);
    return true;
  });
}

bool subsum_add_sketch(subsum_state* state, subsum_view sketch, subsum_error** error) {
  return guarded(error, [&] {
    required(state, "state").group.merge(text_of(sketch));
    return true;
  });
}

bool subsum_add_state(subsum_state* state, const subsum_state* other, subsum_error** error) {
  return guarded(error, [&] {
    required(state, "state").group.merge(required(other, "other state").group);
    return true;
  });
}

subsum_bytes* subsum_state_pack(const subsum_state* state, size_t bins_factor,
                                subsum_error** error) {
  return guarded(error, [&] {
    return new subsum_bytes{
        required(state, "state")
            .group.whole()
            ->to_bytes(bins_factor > 0 ? std::optional(bins_factor) : std::nullopt)};
  });
}

subsum_state* subsum_state_unpack(subsum_view bytes, subsum_error** error) {
  return guarded(error,
                 [&] { return new subsum_state{Group(Accumulator::from_bytes(text_of(bytes)))}; });
}

subsum_bytes* subsum_state_finish(const subsum_state* state, subsum_error** error) {
  return guarded(error, [&] { return new subsum_bytes{required(state, "state").group.finish()}; });
}
}

}  // namespace subsum::c
