#include "calls.h"

#include <catalog/namespace.h>
#include <catalog/pg_type.h>
#include <datatype/timestamp.h>
#include <lib/stringinfo.h>
#include <mb/pg_wchar.h>
#include <miscadmin.h>
#include <utils/array.h>
#include <utils/jsonb.h>
#include <utils/memutils.h>

PG_MODULE_MAGIC;

subsum_error* failure = NULL;

void check_failure(void) {
  static const int codes[] = {[SUBSUM_BAD_CALL] = ERRCODE_INVALID_PARAMETER_VALUE,
                              [SUBSUM_BAD_DATA] = ERRCODE_DATA_EXCEPTION,
                              [SUBSUM_STOPPED] = ERRCODE_QUERY_CANCELED,
                              [SUBSUM_NO_MEMORY] = ERRCODE_OUT_OF_MEMORY,
                              [SUBSUM_FAULT] = ERRCODE_INTERNAL_ERROR};
  static subsum_error* raised = NULL;  // Kept until the next, since ereport does not return.
  if (failure == NULL) return;
  subsum_error_free(raised);
  raised = failure;
  failure = NULL;
  CHECK_FOR_INTERRUPTS();  // So that a timeout is reported in PostgreSQL's own way.
  const char* message = subsum_error_message(raised);
  message = escaped_text((subsum_view){message, strlen(message)});
  ereport(ERROR, (errcode(codes[subsum_error_cause(raised)]), errmsg("subsum: %s", message)));
}

void empty_owner(Owner* owner) {
  subsum_plan_free(owner->plan);
  subsum_state_free(owner->state);
  subsum_snapshot_free(owner->snapshot);
  subsum_result_free(owner->result);
  if (owner->schema.release != NULL) owner->schema.release(&owner->schema);
  if (owner->rows.release != NULL) owner->rows.release(&owner->rows);
  *owner = (Owner){.callback = owner->callback};
}

static void release(void* owner) { empty_owner(owner); }

Owner* owner_in(MemoryContext context) {
  Owner* owner = MemoryContextAllocZero(context, sizeof(Owner));
  owner->callback.func = release;
  owner->callback.arg = owner;
  MemoryContextRegisterResetCallback(context, &owner->callback);
  return owner;
}

subsum_view bytes_of(const struct varlena* value) {
  return (subsum_view){VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value)};
}

Datum take_bytes(subsum_bytes* made) {
  check_failure();
  const subsum_view content = subsum_bytes_view(made);
  bytea* volatile value = NULL;
  PG_TRY();
  {
    value = palloc(VARHDRSZ + content.size);
    SET_VARSIZE(value, VARHDRSZ + content.size);
    memcpy(VARDATA(value), content.data, content.size);
  }
  PG_FINALLY();
  { subsum_bytes_free(made); }
  PG_END_TRY();
  return PointerGetDatum(value);
}

char* take_text(subsum_bytes* made) {
  const subsum_view text = bytes_of((struct varlena*)DatumGetPointer(take_bytes(made)));
  return pg_any_to_server(pnstrdup(text.data, text.size), (int)text.size, PG_UTF8);
}

// Appends as much as the database's encoding can take, and returns how many bytes that was.
static int append_clean_start(StringInfo text, const char* data, int size) {
  const int encoding = GetDatabaseEncoding();
  size = pg_encoding_verifymbstr(PG_UTF8, data, size);
  if (encoding == PG_UTF8 || encoding == PG_SQL_ASCII || size == 0) {
    appendBinaryStringInfo(text, data, size);
    return size;
  }
  const Oid conversion = FindDefaultConversionProc(PG_UTF8, encoding);
  if (!OidIsValid(conversion)) REFUSE("the database's encoding has no conversion from UTF-8");
  enlargeStringInfo(text, size * MAX_CONVERSION_GROWTH);
  char* end = text->data + text->len;
  size = pg_do_encoding_conversion_buf(conversion, PG_UTF8, encoding, (unsigned char*)data, size,
                                       (unsigned char*)end, text->maxlen - text->len, true);
  text->len += (int)strlen(end);
  return size;
}

char* escaped_text(subsum_view key) {
  if (key.size > MaxAllocSize / 8) REFUSE("a key is too long to show");
  StringInfoData text = {palloc0(key.size + 1), 0, (int)key.size + 1, 0};
  for (size_t at = 0; at < key.size; ++at) {
    at += append_clean_start(&text, key.data + at, (int)(key.size - at));
    if (at < key.size) appendStringInfo(&text, "\\x%02x", (unsigned char)key.data[at]);
  }
  return text.data;
}

subsum_view utf8_of(const char* data, size_t size) {
  if (GetDatabaseEncoding() == PG_UTF8) return (subsum_view){data, size};
  const char* converted = pg_server_to_any(data, (int)size, PG_UTF8);
  return (subsum_view){converted, converted == data ? size : strlen(converted)};
}

bool is_absent(FunctionCallInfo fcinfo, int argument) {
  return argument >= PG_NARGS() || PG_ARGISNULL(argument);
}

static subsum_view text_of(Datum datum) {
  const subsum_view content = bytes_of(PG_DETOAST_DATUM_PACKED(datum));
  return utf8_of(content.data, content.size);
}

subsum_view text_argument(FunctionCallInfo fcinfo, int argument) {
  return is_absent(fcinfo, argument) ? (subsum_view){0} : text_of(PG_GETARG_DATUM(argument));
}

subsum_view json_in_utf8(Datum jsonb) {
  const char* json = JsonbToCString(NULL, &DatumGetJsonbP(jsonb)->root, 0);
  return utf8_of(json, strlen(json));
}

subsum_view json_argument(FunctionCallInfo fcinfo, int argument) {
  return is_absent(fcinfo, argument) ? (subsum_view){0} : json_in_utf8(PG_GETARG_DATUM(argument));
}

subsum_names names_in(Datum array) {
  Datum* elements = NULL;
  int count = 0;
  deconstruct_array(DatumGetArrayTypeP(array), TEXTOID, -1, false, TYPALIGN_INT, &elements, NULL,
                    &count);
  subsum_view* names = palloc(count * sizeof(subsum_view));
  for (int name = 0; name < count; ++name) names[name] = text_of(elements[name]);
  return (subsum_names){names, count};
}

subsum_names names_argument(FunctionCallInfo fcinfo, int argument) {
  return is_absent(fcinfo, argument) ? (subsum_names){0} : names_in(PG_GETARG_DATUM(argument));
}

bool to_unix_time(int64 timestamp, int64_t* microseconds) {
  const int64 year_1 = -730119 * USECS_PER_DAY;
  const int64 year_10000 = 2921940 * USECS_PER_DAY;
  if (timestamp < year_1 || timestamp >= year_10000) return false;
  *microseconds = timestamp + (POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE) * USECS_PER_DAY;
  return true;
}

MemoryContext aggregate_context(FunctionCallInfo fcinfo) {
  MemoryContext context = NULL;
  if (!AggCheckCallContext(fcinfo, &context)) REFUSE("this function is only part of an aggregate");
  return context;
}
