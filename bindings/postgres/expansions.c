#include "expansions.h"

#include <catalog/pg_type.h>
#include <common/hashfn.h>
#include <funcapi.h>
#include <miscadmin.h>
#include <utils/guc.h>
#include <utils/hsearch.h>
#include <utils/lsyscache.h>

#include "keys.h"
#include "questions.h"

enum { kGroupedArgument = 1, kConfidenceArgument, kAtArgument };

typedef struct Expansion {
  uint64_t id;  // A hash of the arguments, since a rescan must give the same bins.
  subsum_bin_table* table;
  size_t holders;  // Each is a callback on a query's memory.
} Expansion;

static HTAB* open_expansions(void) {
  static HTAB* expansions = NULL;
  const HASHCTL sizes = {.keysize = sizeof(uint64_t), .entrysize = sizeof(Expansion)};
  if (expansions == NULL)
    expansions = hash_create("subsum expansions", 16, &sizes, HASH_ELEM | HASH_BLOBS);
  return expansions;
}

static void let_go(void* held) {
  Expansion* expansion = held;
  if (--expansion->holders > 0) return;
  subsum_bin_table_free(expansion->table);
  hash_search(open_expansions(), &expansion->id, HASH_REMOVE, NULL);
}

// A new one has no table yet.
static Expansion* hold_expansion(uint64_t id, MemoryContext holder) {
  MemoryContextCallback* callback = MemoryContextAlloc(holder, sizeof(MemoryContextCallback));
  bool is_known = false;
  Expansion* expansion = hash_search(open_expansions(), &id, HASH_ENTER, &is_known);
  if (!is_known) *expansion = (Expansion){id, NULL, 0};
  ++expansion->holders;
  *callback = (MemoryContextCallback){.func = let_go, .arg = expansion};
  MemoryContextRegisterResetCallback(holder, callback);
  return expansion;
}

const subsum_bin_table* expansion_table(uint64_t id) {
  const Expansion* expansion = hash_search(open_expansions(), &id, HASH_FIND, NULL);
  if (expansion == NULL || expansion->table == NULL)
    REFUSE("bins last only for the query that calls subsum_bins; store the sketch");
  return expansion->table;
}

static uint64_t hashed(uint64_t hash, subsum_view bytes) {
  return hash_bytes_extended((const unsigned char*)bytes.data, (int)bytes.size, hash);
}

static uint64_t expansion_id(FunctionCallInfo fcinfo, subsum_names columns) {
  uint64_t id = hashed(0, bytes_of(PG_GETARG_BYTEA_PP(0)));
  for (int argument = kGroupedArgument; argument <= kAtArgument; ++argument) {
    const bool is_null = PG_ARGISNULL(argument);
    const Datum value[] = {is_null, is_null ? 0 : PG_GETARG_DATUM(argument)};
    id = hashed(id, (subsum_view){(const char*)value, sizeof value});
  }
  for (size_t column = 0; column < columns.count; ++column) id = hashed(id, columns.items[column]);
  return id;
}

static bool is_bin_type(Oid type) {
  Oid input = InvalidOid;
  Oid parameter = InvalidOid;
  FmgrInfo function;
  getTypeInputInfo(type, &input, &parameter);
  fmgr_info(input, &function);
  return function.fn_addr == subsum_bin_in;
}

// Each cell is read by the input function of its column's type.
static void return_bins(ReturnSetInfo* result, const Expansion* expansion, const Oid* types) {
  AttInMetadata* inputs = TupleDescGetAttInMetadata(result->setDesc);
  char** cells = palloc(result->setDesc->natts * sizeof(char*));
  for (size_t row = 0; row < subsum_bin_table_size(expansion->table); ++row) {
    CHECK_FOR_INTERRUPTS();
    cells[0] = psprintf(UINT64_FORMAT ":%zu", expansion->id, row);
    for (int column = 0; column < result->setDesc->natts - 1; ++column) {
      const subsum_view key = subsum_bin_table_value(expansion->table, row, column);
      cells[1 + column] = key.data != NULL ? input_text(key, types[column]) : NULL;
    }
    HeapTuple tuple = BuildTupleFromCStrings(inputs, cells);
    tuplestore_puttuple(result->setResult, tuple);
    heap_freetuple(tuple);
  }
}

PG_FUNCTION_INFO_V1(subsum_bins);
Datum subsum_bins(PG_FUNCTION_ARGS) {
  ReturnSetInfo* result = start_rows(fcinfo);
  TupleDesc layout = result->setDesc;
  if (!is_bin_type(TupleDescAttr(layout, 0)->atttypid))
    REFUSE("the column list must start with a subsum_bin, as in AS (bin subsum_bin, country text)");
  if (PG_ARGISNULL(0)) return (Datum)0;

  subsum_view* names = palloc(layout->natts * sizeof(subsum_view));
  Oid* types = palloc(layout->natts * sizeof(Oid));
  const subsum_names columns = {names, layout->natts - 1};
  bool needs_zone = false;
  for (size_t column = 0; column < columns.count; ++column) {
    Form_pg_attribute listed = TupleDescAttr(layout, 1 + column);
    names[column] = utf8_of(NameStr(listed->attname), strlen(NameStr(listed->attname)));
    types[column] = getBaseType(listed->atttypid);
    needs_zone |= types[column] == TIMESTAMPTZOID;
  }

  const double confidence = question_of(fcinfo, kConfidenceArgument).confidence;
  Expansion* expansion =
      hold_expansion(expansion_id(fcinfo, columns), result->econtext->ecxt_per_query_memory);
  const subsum_snapshot* snapshot =
      expansion->table == NULL || needs_zone ? open_snapshot(fcinfo, kAtArgument)->snapshot : NULL;
  if (expansion->table == NULL) {
    const bool grouped = !PG_ARGISNULL(kGroupedArgument) && PG_GETARG_BOOL(kGroupedArgument);
    expansion->table = subsum_bin_table_open(snapshot, columns, grouped, confidence, &failure);
    check_failure();
  }
  const int level = needs_zone ? read_times_in(time_zone_of(snapshot)) : 0;
  return_bins(result, expansion, types);
  if (needs_zone) AtEOXact_GUC(true, level);
  return (Datum)0;
}
