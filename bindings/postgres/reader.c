#include "reader.h"

#include <access/htup_details.h>
#include <utils/datum.h>
#include <utils/typcache.h>

#include "keys.h"

enum { kRowArgument = 1, kKeysArgument, kMetricsArgument, kOptionsArgument, kMostArguments };

typedef struct Column {
  size_t position;
  Speller speller;
} Column;

struct Reader {
  NullableDatum arguments[kMostArguments];  // Copies of those after the row.
  Oid row_type;
  int32 row_typmod;
  TupleDesc layout;
  subsum_plan* plan;
  size_t width;
  Column* columns;
  subsum_value* row;
  Datum* values;
  bool* nulls;
};

subsum_plan* plan_for(TupleDesc layout, subsum_names keys, subsum_names metrics,
                      subsum_view options, size_t** positions, size_t* count) {
  subsum_view* names = palloc(layout->natts * sizeof(subsum_view));
  size_t* live = palloc(layout->natts * sizeof(size_t));
  size_t width = 0;
  for (int position = 0; position < layout->natts; ++position) {
    if (TupleDescAttr(layout, position)->attisdropped) continue;
    const char* name = NameStr(TupleDescAttr(layout, position)->attname);
    names[width] = utf8_of(name, strlen(name));
    live[width++] = position;
  }
  Owner* owner = owner_in(CurrentMemoryContext);
  owner->plan =
      subsum_plan_for_rows((subsum_names){names, width}, keys, metrics, options, &failure);
  if (owner->plan == NULL) return NULL;
  const size_t* found = subsum_plan_positions(owner->plan, count);
  *positions = palloc(*count * sizeof(size_t));
  for (size_t at = 0; at < *count; ++at) (*positions)[at] = live[found[at]];
  return owner->plan;
}

static Reader* new_reader(FunctionCallInfo fcinfo) {
  Reader* reader = palloc0(sizeof(Reader));
  for (int argument = kKeysArgument; argument < PG_NARGS(); ++argument) {
    reader->arguments[argument].isnull = PG_ARGISNULL(argument);
    if (!PG_ARGISNULL(argument))
      reader->arguments[argument].value =
          PointerGetDatum(PG_DETOAST_DATUM_COPY(PG_GETARG_DATUM(argument)));
  }
  HeapTupleHeader row = PG_GETARG_HEAPTUPLEHEADER(kRowArgument);
  reader->row_type = HeapTupleHeaderGetTypeId(row);
  reader->row_typmod = HeapTupleHeaderGetTypMod(row);
  TupleDesc layout = reader->layout =
      lookup_rowtype_tupdesc_copy(reader->row_type, reader->row_typmod);
  reader->values = palloc(layout->natts * sizeof(Datum));
  reader->nulls = palloc(layout->natts * sizeof(bool));

  size_t* positions = NULL;
  reader->plan = plan_for(layout, names_argument(fcinfo, kKeysArgument),
                          names_argument(fcinfo, kMetricsArgument),
                          json_argument(fcinfo, kOptionsArgument), &positions, &reader->width);
  check_failure();
  reader->columns = palloc(reader->width * sizeof(Column));
  reader->row = palloc(reader->width * sizeof(subsum_value));
  for (size_t at = 0; at < reader->width; ++at) {
    reader->columns[at].position = positions[at];
    init_speller(&reader->columns[at].speller, TupleDescAttr(layout, positions[at])->atttypid);
  }
  return reader;
}

bool reader_suits(const Reader* reader, FunctionCallInfo fcinfo) {
  for (int argument = kKeysArgument; argument < PG_NARGS(); ++argument) {
    const NullableDatum ours = reader->arguments[argument];
    if (ours.isnull != PG_ARGISNULL(argument)) return false;
    if (!ours.isnull && !datum_image_eq(ours.value, PG_GETARG_DATUM(argument), false, -1))
      return false;
  }
  HeapTupleHeader row = PG_GETARG_HEAPTUPLEHEADER(kRowArgument);
  return HeapTupleHeaderGetTypeId(row) == reader->row_type &&
         HeapTupleHeaderGetTypMod(row) == reader->row_typmod;
}

Reader* reader_for(FunctionCallInfo fcinfo) {
  FmgrInfo* function = fcinfo->flinfo;
  if (function->fn_extra == NULL || !reader_suits(function->fn_extra, fcinfo)) {
    MemoryContext outer = MemoryContextSwitchTo(function->fn_mcxt);
    function->fn_extra = new_reader(fcinfo);
    MemoryContextSwitchTo(outer);
  }
  return function->fn_extra;
}

subsum_plan* reader_plan(const Reader* reader) { return reader->plan; }

const subsum_value* read_row(Reader* reader, FunctionCallInfo fcinfo) {
  HeapTupleHeader row = PG_GETARG_HEAPTUPLEHEADER(kRowArgument);
  HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(row), .t_data = row};
  heap_deform_tuple(&tuple, reader->layout, reader->values, reader->nulls);
  for (size_t at = 0; at < reader->width; ++at) {
    Column* column = &reader->columns[at];
    reader->row[at] = reader->nulls[column->position]
                          ? (subsum_value){.type = SUBSUM_NULL}
                          : spelled_value(&column->speller, reader->values[column->position]);
  }
  return reader->row;
}
