// The C API from plain C. Every handle is freed, so that a sanitizer finds any leak.
#include <subsum/subsum.h>

#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define CHECK(holds) ((holds) ? (void)0 : fail(__LINE__, #holds))

// The call, which is given `&error`, must fail in this way.
#define CHECK_FAILS(call, cause, words)          \
  do {                                           \
    subsum_error* error = NULL;                  \
    CHECK(!(call));                              \
    CHECK(subsum_error_cause(error) == (cause)); \
    check_message(__LINE__, error, words);       \
    subsum_error_free(error);                    \
  } while (0)

static void fail(int line, const char* check) {
  fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, line, check);
  exit(1);
}

static void check_message(int line, const subsum_error* error, const char* words) {
  if (strstr(subsum_error_message(error), words) == NULL) fail(line, subsum_error_message(error));
}

static const subsum_view kNone = {NULL, 0};
static const subsum_names kNoNames = {NULL, 0};

static subsum_view text(const char* string) { return (subsum_view){string, strlen(string)}; }

static bool is_text(subsum_view view, const char* string) {
  return view.data != NULL && view.size == strlen(string) &&
         memcmp(view.data, string, view.size) == 0;
}

// Rows of the key `id`, which is `first + row`, and the metric `cost`, which is 2.
enum { kRows = 1500 };

typedef struct Rows {
  int64_t ids[kRows];
  double costs[kRows];
  const void* buffers[2][2];
  const void* no_validity;
  struct ArrowArray columns[2];
  struct ArrowArray* children[2];
  struct ArrowArray keys;
  struct ArrowArray metrics;
} Rows;

static void fill_rows(Rows* rows, int64_t first) {
  for (int row = 0; row < kRows; ++row) {
    rows->ids[row] = first + row;
    rows->costs[row] = 2;
  }
  rows->no_validity = NULL;
  for (int place = 0; place < 2; ++place) {
    rows->buffers[place][0] = NULL;
    rows->buffers[place][1] = place == 0 ? (void*)rows->ids : (void*)rows->costs;
    rows->columns[place] =
        (struct ArrowArray){.length = kRows, .n_buffers = 2, .buffers = rows->buffers[place]};
    rows->children[place] = &rows->columns[place];
    *(place == 0 ? &rows->keys : &rows->metrics) =
        (struct ArrowArray){.length = kRows,
                            .n_buffers = 1,
                            .buffers = &rows->no_validity,
                            .n_children = 1,
                            .children = &rows->children[place]};
  }
}

static subsum_plan* batch_plan(const char* options, subsum_error** error) {
  struct ArrowSchema id = {.format = "l", .name = "id"};
  struct ArrowSchema cost = {.format = "g", .name = "cost"};
  struct ArrowSchema* fields[] = {&id, &cost};
  const struct ArrowSchema keys = {.format = "+s", .n_children = 1, .children = &fields[0]};
  const struct ArrowSchema metrics = {.format = "+s", .n_children = 1, .children = &fields[1]};
  return subsum_plan_for_batches(&keys, &metrics, text(options), error);
}

static subsum_state* state_of_rows(const subsum_plan* plan, uint64_t worker, int64_t first) {
  Rows rows;
  fill_rows(&rows, first);
  subsum_state* state = subsum_state_new(plan, &worker, 1, NULL);
  CHECK(subsum_add_batch(&state, 1, plan, &rows.keys, &rows.metrics, NULL));
  return state;
}

// It frees the state.
static subsum_snapshot* snapshot_of(subsum_state* state) {
  subsum_bytes* sketch = subsum_state_finish(state, NULL);
  subsum_state_free(state);
  subsum_snapshot* snapshot = subsum_snapshot_open(subsum_bytes_view(sketch), NULL, NULL);
  subsum_bytes_free(sketch);
  CHECK(snapshot != NULL);
  return snapshot;
}

