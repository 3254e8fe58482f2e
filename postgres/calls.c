#include "calls.h"

#include <catalog/pg_type.h>
#include <datatype/timestamp.h>
#include <mb/pg_wchar.h>
#include <utils/array.h>
#include <utils/jsonb.h>

PG_MODULE_MAGIC;

void check_core(bool succeeded) {
  static const int codes[] = {[kCoreBadCall] = ERRCODE_INVALID_PARAMETER_VALUE,
                              [kCoreBadData] = ERRCODE_DATA_EXCEPTION,
                              [kCoreNoMemory] = ERRCODE_OUT_OF_MEMORY,
                              [kCoreFault] = ERRCODE_INTERNAL_ERROR};
  if (succeeded) return;
  const char* message = NULL;
  const int code = codes[core_failure(&message)];
  message = pg_any_to_server(message, (int)strlen(message), PG_UTF8);
  ereport(ERROR, (errcode(code), errmsg("subsum: %s", message)));
}

typedef struct Owner {
  MemoryContextCallback callback;
  CoreObject* object;
} Owner;

static void release(void* owner) { core_release(((Owner*)owner)->object); }

CoreObject** owned_by(MemoryContext context) {
  Owner* owner = MemoryContextAllocZero(context, sizeof(Owner));
  owner->callback.func = release;
  owner->callback.arg = owner;
  MemoryContextRegisterResetCallback(context, &owner->callback);
  return &owner->object;
}

CoreText bytes_of(const struct varlena* value) {
  return (CoreText){VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value)};
}

Datum take_bytes(CoreObject** bytes) {
  const CoreText content = core_bytes(*bytes);
  bytea* value = palloc(VARHDRSZ + content.size);
  SET_VARSIZE(value, VARHDRSZ + content.size);
  memcpy(VARDATA(value), content.data, content.size);
  core_release(*bytes);
  *bytes = NULL;
  return PointerGetDatum(value);
}

CoreText utf8_of(const char* data, size_t size) {
  if (GetDatabaseEncoding() == PG_UTF8) return (CoreText){data, size};
  const char* converted = pg_server_to_any(data, (int)size, PG_UTF8);
  return (CoreText){converted, converted == data ? size : strlen(converted)};
}

static bool is_absent(FunctionCallInfo fcinfo, int argument) {
  return argument >= PG_NARGS() || PG_ARGISNULL(argument);
}

static CoreText text_of(Datum datum) {
  const CoreText content = bytes_of(PG_DETOAST_DATUM_PACKED(datum));
  return utf8_of(content.data, content.size);
}

CoreText text_argument(FunctionCallInfo fcinfo, int argument) {
  return is_absent(fcinfo, argument) ? (CoreText){0} : text_of(PG_GETARG_DATUM(argument));
}

CoreText json_argument(FunctionCallInfo fcinfo, int argument) {
  if (is_absent(fcinfo, argument)) return (CoreText){0};
  const char* json = JsonbToCString(NULL, &PG_GETARG_JSONB_P(argument)->root, 0);
  return utf8_of(json, strlen(json));
}

CoreTexts names_argument(FunctionCallInfo fcinfo, int argument) {
  if (is_absent(fcinfo, argument)) return (CoreTexts){0};
  Datum* elements = NULL;
  int count = 0;
  deconstruct_array(PG_GETARG_ARRAYTYPE_P(argument), TEXTOID, -1, false, TYPALIGN_INT, &elements,
                    NULL, &count);
  CoreText* names = palloc(count * sizeof(CoreText));
  for (int name = 0; name < count; ++name) names[name] = text_of(elements[name]);
  return (CoreTexts){names, count};
}

int64_t unix_time(int64 timestamp) {
  const int64 year_1 = -730119 * USECS_PER_DAY;
  const int64 year_10000 = 2921940 * USECS_PER_DAY;
  if (timestamp < year_1 || timestamp >= year_10000)
    REFUSE("a time must be in the years 1 to 9999");
  return timestamp + (POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE) * USECS_PER_DAY;
}

MemoryContext aggregate_context(FunctionCallInfo fcinfo) {
  MemoryContext context = NULL;
  if (!AggCheckCallContext(fcinfo, &context)) REFUSE("this function is only part of an aggregate");
  return context;
}
