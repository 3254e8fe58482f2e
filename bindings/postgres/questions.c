// subsum_query_json, subsum_top, subsum_info and subsum_info_json.
#include "questions.h"

#include <catalog/pg_type.h>
#include <funcapi.h>
#include <miscadmin.h>
#include <utils/array.h>
#include <utils/builtins.h>
#include <utils/fmgroids.h>
#include <utils/jsonb.h>

#include "keys.h"

Owner* open_snapshot(FunctionCallInfo fcinfo, int at) {
  int64_t time = 0;
  const bool has_time = !is_absent(fcinfo, at);
  if (has_time && !to_unix_time(PG_GETARG_INT64(at), &time))
    REFUSE("a time must be in the years 1 to 9999");
  Owner* owner = owner_in(CurrentMemoryContext);
  owner->snapshot =
      subsum_snapshot_open(bytes_of(PG_GETARG_BYTEA_PP(0)), has_time ? &time : NULL, &failure);
  check_failure();
  return owner;
}

// It only reads flags, so the library may call it.
static bool must_stop(void* context) {
  return INTERRUPTS_CAN_BE_PROCESSED() && (QueryCancelPending || ProcDiePending);
}

subsum_question question_of(FunctionCallInfo fcinfo, int confidence) {
  if (PG_ARGISNULL(confidence)) REFUSE("the confidence cannot be NULL");
  return (subsum_question){PG_GETARG_FLOAT8(confidence), must_stop, NULL};
}

ReturnSetInfo* start_rows(FunctionCallInfo fcinfo) {
  InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);  // A copy, which the caller frees.
  return (ReturnSetInfo*)fcinfo->resultinfo;
}

PG_FUNCTION_INFO_V1(subsum_query_json);
Datum subsum_query_json(PG_FUNCTION_ARGS) {
  if (PG_ARGISNULL(0) || PG_ARGISNULL(1)) PG_RETURN_NULL();
  const subsum_question question = question_of(fcinfo, 2);
  Owner* owner = open_snapshot(fcinfo, 3);
  owner->result =
      subsum_snapshot_query(owner->snapshot, text_argument(fcinfo, 1), &question, &failure);
  check_failure();
  const char* note = NULL;
  for (size_t number = 0; (note = subsum_result_note(owner->result, number)) != NULL; ++number)
    ereport(NOTICE, (errmsg("subsum: %s", escaped_text((subsum_view){note, strlen(note)}))));
  const char* json = take_text(subsum_result_json(owner->result, &failure));
  empty_owner(owner);
  PG_RETURN_TEXT_P(cstring_to_text(json));
}

static bool is_null_at(const struct ArrowArray* column, int64_t row) {
  return column->null_count > 0 &&
         (((const uint8*)column->buffers[0])[row / 8] >> row % 8 & 1) == 0;
}

// The first `width` columns of a row, which are text, as a text[].
static Datum key_at(const struct ArrowArray* rows, int width, int64_t row) {
  Datum* values = palloc0(width * sizeof(Datum));
  bool* nulls = palloc(width * sizeof(bool));
  for (int place = 0; place < width; ++place) {
    const struct ArrowArray* column = rows->children[place];
    const int64_t* offsets = (const int64_t*)column->buffers[1] + row;
    const subsum_view key = {(const char*)column->buffers[2] + offsets[0], offsets[1] - offsets[0]};
    nulls[place] = is_null_at(column, row);
    values[place] = CStringGetTextDatum(escaped_text(key));
  }
  return PointerGetDatum(
      construct_md_array(values, nulls, 1, &width, (int[]){1}, TEXTOID, -1, false, TYPALIGN_INT));
}

