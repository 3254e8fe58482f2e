#include "reader.h"

#include <access/htup_details.h>
#include <catalog/pg_type.h>
#include <datatype/timestamp.h>
#include <utils/builtins.h>
#include <utils/date.h>
#include <utils/datum.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>

enum { kRowArgument = 1, kKeysArgument, kMetricsArgument, kOptionsArgument, kMostArguments };

typedef struct Column {
  size_t position;
  Oid type;
  FmgrInfo output;
} Column;

struct Reader {
  NullableDatum arguments[kMostArguments];  // Copies of those after the row.
  Oid row_type;
  int32 row_typmod;
  TupleDesc layout;
  CoreObject** plan;
  size_t width;
  Column* columns;
  CoreValue* row;
  Datum* values;
  bool* nulls;
};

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

  CoreText* names = palloc(layout->natts * sizeof(CoreText));
  size_t* live = palloc(layout->natts * sizeof(size_t));
  size_t count = 0;
  for (int position = 0; position < layout->natts; ++position) {
    if (TupleDescAttr(layout, position)->attisdropped) continue;
    const char* name = NameStr(TupleDescAttr(layout, position)->attname);
    names[count] = utf8_of(name, strlen(name));
    live[count++] = position;
  }
  const CoreTexts keys = names_argument(fcinfo, kKeysArgument);
  const CoreTexts metrics = names_argument(fcinfo, kMetricsArgument);
  size_t* found = palloc((keys.size + metrics.size + 1) * sizeof(size_t));
  reader->plan = owned_by(CurrentMemoryContext);
  check_core(core_plan((CoreTexts){names, count}, keys, metrics,
                       json_argument(fcinfo, kOptionsArgument), found, &reader->width,
                       reader->plan));

  reader->columns = palloc(reader->width * sizeof(Column));
  reader->row = palloc(reader->width * sizeof(CoreValue));
  for (size_t at = 0; at < reader->width; ++at) {
    Column* column = &reader->columns[at];
    column->position = live[found[at]];
    column->type = getBaseType(TupleDescAttr(layout, column->position)->atttypid);
    Oid output = InvalidOid;
    bool is_varlena = false;
    getTypeOutputInfo(column->type, &output, &is_varlena);
    fmgr_info(output, &column->output);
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

CoreObject* reader_plan(const Reader* reader) { return *reader->plan; }

static CoreValue value_of(Column* column, Datum value) {
  switch (column->type) {
    case TEXTOID:
    case VARCHAROID:
    case BPCHAROID: {
      CoreText content = bytes_of(PG_DETOAST_DATUM_PACKED(value));
      if (column->type == BPCHAROID)
        content.size = bpchartruelen((char*)content.data, (int)content.size);
      return (CoreValue){kValueText, .text = utf8_of(content.data, content.size)};
    }
    case INT2OID:
      return (CoreValue){kValueInteger, .integer = DatumGetInt16(value)};
    case INT4OID:
      return (CoreValue){kValueInteger, .integer = DatumGetInt32(value)};
    case INT8OID:
      return (CoreValue){kValueInteger, .integer = DatumGetInt64(value)};
    case BOOLOID:
      return (CoreValue){kValueBoolean, .integer = DatumGetBool(value)};
    case FLOAT4OID:
      return (CoreValue){kValueFloat, .real = DatumGetFloat4(value)};
    case FLOAT8OID:
      return (CoreValue){kValueDouble, .real = DatumGetFloat8(value)};
    case DATEOID:
      return (CoreValue){kValueDate, .integer = unix_time(date2timestamp_opt_overflow(
                                         DatumGetDateADT(value), NULL))};
    case TIMESTAMPOID:
      return (CoreValue){kValueLocalTime, .integer = unix_time(DatumGetInt64(value))};
    case TIMESTAMPTZOID:
      return (CoreValue){kValueInstant, .integer = unix_time(DatumGetInt64(value))};
    default: {
      const char* printed = OutputFunctionCall(&column->output, value);
      return (CoreValue){column->type == NUMERICOID ? kValueDecimal : kValueText,
                         .text = utf8_of(printed, strlen(printed))};
    }
  }
}

const CoreValue* read_row(Reader* reader, FunctionCallInfo fcinfo) {
  HeapTupleHeader row = PG_GETARG_HEAPTUPLEHEADER(kRowArgument);
  HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(row), .t_data = row};
  heap_deform_tuple(&tuple, reader->layout, reader->values, reader->nulls);
  for (size_t at = 0; at < reader->width; ++at) {
    Column* column = &reader->columns[at];
    reader->row[at] = reader->nulls[column->position]
                          ? (CoreValue){.kind = kValueNull}
                          : value_of(column, reader->values[column->position]);
  }
  return reader->row;
}
