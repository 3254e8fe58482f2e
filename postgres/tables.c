// The functions that return rows: subsum_bins, subsum_top and subsum_info.
#include "calls.h"

#include <funcapi.h>
#include <mb/pg_wchar.h>
#include <miscadmin.h>
#include <utils/lsyscache.h>

static ReturnSetInfo* start_rows(FunctionCallInfo fcinfo) {
  InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);  // A copy, which the caller frees.
  return (ReturnSetInfo*)fcinfo->resultinfo;
}

// Each cell is read by the input function of its column's type.
static Datum return_table(ReturnSetInfo* result, const CoreObject* table) {
  AttInMetadata* inputs = TupleDescGetAttInMetadata(result->setDesc);
  char** cells = palloc(result->setDesc->natts * sizeof(char*));
  for (size_t row = 0; row < core_table_rows(table); ++row) {
    CHECK_FOR_INTERRUPTS();
    for (int column = 0; column < result->setDesc->natts; ++column) {
      const CoreText cell = core_table_cell(table, row, column);
      cells[column] = cell.data ? pg_any_to_server(cell.data, (int)cell.size, PG_UTF8) : NULL;
    }
    HeapTuple tuple = BuildTupleFromCStrings(inputs, cells);
    tuplestore_puttuple(result->setResult, tuple);
    heap_freetuple(tuple);
  }
  return (Datum)0;
}

static CoreTexts column_names(TupleDesc layout, int first) {
  CoreText* names = palloc(layout->natts * sizeof(CoreText));
  for (int column = first; column < layout->natts; ++column) {
    const char* name = NameStr(TupleDescAttr(layout, column)->attname);
    names[column - first] = utf8_of(name, strlen(name));
  }
  return (CoreTexts){names, layout->natts - first};
}

// The sketch is the first argument, and the confidence and the time are the last two.
static CoreQuestion question_of(FunctionCallInfo fcinfo) {
  const int last = PG_NARGS() - 1;
  if (PG_ARGISNULL(last - 1)) REFUSE("the confidence cannot be NULL");
  int64_t* at = NULL;
  if (!PG_ARGISNULL(last)) {
    at = palloc(sizeof(int64_t));
    *at = unix_time(PG_GETARG_INT64(last));
  }
  return (CoreQuestion){bytes_of(PG_GETARG_BYTEA_PP(0)), PG_GETARG_FLOAT8(last - 1), at};
}

Datum subsum_bin_in(PG_FUNCTION_ARGS);

static bool is_bin_type(Oid type) {
  Oid input = InvalidOid;
  Oid parameter = InvalidOid;
  FmgrInfo function;
  getTypeInputInfo(type, &input, &parameter);
  fmgr_info(input, &function);
  return function.fn_addr == subsum_bin_in;
}

PG_FUNCTION_INFO_V1(subsum_bins);
Datum subsum_bins(PG_FUNCTION_ARGS) {
  ReturnSetInfo* result = start_rows(fcinfo);
  TupleDesc layout = result->setDesc;
  if (!is_bin_type(TupleDescAttr(layout, 0)->atttypid))
    REFUSE("the column list must start with a subsum_bin, as in AS (bin subsum_bin, country text)");
  if (PG_ARGISNULL(0)) return (Datum)0;
  CoreObject** expansion = owned_by(result->econtext->ecxt_per_query_memory);
  CoreObject** table = owned_by(CurrentMemoryContext);
  check_core(core_bins(question_of(fcinfo), column_names(layout, 1),
                       !PG_ARGISNULL(1) && PG_GETARG_BOOL(1), expansion, table));
  return return_table(result, *table);
}

// It only reads flags, so the C++ side may call it.
static bool must_stop(void) {
  return INTERRUPTS_CAN_BE_PROCESSED() && (QueryCancelPending || ProcDiePending);
}

PG_FUNCTION_INFO_V1(subsum_top);
Datum subsum_top(PG_FUNCTION_ARGS) {
  ReturnSetInfo* result = start_rows(fcinfo);
  if (PG_ARGISNULL(0)) return (Datum)0;
  CoreObject** table = owned_by(CurrentMemoryContext);
  const bool succeeded =
      core_top(question_of(fcinfo), PG_ARGISNULL(1) ? INT_MAX : PG_GETARG_INT32(1),
               names_argument(fcinfo, 2), text_argument(fcinfo, 3), must_stop, table);
  CHECK_FOR_INTERRUPTS();  // So that a timeout is reported in PostgreSQL's own way.
  check_core(succeeded);
  return return_table(result, *table);
}

PG_FUNCTION_INFO_V1(subsum_info);
Datum subsum_info(PG_FUNCTION_ARGS) {
  ReturnSetInfo* result = start_rows(fcinfo);
  TupleDesc declared = NULL;
  get_call_result_type(fcinfo, NULL, &declared);
  CoreObject** table = owned_by(CurrentMemoryContext);
  check_core(core_info(bytes_of(PG_GETARG_BYTEA_PP(0)), column_names(declared, 0), table));
  return return_table(result, *table);
}
