// subsum_build and subsum_merge.

#include <algorithm>
#include <atomic>
#include <future>
#include <utility>

#include "plan.h"

namespace subsum::duckdb {
namespace {

struct Group {
  std::shared_ptr<const Plan> plan;
  Owned<subsum_state> state;
};

// DuckDB moves a state's bytes freely, so they are just a pointer. It is NULL until a row comes.
Group*& group_in(duckdb_aggregate_state state) { return *reinterpret_cast<Group**>(state); }

void check_same(Options ours, Options theirs) {
  if (ours != theirs) throw std::runtime_error("the options must be the same throughout a group");
}

WorkerNumbers& workers_of(duckdb_function_info info) {
  return **static_cast<std::shared_ptr<WorkerNumbers>*>(
      duckdb_aggregate_function_get_extra_info(info));
}

// The states of some rows' groups, which are started if need be. If all the rows are in one group,
// there is just that one.
std::vector<subsum_state*> states_of(std::span<duckdb_aggregate_state> slots,
                                     const std::shared_ptr<const Plan>& plan) {
  if (std::ranges::count(slots, slots.front()) == std::ssize(slots)) slots = slots.first(1);
  std::vector<subsum_state*> states;
  states.reserve(slots.size());
  for (duckdb_aggregate_state slot : slots) {
    Group*& group = group_in(slot);
    if (group == nullptr) group = new Group{plan, plan->new_state()};
    if (group->plan != plan) check_same(group->plan->options(), plan->options());
    states.push_back(group->state.get());
  }
  return states;
}

// An aggregate cannot see its arguments until it is given rows. So the first group makes the plan,
// and those that later come in a chunk with it share that.
std::shared_ptr<const Plan> plan_for(std::span<duckdb_aggregate_state> slots, Options options,
                                     duckdb_function_info info, duckdb_data_chunk arguments) {
  const auto started = std::ranges::find_if(slots, group_in);
  if (started == slots.end())
    return std::make_shared<const Plan>(options, workers_of(info), arguments);
  check_same(group_in(*started)->plan->options(), options);
  return group_in(*started)->plan;
}

// A row whose whole struct of keys is NULL is skipped, as by any aggregate.
void update_build(duckdb_function_info info, duckdb_data_chunk arguments,
                  duckdb_aggregate_state* slots) {
  reporting(duckdb_aggregate_function_set_error, info, [&] {
    const idx_t rows = duckdb_data_chunk_get_size(arguments);
    const void* const mask = duckdb_vector_get_validity(duckdb_data_chunk_get_vector(arguments, 0));
    const Texts options(arguments, 2);
    std::shared_ptr<const Plan> plan;
    std::optional<Plan::Columns> columns;
    for (idx_t first = 0, end = 1; first < rows; first = end++) {
      if (!is_valid(mask, first)) continue;
      const Options own = options[first];
      while (end < rows && is_valid(mask, end) && options[end] == own) ++end;
      const std::span run(slots + first, end - first);
      if (!plan || plan->options() != own) plan = plan_for(run, own, info, arguments);
      if (!columns) columns = plan->columns_of(arguments);
      plan->add(*columns, first, run.size(), states_of(run, plan));
    }
  });
}

void update_merge(duckdb_function_info info, duckdb_data_chunk arguments,
                  duckdb_aggregate_state* slots) {
  reporting(duckdb_aggregate_function_set_error, info, [&] {
    const Texts sketches(arguments, 0);
    const Texts options(arguments, 1);
    for (idx_t row = 0; row < duckdb_data_chunk_get_size(arguments); ++row) {
      if (!sketches[row]) continue;
      Group*& group = group_in(slots[row]);
      if (group == nullptr) {
        const auto plan = std::make_shared<const Plan>(options[row], workers_of(info));
        group = new Group{plan, plan->new_state()};
      }
      check_same(group->plan->options(), options[row]);
      call(subsum_add_sketch, group->state.get(), view_of(sketches[row]));
    }
  });
}

// A window uses each source many times, so it is copied and never adopted.
void combine(duckdb_function_info info, duckdb_aggregate_state* sources,
             duckdb_aggregate_state* targets, idx_t count) {
  reporting(duckdb_aggregate_function_set_error, info, [&] {
    for (idx_t at = 0; at < count; ++at) {
      const Group* const source = group_in(sources[at]);
      Group*& target = group_in(targets[at]);
      if (source == nullptr) continue;
      if (target == nullptr) {
        target = new Group{source->plan, call(subsum_state_copy, source->state.get())};
      } else {
        check_same(target->plan->options(), source->plan->options());
        call(subsum_add_state, target->state.get(), source->state.get());
      }
    }
  });
}

// DuckDB finishes a few thousand groups on one thread, and that is most of their cost. So while no
// other thread is finishing any, this one starts helpers.
std::vector<Owned<subsum_bytes>> finished(std::span<duckdb_aggregate_state> slots) {
  static std::mutex with_helpers;
  const std::unique_lock lock(with_helpers, std::try_to_lock);
  std::vector<Owned<subsum_bytes>> sketches(slots.size());
  std::atomic<std::size_t> next = 0;
  const auto work = [&] {
    for (std::size_t at = 0; (at = next++) < slots.size();) {
      if (const Group* const group = group_in(slots[at]))
        sketches[at] = call(subsum_state_finish, group->state.get());
    }
  };
  const auto first = std::ranges::find_if(slots, group_in);
  const std::size_t threads = lock && first != slots.end() ? group_in(*first)->plan->threads() : 1;
  std::vector<std::future<void>> helpers;
  while (helpers.size() + 1 < std::min(threads, slots.size()))
    helpers.push_back(std::async(std::launch::async, work));
  work();
  for (std::future<void>& helper : helpers) helper.get();
  return sketches;
}

void finish(duckdb_function_info info, duckdb_aggregate_state* slots, duckdb_vector sketches,
            idx_t count, idx_t offset) {
  reporting(duckdb_aggregate_function_set_error, info, [&] {
    for (Owned<subsum_bytes>& sketch : finished({slots, count}))
      sketch ? set_bytes(sketches, offset++, std::exchange(sketch, {}))
             : set_null(sketches, offset++);
  });
}

void destroy(duckdb_aggregate_state* slots, idx_t count) {
  for (duckdb_aggregate_state slot : std::span(slots, count))
    delete std::exchange(group_in(slot), nullptr);
}

// All the parameters after the first are optional.
bool register_aggregate(duckdb_connection connection, const char* name,
                        duckdb_aggregate_update_t update,
                        const std::vector<duckdb_type>& parameters) {
  using Workers = std::shared_ptr<WorkerNumbers>;
  const auto workers = std::make_shared<WorkerNumbers>();
  const Held overloads(duckdb_create_aggregate_function_set(name),
                       duckdb_destroy_aggregate_function_set);
  for (std::size_t count = 1; count <= parameters.size(); ++count) {
    const Held function(duckdb_create_aggregate_function(), duckdb_destroy_aggregate_function);
    duckdb_aggregate_function_set_name(function, name);
    for (const duckdb_type type : std::span(parameters).first(count))
      duckdb_aggregate_function_add_parameter(function, Type(type));
    duckdb_aggregate_function_set_return_type(function, Type(DUCKDB_TYPE_BLOB));
    duckdb_aggregate_function_set_special_handling(function);
    duckdb_aggregate_function_set_extra_info(
        function, new Workers(workers), [](void* held) { delete static_cast<Workers*>(held); });
    duckdb_aggregate_function_set_functions(
        function, [](duckdb_function_info /*info*/) { return idx_t{sizeof(void*)}; },
        [](duckdb_function_info /*info*/, duckdb_aggregate_state slot) {
          group_in(slot) = nullptr;
        },
        update, combine, finish);
    duckdb_aggregate_function_set_destructor(function, destroy);
    if (duckdb_add_aggregate_function_to_set(overloads, function) != DuckDBSuccess) return false;
  }
  return duckdb_register_aggregate_function_set(connection, overloads) == DuckDBSuccess;
}

}  // namespace

bool register_aggregates(duckdb_connection connection) {
  return register_aggregate(connection, "subsum_build", update_build,
                            {DUCKDB_TYPE_ANY, DUCKDB_TYPE_ANY, DUCKDB_TYPE_VARCHAR}) &&
         register_aggregate(connection, "subsum_merge", update_merge,
                            {DUCKDB_TYPE_BLOB, DUCKDB_TYPE_VARCHAR});
}

}  // namespace subsum::duckdb