static subsum_snapshot* snapshot_of_rows(const char* options, uint64_t worker) {
  subsum_plan* plan = batch_plan(options, NULL);
  subsum_state* state = state_of_rows(plan, worker, 0);
  subsum_plan_free(plan);
  return snapshot_of(state);
}

static subsum_bytes* json_answer(const subsum_snapshot* snapshot, const char* sql) {
  subsum_result* result = subsum_snapshot_query(snapshot, text(sql), NULL, NULL);
  subsum_bytes* json = subsum_result_json(result, NULL);
  subsum_result_free(result);
  CHECK(json != NULL);
  return json;
}

static bool answer_has(const subsum_snapshot* snapshot, const char* sql, const char* part) {
  subsum_bytes* json = json_answer(snapshot, sql);
  const bool has = strstr(subsum_bytes_view(json).data, part) != NULL;
  subsum_bytes_free(json);
  return has;
}

static void test_each_row_may_go_to_its_own_state(void) {
  subsum_plan* plan = batch_plan("{}", NULL);
  subsum_state* thirds[3];
  subsum_state* states[kRows];
  for (int third = 0; third < 3; ++third) thirds[third] = subsum_state_new(plan, NULL, 0, NULL);
  for (int row = 0; row < kRows; ++row) states[row] = thirds[row < 600 ? 0 : 1 + row % 2];
  Rows rows;
  fill_rows(&rows, 0);
  const size_t empty = subsum_state_memory(thirds[0]);
  CHECK(subsum_add_batch(states, kRows, plan, &rows.keys, &rows.metrics, NULL));
  CHECK(subsum_state_memory(thirds[0]) > empty);
  CHECK_FAILS(subsum_add_batch(states, 2, plan, &rows.keys, &rows.metrics, &error), SUBSUM_BAD_CALL,
              "one for each row");
  CHECK_FAILS(subsum_add_batch(states, 1, plan, &rows.keys, NULL, &error), SUBSUM_BAD_CALL,
              "other fields");
  subsum_plan_free(plan);

  const char* const sums[] = {"\"x\": 1200,", "\"x\": 900,", "\"x\": 0,"};
  for (int third = 0; third < 3; ++third) {
    subsum_snapshot* snapshot = snapshot_of(thirds[third]);
    CHECK(answer_has(snapshot, "SELECT 2 * count(*) AS x FROM sketch WHERE id < 600 OR id % 2 = 0",
                     sums[third]));
    subsum_snapshot_free(snapshot);
  }
}

static void test_a_bad_row_names_the_option_that_takes_it(void) {
  Rows rows;
  fill_rows(&rows, 0);
  rows.costs[700] = NAN;
  subsum_plan* strict = batch_plan("{}", NULL);
  subsum_plan* lenient = batch_plan("{\"nan_is_null\": true}", NULL);
  subsum_state* state = subsum_state_new(strict, NULL, 0, NULL);
  CHECK_FAILS(subsum_add_batch(&state, 1, strict, &rows.keys, &rows.metrics, &error),
              SUBSUM_BAD_DATA, "give {\"nan_is_null\": true}");
  subsum_state_free(state);
  state = subsum_state_new(lenient, NULL, 0, NULL);
  CHECK(subsum_add_batch(&state, 1, lenient, &rows.keys, &rows.metrics, NULL));
  subsum_snapshot* snapshot = snapshot_of(state);
  CHECK(answer_has(snapshot, "SELECT count(cost) AS x FROM sketch", "\"x\": 1499,"));
  subsum_snapshot_free(snapshot);
  subsum_plan_free(strict);
  subsum_plan_free(lenient);
}

