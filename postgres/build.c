// The aggregates subsum_build and subsum_merge.
#include "reader.h"

#include <access/parallel.h>

typedef struct State {
  CoreObject** core;
  Reader* reader;    // Only while rows are added.
  size_t accounted;  // Bytes.
} State;

static State* new_state(MemoryContext context) {
  State* state = MemoryContextAllocZero(context, sizeof(State));
  state->core = owned_by(context);
  return state;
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
  const size_t bytes = core_state_memory(*state->core);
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
    check_core(core_state_new(reader_plan(state->reader), ParallelWorkerNumber, state->core));
  } else if (!reader_suits(state->reader, fcinfo)) {
    REFUSE("the row type, keys, metrics and options must be the same throughout a group");
  }
  check_core(
      core_state_add(*state->core, reader_plan(state->reader), read_row(state->reader, fcinfo)));
  return accounted_datum(state, context);
}

PG_FUNCTION_INFO_V1(subsum_merge_step);
Datum subsum_merge_step(PG_FUNCTION_ARGS) {
  MemoryContext context = aggregate_context(fcinfo);
  State* state = state_argument(fcinfo, 0);
  if (PG_ARGISNULL(1)) return as_datum(fcinfo, state);
  const CoreText options = state == NULL ? json_argument(fcinfo, 2) : (CoreText){0};
  if (state == NULL) state = new_state(context);
  check_core(core_state_merge(state->core, bytes_of(PG_GETARG_BYTEA_PP(1)), options,
                              ParallelWorkerNumber));
  return accounted_datum(state, context);
}

// The second state lives in a shorter-lived context, so it is copied and never adopted.
PG_FUNCTION_INFO_V1(subsum_combine);
Datum subsum_combine(PG_FUNCTION_ARGS) {
  MemoryContext context = aggregate_context(fcinfo);
  State* state = state_argument(fcinfo, 0);
  const State* other = state_argument(fcinfo, 1);
  if (other == NULL) return as_datum(fcinfo, state);
  if (state == NULL) state = new_state(context);
  check_core(core_state_combine(state->core, *other->core));
  return accounted_datum(state, context);
}

PG_FUNCTION_INFO_V1(subsum_serialize);
Datum subsum_serialize(PG_FUNCTION_ARGS) {
  aggregate_context(fcinfo);
  CoreObject** bytes = owned_by(CurrentMemoryContext);
  check_core(core_state_pack(*state_argument(fcinfo, 0)->core, bytes));
  return take_bytes(bytes);
}

PG_FUNCTION_INFO_V1(subsum_deserialize);
Datum subsum_deserialize(PG_FUNCTION_ARGS) {
  aggregate_context(fcinfo);
  State* state = new_state(CurrentMemoryContext);
  check_core(core_state_unpack(bytes_of(PG_GETARG_BYTEA_PP(0)), state->core));
  PG_RETURN_POINTER(state);
}

PG_FUNCTION_INFO_V1(subsum_finish);
Datum subsum_finish(PG_FUNCTION_ARGS) {
  aggregate_context(fcinfo);
  CoreObject** bytes = owned_by(CurrentMemoryContext);
  check_core(core_state_finish(*state_argument(fcinfo, 0)->core, bytes));
  return take_bytes(bytes);
}
