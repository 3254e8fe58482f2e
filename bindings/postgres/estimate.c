// The aggregates subsum_count, subsum_sum and subsum_avg.
#include "expansions.h"

#include <funcapi.h>
#include <math.h>

// The bins that matched, in one group.
typedef struct Matches {
  uint64_t expansion;
  subsum_view metric;
  uint64_t* bins;
  size_t count;
  size_t room;
} Matches;

static Matches* new_matches(MemoryContext context, uint64_t expansion, subsum_view metric) {
  Matches* matches = MemoryContextAlloc(context, sizeof(Matches));
  *matches = (Matches){expansion, metric, MemoryContextAlloc(context, sizeof(uint64_t)), 0, 1};
  if (metric.data != NULL)
    matches->metric.data =
        memcpy(MemoryContextAlloc(context, metric.size), metric.data, metric.size);
  return matches;
}

// A bin that fails the condition still says which sketch the question is about.
static Datum add_bin(FunctionCallInfo fcinfo, subsum_view metric, int condition) {
  MemoryContext context = aggregate_context(fcinfo);
  if (PG_ARGISNULL(1)) {
    fcinfo->isnull = PG_ARGISNULL(0);
    return PG_GETARG_DATUM(0);
  }
  const Bin* bin = (const Bin*)PG_GETARG_POINTER(1);
  Matches* matches = PG_ARGISNULL(0) ? new_matches(context, bin->expansion, metric)
                                     : (Matches*)PG_GETARG_POINTER(0);
  if (bin->expansion != matches->expansion)
    REFUSE(
        "a group has bins of several sketches; expand their subsum_merge, or group by sketch. If "
        "the query builds its one sketch, do that in WITH ... AS MATERIALIZED");
  if (metric.size != matches->metric.size ||
      (metric.size > 0 && memcmp(metric.data, matches->metric.data, metric.size) != 0))
    REFUSE("the metric's name must be the same throughout a group");
  if (condition < PG_NARGS() && (PG_ARGISNULL(condition) || !PG_GETARG_BOOL(condition)))
    PG_RETURN_POINTER(matches);
  if (matches->count == matches->room) {
    matches->bins = repalloc_huge(matches->bins, 2 * matches->room * sizeof(uint64_t));
    matches->room *= 2;
  }
  matches->bins[matches->count++] = bin->number;
  PG_RETURN_POINTER(matches);
}

static Datum estimate(FunctionCallInfo fcinfo, subsum_aggregate aggregate) {
  aggregate_context(fcinfo);
  const Matches* matches = (const Matches*)PG_GETARG_POINTER(0);
  double answer[3];
  subsum_bin_table_estimate(expansion_table(matches->expansion),
                            matches->metric.data == NULL ? SUBSUM_COUNT : aggregate,
                            matches->metric, matches->bins, matches->count, answer, &failure);
  check_failure();
  Datum values[3];
  bool nulls[3];
  for (int field = 0; field < 3; ++field) {
    values[field] = Float8GetDatum(answer[field]);
    nulls[field] = isnan(answer[field]);
  }
  TupleDesc layout = NULL;
  get_call_result_type(fcinfo, NULL, &layout);
  return HeapTupleGetDatum(heap_form_tuple(layout, values, nulls));
}

PG_FUNCTION_INFO_V1(subsum_count_step);
Datum subsum_count_step(PG_FUNCTION_ARGS) { return add_bin(fcinfo, (subsum_view){0}, 2); }

PG_FUNCTION_INFO_V1(subsum_metric_step);
Datum subsum_metric_step(PG_FUNCTION_ARGS) {
  if (PG_ARGISNULL(2)) REFUSE("the metric's name cannot be NULL");
  return add_bin(fcinfo, text_argument(fcinfo, 2), 3);
}

PG_FUNCTION_INFO_V1(subsum_sum_finish);
Datum subsum_sum_finish(PG_FUNCTION_ARGS) { return estimate(fcinfo, SUBSUM_SUM); }

PG_FUNCTION_INFO_V1(subsum_avg_finish);
Datum subsum_avg_finish(PG_FUNCTION_ARGS) { return estimate(fcinfo, SUBSUM_AVG); }