static void test_typed_rows_come_back_as_arrow(void) {
  const subsum_view columns[] = {text("unused"), text("cost"), text("ok"), text("ts"),
                                 text("name")};
  const subsum_view keys[] = {text("name"), text("ts:day"), text("ok")};
  subsum_plan* plan = subsum_plan_for_rows((subsum_names){columns, 5}, (subsum_names){keys, 3},
                                           (subsum_names){&columns[1], 1}, kNone, NULL);
  size_t count = 0;
  const size_t* positions = subsum_plan_positions(plan, &count);
  CHECK(count == 4 && positions[0] == 4 && positions[1] == 3 && positions[2] == 2 &&
        positions[3] == 1);
  subsum_state* state = subsum_state_new(plan, NULL, 0, NULL);
  subsum_value row[] = {{SUBSUM_TEXT, .text = {"caf\xc3\xa9!", 5}},
                        {SUBSUM_INSTANT, .integer = 3 * 86400000000LL + 5},
                        {SUBSUM_BOOLEAN, .integer = 1},
                        {SUBSUM_DECIMAL, .text = {"2.50", 4}}};
  CHECK(subsum_add_row(state, plan, row, NULL));
  row[0].type = SUBSUM_NULL;
  CHECK(subsum_add_row(state, plan, row, NULL));
  row[1].type = (subsum_type)15;
  CHECK_FAILS(subsum_add_row(state, plan, row, &error), SUBSUM_BAD_CALL, "unknown type");
  CHECK_FAILS(subsum_add_batch(&state, 1, plan, NULL, NULL, &error), SUBSUM_BAD_CALL,
              "not for batches");
  subsum_plan_free(plan);

  subsum_snapshot* snapshot = snapshot_of(state);
  subsum_result* result = subsum_snapshot_query(
      snapshot, text("SELECT name, ts, ok, sum(cost) AS x FROM sketch GROUP BY 1, 2, 3 ORDER BY 1"),
      NULL, NULL);
  subsum_snapshot_free(snapshot);
  struct ArrowSchema schema;
  struct ArrowArray rows;
  CHECK(subsum_result_arrow(result, &schema, &rows, NULL));
  CHECK(subsum_result_note(result, 0) == NULL);
  subsum_result_free(result);

  const char* const formats[] = {"U", "tdD", "b", "g", "g", "g"};
  CHECK(schema.n_children == 6 && rows.length == 2 &&
        strcmp(schema.children[5]->name, "x_high") == 0);
  for (int column = 0; column < 6; ++column)
    CHECK(strcmp(schema.children[column]->format, formats[column]) == 0);
  const struct ArrowArray* names = rows.children[0];
  CHECK(names->null_count == 1 && *(const uint8_t*)names->buffers[0] == 2);
  CHECK(is_text((subsum_view){names->buffers[2], (size_t)((const int64_t*)names->buffers[1])[2]},
                "caf\xc3\xa9"));
  CHECK(((const int32_t*)rows.children[1]->buffers[1])[1] == 3);
  CHECK(*(const uint8_t*)rows.children[2]->buffers[1] == 3);

  // A child that is moved out outlives its parent.
  struct ArrowArray sums = *rows.children[3];
  rows.children[3]->release = NULL;
  rows.release(&rows);
  schema.release(&schema);
  CHECK(rows.release == NULL && ((const double*)sums.buffers[1])[1] == 2.5);
  sums.release(&sums);
}

