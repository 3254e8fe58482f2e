// The aggregates subsum_build and subsum_merge.
#include "reader.h"

#include <access/parallel.h>
#include <access/xact.h>
#include <common/hashfn.h>
#include <miscadmin.h>
#include <utils/fmgrprotos.h>

typedef struct State {
  Owner* owner;
  Reader* reader;    // Only while rows are added.
  size_t accounted;  // Bytes.
} State;

static State* new_state(MemoryContext context) {
  State* state = MemoryContextAllocZero(context, sizeof(State));
  state->owner = owner_in(context);
  return state;
}

// Each parallel worker draws its own stream from the seed, and the leader uses the seed itself.
static void start_state(State* state, const subsum_plan* plan) {
  const uint64_t worker = (uint64_t)ParallelWorkerNumber;
  state->owner->state = subsum_state_new(plan, &worker, IsParallelWorker() ? 1 : 0, &failure);
  check_failure();
}

static State* state_argument(FunctionCallInfo fcinfo, int argument) {
  return PG_ARGISNULL(argument) ? NULL : (State*)PG_GETARG_POINTER(argument);
}

static Datum as_datum(FunctionCallInfo fcinfo, State* state) {
  fcinfo->isnull = state == NULL;
  return PointerGetDatum(state);
}

// A hash aggregate spills by what its memory context holds, and cannot see the C++ heap. So the
// context is given a block of like size, which is never touched and so is mostly not resident.
static Datum accounted_datum(State* state, MemoryContext context) {
  const size_t bytes = subsum_state_memory(state->owner->state);
  if (bytes > 2 * state->accounted) {
    MemoryContextAllocHuge(context, bytes - state->accounted);
    state->accounted = bytes;
  }
  return PointerGetDatum(state);
}

PG_FUNCTION_INFO_V1(subsum_build_step);
Datum subsum_build_step(PG_FUNCTION_ARGS) {
  MemoryContext context = aggregate_context(fcinfo);
  State* state = state_argument(fcinfo, 0);
  if (PG_ARGISNULL(1)) return as_datum(fcinfo, state);
  if (state == NULL) {
    state = new_state(context);
    state->reader = reader_for(fcinfo);
    start_state(state, reader_plan(state->reader));
  } else if (!reader_suits(state->reader, fcinfo)) {
    REFUSE("the row type, keys, metrics and options must be the same throughout a group");
  }
  subsum_add_row(state->owner->state, reader_plan(state->reader), read_row(state->reader, fcinfo),
                 &failure);
  check_failure();
  return accounted_datum(state, context);
}

// A plan may run one merge many times, as on the inner side of a nested loop, and must get the same
// sketch each time. So the default seed is fixed by the statement and the first sketch.
static subsum_view merge_options(FunctionCallInfo fcinfo, subsum_view first) {
  const uint64 seed =
      hash_bytes_extended((const unsigned char*)first.data, (int)first.size,
                          hash_combine64(GetCurrentStatementStartTimestamp(), MyProcPid));
  Datum options = DirectFunctionCall1(
      jsonb_in, CStringGetDatum(psprintf("{\"seed\": " UINT64_FORMAT "}", seed)));
  if (!is_absent(fcinfo, 2))
    options = DirectFunctionCall2(jsonb_concat, options, PG_GETARG_DATUM(2));
  return json_in_utf8(options);
}

PG_FUNCTION_INFO_V1(subsum_merge_step);
Datum subsum_merge_step(PG_FUNCTION_ARGS) {
  MemoryContext context = aggregate_context(fcinfo);
  State* state = state_argument(fcinfo, 0);
  if (PG_ARGISNULL(1)) return as_datum(fcinfo, state);
  const subsum_view sketch = bytes_of(PG_GETARG_BYTEA_PP(1));
  if (state == NULL) {
    state = new_state(context);
    state->owner->plan = subsum_plan_for_merges(merge_options(fcinfo, sketch), &failure);
    check_failure();
    start_state(state, state->owner->plan);
  }
  subsum_add_sketch(state->owner->state, sketch, &failure);
  check_failure();
  return accounted_datum(state, context);
}

// The second state lives in a shorter-lived context, so it is copied and never adopted.
PG_FUNCTION_INFO_V1(subsum_combine);
Datum subsum_combine(PG_FUNCTION_ARGS) {
  MemoryContext context = aggregate_context(fcinfo);
  State* state = state_argument(fcinfo, 0);
  const State* other = state_argument(fcinfo, 1);
  if (other == NULL) return as_datum(fcinfo, state);
  if (state == NULL) {
    state = new_state(context);
    state->owner->state = subsum_state_copy(other->owner->state, &failure);
  } else {
    subsum_add_state(state->owner->state, other->owner->state, &failure);
  }
  check_failure();
  return accounted_datum(state, context);
}

PG_FUNCTION_INFO_V1(subsum_serialize);
Datum subsum_serialize(PG_FUNCTION_ARGS) {
  aggregate_context(fcinfo);
  return take_bytes(subsum_state_pack(state_argument(fcinfo, 0)->owner->state, 0, &failure));
}

PG_FUNCTION_INFO_V1(subsum_deserialize);
Datum subsum_deserialize(PG_FUNCTION_ARGS) {
  aggregate_context(fcinfo);
  State* state = new_state(CurrentMemoryContext);
  state->owner->state = subsum_state_unpack(bytes_of(PG_GETARG_BYTEA_PP(0)), &failure);
  check_failure();
  PG_RETURN_POINTER(state);
}

PG_FUNCTION_INFO_V1(subsum_finish);
Datum subsum_finish(PG_FUNCTION_ARGS) {
  aggregate_context(fcinfo);
  return take_bytes(subsum_state_finish(state_argument(fcinfo, 0)->owner->state, &failure));
}