PG_FUNCTION_INFO_V1(subsum_top);
Datum subsum_top(PG_FUNCTION_ARGS) {
  enum { kEstimates = 3, kNumbers = 6 };  // The estimate and the rank, each with its bounds.
  ReturnSetInfo* result = start_rows(fcinfo);
  if (PG_ARGISNULL(0)) return (Datum)0;
  const subsum_question question = question_of(fcinfo, 4);
  const int k = PG_ARGISNULL(1) ? INT_MAX : PG_GETARG_INT32(1);
  if (k < 1) REFUSE("k must be at least 1, not %d", k);
  Owner* owner = open_snapshot(fcinfo, 5);
  owner->result = subsum_snapshot_top(owner->snapshot, k, names_argument(fcinfo, 2),
                                      text_argument(fcinfo, 3), &question, &failure);
  check_failure();
  subsum_result_arrow(owner->result, &owner->schema, &owner->rows, &failure);
  check_failure();

  const int keys = (int)owner->rows.n_children - kNumbers;
  for (int64_t row = 0; row < owner->rows.length; ++row) {
    CHECK_FOR_INTERRUPTS();
    Datum values[1 + kNumbers] = {key_at(&owner->rows, keys, row)};
    bool nulls[1 + kNumbers] = {false};
    for (int place = 0; place < kNumbers; ++place) {
      const struct ArrowArray* column = owner->rows.children[keys + place];
      nulls[1 + place] = is_null_at(column, row);
      values[1 + place] = place < kEstimates
                              ? Float8GetDatum(((const double*)column->buffers[1])[row])
                              : Int32GetDatum(((const int64_t*)column->buffers[1])[row]);
    }
    tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
  }
  empty_owner(owner);
  return (Datum)0;
}

static char* info_text(const subsum_snapshot* snapshot) {
  return take_text(subsum_snapshot_info(snapshot, &failure));
}

static Datum info_jsonb(const subsum_snapshot* snapshot) {
  return DirectFunctionCall1(jsonb_in, CStringGetDatum(info_text(snapshot)));
}

// A member of the info, as an input function reads it. NULL for null.
static char* info_member(Datum info, const char* name) {
  const JsonbValue* value =
      getKeyJsonValueFromContainer(&DatumGetJsonbP(info)->root, name, (int)strlen(name), NULL);
  if (value == NULL || value->type == jbvNull) return NULL;
  if (value->type == jbvString) return pnstrdup(value->val.string.val, value->val.string.len);
  if (value->type == jbvBool) return pstrdup(value->val.boolean ? "true" : "false");
  if (value->type == jbvNumeric)
    return DatumGetCString(DirectFunctionCall1(numeric_out, NumericGetDatum(value->val.numeric)));
  JsonbContainer* list = value->val.binary.data;
  const int count = (int)JsonContainerSize(list);
  Datum* names = palloc(count * sizeof(Datum));
  for (int place = 0; place < count; ++place) {
    const JsonbValue* item = getIthJsonbValueFromContainer(list, place);
    names[place] =
        PointerGetDatum(cstring_to_text_with_len(item->val.string.val, item->val.string.len));
  }
  return OidOutputFunctionCall(F_ARRAY_OUT, PointerGetDatum(construct_array(
                                                names, count, TEXTOID, -1, false, TYPALIGN_INT)));
}

char* time_zone_of(const subsum_snapshot* snapshot) {
  return info_member(info_jsonb(snapshot), "time_zone");
}

PG_FUNCTION_INFO_V1(subsum_info);
Datum subsum_info(PG_FUNCTION_ARGS) {
  ReturnSetInfo* result = start_rows(fcinfo);
  TupleDesc declared = NULL;
  get_call_result_type(fcinfo, NULL, &declared);
  const Datum info = info_jsonb(open_snapshot(fcinfo, 1)->snapshot);
  char** cells = palloc(declared->natts * sizeof(char*));
  for (int column = 0; column < declared->natts; ++column)
    cells[column] = info_member(info, NameStr(TupleDescAttr(declared, column)->attname));
  tuplestore_puttuple(result->setResult,
                      BuildTupleFromCStrings(TupleDescGetAttInMetadata(result->setDesc), cells));
  return (Datum)0;
}

PG_FUNCTION_INFO_V1(subsum_info_json);
Datum subsum_info_json(PG_FUNCTION_ARGS) {
  PG_RETURN_TEXT_P(cstring_to_text(info_text(open_snapshot(fcinfo, 1)->snapshot)));
}