static void test_states_pack_copy_and_merge(void) {
  subsum_plan* plan = batch_plan("{\"bins\": 50, \"seed\": 1}", NULL);
  subsum_state* first = state_of_rows(plan, 0, 0);
  subsum_state* second = state_of_rows(plan, 1, kRows);
  subsum_plan_free(plan);
  subsum_bytes* whole = subsum_state_pack(second, 0, NULL);
  subsum_bytes* small = subsum_state_pack(second, 2, NULL);
  subsum_bytes* finished = subsum_state_finish(second, NULL);
  CHECK_FAILS(subsum_snapshot_open(subsum_bytes_view(small), NULL, &error), SUBSUM_BAD_DATA,
              "partial state");
  subsum_state* unpacked = subsum_state_unpack(subsum_bytes_view(small), NULL);
  subsum_state* intact = subsum_state_unpack(subsum_bytes_view(whole), NULL);
  CHECK(4 * subsum_state_memory(unpacked) < subsum_state_memory(intact));
  subsum_state_free(intact);
  subsum_state* copy = subsum_state_copy(first, NULL);
  CHECK(subsum_add_state(first, unpacked, NULL));

  plan = subsum_plan_for_merges(text("{\"bins\": 7}"), NULL);
  subsum_state* merge = subsum_state_new(plan, NULL, 0, NULL);
  CHECK_FAILS(subsum_state_finish(merge, &error), SUBSUM_BAD_CALL, "no sketch to merge");
  CHECK(subsum_add_sketch(merge, subsum_bytes_view(finished), NULL));
  CHECK(subsum_add_state(merge, first, NULL));
  subsum_snapshot* snapshots[] = {snapshot_of(copy), snapshot_of(first), snapshot_of(merge)};
  const char* const facts[] = {"\"rows\": 1500, \"skipped_rows\": 0, \"bins\": 50,",
                               "\"rows\": 3000, \"skipped_rows\": 0, \"bins\": 50,",
                               "\"rows\": 4500, \"skipped_rows\": 0, \"bins\": 7,"};
  for (size_t at = 0; at < COUNT(facts); ++at) {
    subsum_bytes* info = subsum_snapshot_info(snapshots[at], NULL);
    CHECK(subsum_bytes_view(info).data[0] == '{' &&
          strstr(subsum_bytes_view(info).data, facts[at]) != NULL);
    subsum_bytes_free(info);
    subsum_snapshot_free(snapshots[at]);
  }
  subsum_plan_free(plan);
  subsum_state_free(second);
  subsum_state_free(unpacked);
  subsum_bytes_free(whole);
  subsum_bytes_free(small);
  subsum_bytes_free(finished);
}

static void test_a_seed_repeats_for_one_worker_alone(void) {
  subsum_bytes* kept[3];
  for (uint64_t run = 0; run < 3; ++run) {
    subsum_snapshot* snapshot = snapshot_of_rows("{\"bins\": 20, \"seed\": 1}", run / 2);
    kept[run] = json_answer(snapshot, "SELECT id, count(*) FROM sketch GROUP BY id");
    subsum_snapshot_free(snapshot);
  }
  CHECK(is_text(subsum_bytes_view(kept[0]), subsum_bytes_view(kept[1]).data));
  CHECK(!is_text(subsum_bytes_view(kept[0]), subsum_bytes_view(kept[2]).data));
  for (int run = 0; run < 3; ++run) subsum_bytes_free(kept[run]);
}

static void test_top_notes_and_bins(void) {
  subsum_snapshot* snapshot = snapshot_of_rows("{\"bins\": 20, \"margins\": 0}", 0);
  subsum_result* result = subsum_snapshot_top(snapshot, 3, kNoNames, text("cost"), NULL, NULL);
  struct ArrowSchema schema;
  struct ArrowArray rows;
  CHECK(subsum_result_arrow(result, &schema, &rows, NULL));
  CHECK(rows.length == 3 && rows.n_children == 7 && strcmp(schema.children[0]->format, "U") == 0);
  CHECK(fabs(((const double*)rows.children[1]->buffers[1])[0] - 150) < 5);
  CHECK(((const int64_t*)rows.children[4]->buffers[1])[2] == 3);
  rows.release(&rows);
  schema.release(&schema);
  subsum_result_free(result);

  result = subsum_snapshot_query(snapshot, text("SELECT id, count(*) FROM sketch GROUP BY id"),
                                 NULL, NULL);
  CHECK(strstr(subsum_result_note(result, 0), "missing") != NULL);
  subsum_result_free(result);

  const subsum_view id = text("id");
  subsum_bin_table* table =
      subsum_bin_table_open(snapshot, (subsum_names){&id, 1}, false, 0.9, NULL);
  subsum_snapshot_free(snapshot);
  CHECK(subsum_bin_table_size(table) == 20 && subsum_bin_table_value(table, 19, 0).size > 0);
  CHECK(subsum_bin_table_value(table, 20, 0).data == NULL &&
        subsum_bin_table_value(table, 0, 1).data == NULL);
  const uint64_t chosen[] = {0, 1, 2, 3, 20};
  double answer[3];
  CHECK(subsum_bin_table_estimate(table, SUBSUM_COUNT, kNone, chosen, 4, answer, NULL));
  CHECK(fabs(answer[0] - 300) < 10 && answer[1] < answer[0] && answer[0] < answer[2]);
  CHECK(subsum_bin_table_estimate(table, SUBSUM_AVG, text("cost"), chosen, 4, answer, NULL));
  CHECK(fabs(answer[0] - 2) < 0.1);
  CHECK_FAILS(
      subsum_bin_table_estimate(table, SUBSUM_SUM, text("price"), chosen, 4, answer, &error),
      SUBSUM_BAD_CALL, "'price' is not a metric");
  CHECK(!subsum_bin_table_estimate(table, SUBSUM_COUNT, kNone, chosen, 5, answer, NULL));
  subsum_bin_table_free(table);
}

