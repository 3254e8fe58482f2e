// The aggregates subsum_build and subsum_merge.
#include "reader.h"

#include <access/parallel.h>

typedef struct Tally {
  CoreObject** core;
  Reader* reader;    // Only while rows are added.
  size_t accounted;  // Bytes.
} Tally;

static Tally* new_tally(MemoryContext context) {
  Tally* tally = MemoryContextAllocZero(context, sizeof(Tally));
  tally->core = owned_by(context);
  return tally;
}

static Tally* tally_argument(FunctionCallInfo fcinfo, int argument) {
  return PG_ARGISNULL(argument) ? NULL : (Tally*)PG_GETARG_POINTER(argument);
}

static Datum state_of(FunctionCallInfo fcinfo, Tally* tally) {
  fcinfo->isnull = tally == NULL;
  return PointerGetDatum(tally);
}

// A hash aggregate spills by what its memory context holds, and cannot see the C++ heap. So the
// context is given a block of like size, which is never touched and so is mostly not resident.
static Datum accounted_state(Tally* tally, MemoryContext context) {
  const size_t bytes = core_tally_memory(*tally->core);
  if (bytes > 2 * tally->accounted) {
    MemoryContextAllocHuge(context, bytes - tally->accounted);
    tally->accounted = bytes;
  }
  return PointerGetDatum(tally);
}

PG_FUNCTION_INFO_V1(subsum_build_step);
Datum subsum_build_step(PG_FUNCTION_ARGS) {
  MemoryContext context = aggregate_context(fcinfo);
  Tally* tally = tally_argument(fcinfo, 0);
  if (PG_ARGISNULL(1)) return state_of(fcinfo, tally);
  if (tally == NULL) {
    tally = new_tally(context);
    tally->reader = reader_for(fcinfo);
    check_core(core_tally_new(reader_recipe(tally->reader), ParallelWorkerNumber, tally->core));
  } else if (!reader_suits(tally->reader, fcinfo)) {
    REFUSE("the row type, keys, metrics and options must be the same throughout a group");
  }
  check_core(
      core_tally_add(*tally->core, reader_recipe(tally->reader), read_row(tally->reader, fcinfo)));
  return accounted_state(tally, context);
}

PG_FUNCTION_INFO_V1(subsum_merge_step);
Datum subsum_merge_step(PG_FUNCTION_ARGS) {
  MemoryContext context = aggregate_context(fcinfo);
  Tally* tally = tally_argument(fcinfo, 0);
  if (PG_ARGISNULL(1)) return state_of(fcinfo, tally);
  const CoreText options = tally == NULL ? json_argument(fcinfo, 2) : (CoreText){0};
  if (tally == NULL) tally = new_tally(context);
  check_core(core_tally_merge(tally->core, bytes_of(PG_GETARG_BYTEA_PP(1)), options,
                              ParallelWorkerNumber));
  return accounted_state(tally, context);
}

// The second state lives in a shorter-lived context, so it is copied and never adopted.
PG_FUNCTION_INFO_V1(subsum_combine);
Datum subsum_combine(PG_FUNCTION_ARGS) {
  MemoryContext context = aggregate_context(fcinfo);
  Tally* tally = tally_argument(fcinfo, 0);
  const Tally* other = tally_argument(fcinfo, 1);
  if (other == NULL) return state_of(fcinfo, tally);
  if (tally == NULL) tally = new_tally(context);
  check_core(core_tally_combine(tally->core, *other->core));
  return accounted_state(tally, context);
}

PG_FUNCTION_INFO_V1(subsum_serialize);
Datum subsum_serialize(PG_FUNCTION_ARGS) {
  aggregate_context(fcinfo);
  CoreObject** bytes = owned_by(CurrentMemoryContext);
  check_core(core_tally_pack(*tally_argument(fcinfo, 0)->core, bytes));
  return take_bytes(bytes);
}

PG_FUNCTION_INFO_V1(subsum_deserialize);
Datum subsum_deserialize(PG_FUNCTION_ARGS) {
  aggregate_context(fcinfo);
  Tally* tally = new_tally(CurrentMemoryContext);
  check_core(core_tally_unpack(bytes_of(PG_GETARG_BYTEA_PP(0)), tally->core));
  PG_RETURN_POINTER(tally);
}

PG_FUNCTION_INFO_V1(subsum_finish);
Datum subsum_finish(PG_FUNCTION_ARGS) {
  aggregate_context(fcinfo);
  CoreObject** bytes = owned_by(CurrentMemoryContext);
  check_core(core_tally_finish(*tally_argument(fcinfo, 0)->core, bytes));
  return take_bytes(bytes);
}
