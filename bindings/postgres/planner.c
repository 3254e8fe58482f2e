// PostgreSQL fetches and decompresses every large value of a whole row before an aggregate sees it.
// So where subsum_build is given one, the planner is asked for a row with NULL in the columns that
// the sketch does not read.
#include "reader.h"

#include <access/htup_details.h>
#include <catalog/pg_aggregate.h>
#include <catalog/pg_type.h>
#include <funcapi.h>
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <optimizer/planner.h>
#include <parser/parse_relation.h>
#include <parser/parsetree.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
#include <utils/typcache.h>

Datum subsum_build_step(PG_FUNCTION_ARGS);

static bool is_build(Oid aggregate) {
  HeapTuple row = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
  if (!HeapTupleIsValid(row)) return false;
  const Oid step = ((Form_pg_aggregate)GETSTRUCT(row))->aggtransfn;
  ReleaseSysCache(row);
  if (strcmp(get_func_name(step), "subsum_build_step") != 0) return false;
  FmgrInfo function;
  fmgr_info(step, &function);
  return function.fn_addr == subsum_build_step;
}

// A row that an outer join made up is NULL, and is not counted. A row of NULLs would be.
static bool has_outer_join(const Query* query) {
  ListCell* cell = NULL;
  foreach (cell, query->rtable) {
    const RangeTblEntry* entry = lfirst(cell);
    if (entry->rtekind == RTE_JOIN && entry->jointype != JOIN_INNER) return true;
  }
  return false;
}

// The attributes that a call reads, counted from 0. False unless its other arguments are valid
// constants; a mistake in them is reported when the query runs.
static bool find_used(const Aggref* call, TupleDesc layout, Bitmapset** used) {
  Datum given[3] = {0};  // The keys, the metrics and the options.
  for (int place = 1; place < list_length(call->args); ++place) {
    const Node* value =
        eval_const_expressions(NULL, (Node*)list_nth_node(TargetEntry, call->args, place)->expr);
    if (place > 3 || !IsA(value, Const)) return false;
    if (!((const Const*)value)->constisnull) given[place - 1] = ((const Const*)value)->constvalue;
  }
  size_t* positions = NULL;
  size_t count = 0;
  if (plan_for(layout, given[0] ? names_in(given[0]) : (subsum_names){0},
               given[1] ? names_in(given[1]) : (subsum_names){0},
               given[2] ? json_in_utf8(given[2]) : (subsum_view){0}, &positions, &count) == NULL) {
    subsum_error_free(failure);
    failure = NULL;
    return false;
  }
  for (size_t at = 0; at < count; ++at) *used = bms_add_member(*used, (int)positions[at]);
  return true;
}

static void narrow_row(Aggref* call, const Query* query) {
  TargetEntry* argument = linitial_node(TargetEntry, call->args);
  const Var* whole = (const Var*)argument->expr;
  if (!IsA(whole, Var) || whole->varattno != 0 || whole->varlevelsup != 0) return;
  RangeTblEntry* table = rt_fetch(whole->varno, query->rtable);
  if ((table->rtekind != RTE_RELATION && table->rtekind != RTE_SUBQUERY) ||
      call->aggdistinct != NIL || argument->ressortgroupref != 0 || has_outer_join(query) ||
      !is_build(call->aggfnoid))
    return;

  const bool is_named = whole->vartype != RECORDOID;
  RowExpr* row = makeNode(RowExpr);
  List* names = NIL;
  expandRTE(table, whole->varno, 0, -1, is_named, &names, &row->args);
  row->row_typeid = whole->vartype;
  row->row_format = COERCE_IMPLICIT_CAST;
  row->colnames = is_named ? NIL : names;
  row->location = whole->location;
  TupleDesc layout = is_named ? lookup_rowtype_tupdesc_copy(whole->vartype, -1)
                              : get_expr_result_tupdesc((Node*)row, false);
  Bitmapset* used = NULL;
  if (layout->natts != list_length(row->args) || !find_used(call, layout, &used)) return;
  ListCell* cell = NULL;
  foreach (cell, row->args) {
    const Node* column = lfirst(cell);
    if (!bms_is_member(foreach_current_index(cell), used))
      lfirst(cell) = makeNullConst(exprType(column), exprTypmod(column), exprCollation(column));
  }
  argument->expr = (Expr*)row;
}

static bool narrow_rows(Node* node, void* query) {
  if (node == NULL) return false;
  if (IsA(node, Query)) return query_tree_walker((Query*)node, narrow_rows, node, 0);
  if (IsA(node, Aggref) && list_length(((Aggref*)node)->args) > 1) narrow_row((Aggref*)node, query);
  return expression_tree_walker(node, narrow_rows, query);
}

static planner_hook_type next_planner = NULL;

static PlannedStmt* plan_query(Query* query, const char* text, int options,
                               ParamListInfo parameters) {
  narrow_rows((Node*)query, NULL);
  return (next_planner != NULL ? next_planner : standard_planner)(query, text, options, parameters);
}

void _PG_init(void) {  // NOLINT(bugprone-reserved-identifier): PostgreSQL looks for this name.
  next_planner = planner_hook;
  planner_hook = plan_query;
}