static bool stop_at_once(void* calls) { return ++*(int*)calls > 0; }

static void test_a_long_query_can_be_stopped(void) {
  subsum_snapshot* snapshot = snapshot_of_rows("{}", 0);
  int calls = 0;
  const subsum_question question = {0.95, stop_at_once, &calls};
  const char* const endless =
      "WITH g AS (SELECT id FROM sketch GROUP BY id) SELECT count(*) FROM g a, g b, g c, g d";
  CHECK_FAILS(subsum_snapshot_query(snapshot, text(endless), &question, &error), SUBSUM_STOPPED,
              "stopped");
  CHECK(calls == 1);
  subsum_snapshot_free(snapshot);
}

static void test_mistakes_and_damage_are_errors(void) {
  CHECK_FAILS(batch_plan("[]", &error), SUBSUM_BAD_CALL, "must be a JSON object");
  CHECK_FAILS(batch_plan("{\"bins\": \"\\u001b\"}", &error), SUBSUM_BAD_CALL, "whole number");
  CHECK_FAILS(batch_plan("{\"\\u001b\": 1}", &error), SUBSUM_BAD_CALL, "\\x1b");
  CHECK_FAILS(batch_plan("{\"time\": \"t\", \"half_life\": \"1h\"}", &error), SUBSUM_BAD_CALL,
              "must be a field");
  CHECK_FAILS(subsum_plan_for_batches(NULL, NULL, kNone, &error), SUBSUM_BAD_CALL,
              "cannot be NULL");
  CHECK_FAILS(subsum_plan_for_merges(text("{\"dates\": \"dmy\"}"), &error), SUBSUM_BAD_CALL,
              "reads no rows");
  CHECK_FAILS(subsum_state_new(NULL, NULL, 0, &error), SUBSUM_BAD_CALL, "cannot be NULL");
  CHECK_FAILS(subsum_snapshot_query(NULL, kNone, NULL, &error), SUBSUM_BAD_CALL, "cannot be NULL");
  CHECK_FAILS(subsum_snapshot_open(kNone, NULL, &error), SUBSUM_BAD_DATA, "it is empty");

  subsum_plan* plan = batch_plan("{\"bins\": 8}", NULL);
  subsum_state* state = state_of_rows(plan, 0, 0);
  subsum_bytes* sketch = subsum_state_finish(state, NULL);
  const subsum_view whole = subsum_bytes_view(sketch);
  for (size_t size = 1; size < whole.size; ++size) {
    char* cut = memcpy(malloc(size), whole.data, size);
    CHECK_FAILS(subsum_snapshot_open((subsum_view){cut, size}, NULL, &error), SUBSUM_BAD_DATA, "");
    CHECK_FAILS(subsum_state_unpack((subsum_view){cut, size}, &error), SUBSUM_BAD_DATA, "");
    CHECK_FAILS(subsum_add_sketch(state, (subsum_view){cut, size}, &error), SUBSUM_BAD_DATA, "");
    free(cut);
  }
  subsum_snapshot* snapshot = snapshot_of(state);
  CHECK(answer_has(snapshot, "SELECT count(*) AS x FROM sketch", "\"x\": 1500,"));
  CHECK_FAILS(subsum_snapshot_query(snapshot, text("SELECT nope FROM sketch"), NULL, &error),
              SUBSUM_BAD_CALL, "nope");
  subsum_snapshot_free(snapshot);
  subsum_bytes_free(sketch);
  subsum_plan_free(plan);
}

typedef struct Shared {
  const subsum_plan* plan;
  const subsum_state* state;
  const subsum_snapshot* snapshot;
} Shared;

static void* use_shared(void* given) {
  const Shared* shared = given;
  for (int turn = 0; turn < 5; ++turn) {
    subsum_state* state = state_of_rows(shared->plan, 0, 0);
    CHECK(subsum_add_state(state, shared->state, NULL));
    subsum_snapshot* snapshot = snapshot_of(state);
    CHECK(answer_has(snapshot, "SELECT sum(cost) AS x FROM sketch", "\"x\": 6000,"));
    CHECK(
        answer_has(shared->snapshot, "SELECT count(*) AS x FROM sketch WHERE id < 7", "\"x\": 7,"));
    subsum_snapshot_free(snapshot);
  }
  return NULL;
}

static void test_threads_share_const_handles(void) {
  subsum_plan* plan = batch_plan("{\"bins\": 16}", NULL);
  subsum_state* state = state_of_rows(plan, 1, 0);
  subsum_snapshot* snapshot = snapshot_of_rows("{}", 0);
  Shared shared = {plan, state, snapshot};
  pthread_t threads[4];
  for (size_t at = 0; at < COUNT(threads); ++at)
    CHECK(pthread_create(&threads[at], NULL, use_shared, &shared) == 0);
  for (size_t at = 0; at < COUNT(threads); ++at) pthread_join(threads[at], NULL);
  subsum_snapshot_free(snapshot);
  subsum_state_free(state);
  subsum_plan_free(plan);
}

static void* ask_deep_sql(void* snapshot) {
  enum { kTerms = 950 };
  static char sql[64 + 16 * kTerms];
  char* end = sql + sprintf(sql, "SELECT count(*) AS x FROM sketch WHERE false");
  for (int term = 0; term < kTerms; ++term) end += sprintf(end, " OR id=%d", term);
  CHECK(answer_has(snapshot, sql, "\"x\": 950,"));
  return NULL;
}

static void test_deep_sql_needs_no_large_stack(void) {
  subsum_snapshot* snapshot = snapshot_of_rows("{}", 0);
  pthread_attr_t small;
  pthread_t thread;
  CHECK(pthread_attr_init(&small) == 0 && pthread_attr_setstacksize(&small, 256 << 10) == 0);
  CHECK(pthread_create(&thread, &small, ask_deep_sql, snapshot) == 0);
  pthread_join(thread, NULL);
  pthread_attr_destroy(&small);
  subsum_snapshot_free(snapshot);
}

int main(void) {
  void (*const tests[])(void) = {
      test_each_row_may_go_to_its_own_state,    test_a_bad_row_names_the_option_that_takes_it,
      test_typed_rows_come_back_as_arrow,       test_states_pack_copy_and_merge,
      test_a_seed_repeats_for_one_worker_alone, test_top_notes_and_bins,
      test_a_long_query_can_be_stopped,         test_mistakes_and_damage_are_errors,
      test_threads_share_const_handles,         test_deep_sql_needs_no_large_stack};
  for (size_t at = 0; at < COUNT(tests); ++at) tests[at]();
  printf("C: %zu passed, 0 failed\n", COUNT(tests));
  return 0;
}
