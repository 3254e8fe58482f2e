// The C API. Link with `pkg-config --libs subsum`. See docs/c.md.
//
// Errors. A function that can fail has a last parameter `error`, and then returns NULL or false.
// Unless `error` is NULL, it also stores there an error that the caller must free. Nothing is
// stored on success. No function throws, aborts or prints. Those without `error` must be given a
// handle.
//
// Ownership. The caller owns each handle that it is given, and frees it with that type's `_free`,
// which also takes NULL. No handle depends on another, so they may be freed in any order. Arguments
// are borrowed for the call alone, Arrow's structures included.
//
// Threads. There is no global state. Calls that take a handle as const may share it between
// threads; any other call needs the handle to itself.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// Arrow's C data interface, under the guard that it prescribes.
#ifndef ARROW_C_DATA_INTERFACE
#define ARROW_C_DATA_INTERFACE
#define ARROW_FLAG_DICTIONARY_ORDERED 1
#define ARROW_FLAG_NULLABLE 2
#define ARROW_FLAG_MAP_KEYS_SORTED 4

struct ArrowSchema {
  const char* format;
  const char* name;
  const char* metadata;
  int64_t flags;
  int64_t n_children;
  struct ArrowSchema** children;
  struct ArrowSchema* dictionary;
  void (*release)(struct ArrowSchema*);
  void* private_data;
};

struct ArrowArray {
  int64_t length;
  int64_t null_count;
  int64_t offset;
  int64_t n_buffers;
  int64_t n_children;
  const void** buffers;
  struct ArrowArray** children;
  struct ArrowArray* dictionary;
  void (*release)(struct ArrowArray*);
  void* private_data;
};
#endif

// Bytes and errors.

/// Borrowed bytes, or UTF-8 text, which need not end in a NUL. A NULL `data` means that there is
/// none.
typedef struct subsum_view {
  const char* data;
  size_t size;
} subsum_view;

typedef struct subsum_names {
  const subsum_view* items;
  size_t count;
} subsum_names;

/// Owned bytes. A NUL that is not counted follows them.
typedef struct subsum_bytes subsum_bytes;
subsum_view subsum_bytes_view(const subsum_bytes* bytes);
void subsum_bytes_free(subsum_bytes* bytes);

typedef enum subsum_cause {
  SUBSUM_BAD_CALL,   ///< Wrong whatever the data: a bad option, an unknown column, refused SQL.
  SUBSUM_BAD_DATA,   ///< Such as a bad row, a damaged sketch, or sketches that do not merge.
  SUBSUM_STOPPED,    ///< By `must_stop`.
  SUBSUM_NO_MEMORY,  ///< A handle that the call may have changed can then only be freed.
  SUBSUM_FAULT       ///< Anything else.
} subsum_cause;

typedef struct subsum_error subsum_error;
subsum_cause subsum_error_cause(const subsum_error* error);
/// UTF-8 without control characters. It lasts as long as the error.
const char* subsum_error_message(const subsum_error* error);
void subsum_error_free(subsum_error* error);

// Building and merging.

/// Says what to build and how to read its rows. Its `options` are a JSON object, or none.
typedef struct subsum_plan subsum_plan;
void subsum_plan_free(subsum_plan* plan);

/// For `subsum_add_batch`. `keys` and `metrics` are structs whose fields are those columns, and
/// `metrics` may be NULL. The field that the option `time` names is read for decay, and is not a
/// column.
subsum_plan* subsum_plan_for_batches(const struct ArrowSchema* keys,
                                     const struct ArrowSchema* metrics, subsum_view options,
                                     subsum_error** error);

/// For `subsum_add_row`. The keys, the metrics and any time are found by name among `columns`.
subsum_plan* subsum_plan_for_rows(subsum_names columns, subsum_names keys, subsum_names metrics,
                                  subsum_view options, subsum_error** error);

/// For a merge, whose first sketch gives the columns.
subsum_plan* subsum_plan_for_merges(subsum_view options, subsum_error** error);

/// Sets the option `memory`, unless it was given. The states that are then made from a plan for
/// batches or merges share that budget with all others in the process that have one.
void subsum_plan_default_memory(subsum_plan* plan, size_t megabytes);

/// The position among `columns` of each value that `subsum_add_row` takes. There are `*count`, and
/// they last as long as the plan.
const size_t* subsum_plan_positions(const subsum_plan* plan, size_t* count);

/// A sketch in the making.
typedef struct subsum_state subsum_state;
void subsum_state_free(subsum_state* state);

/// `worker` is `count` numbers that tell the workers of one job apart, or none. Different workers
/// draw independently from the plan's seed, even on equal rows.
subsum_state* subsum_state_new(const subsum_plan* plan, const uint64_t* worker, size_t count,
                               subsum_error** error);
subsum_state* subsum_state_copy(const subsum_state* state, subsum_error** error);

/// Roughly the bytes of memory that it holds.
size_t subsum_state_memory(const subsum_state* state);

/// Adds rows that have the plan's schemas. `states` are from that plan: one for all the rows, or
/// one for each row. After a failure, only some of the rows have been added.
bool subsum_add_batch(subsum_state* const* states, size_t count, const subsum_plan* plan,
                      const struct ArrowArray* keys, const struct ArrowArray* metrics,
                      subsum_error** error);

typedef enum subsum_type {
  SUBSUM_NULL,
  SUBSUM_TEXT,        ///< In `text`.
  SUBSUM_DECIMAL,     ///< In `text`, such as "-12.50".
  SUBSUM_INTEGER,     ///< In `integer`.
  SUBSUM_BOOLEAN,     ///< In `integer`.
  SUBSUM_FLOAT,       ///< In `real`.
  SUBSUM_DOUBLE,      ///< In `real`.
  SUBSUM_DATE,        ///< Days from 1970, in `integer`.
  SUBSUM_LOCAL_TIME,  ///< Microseconds from 1970 on some local clock, in `integer`.
  SUBSUM_INSTANT      ///< Microseconds from 1970 in UTC, in `integer`.
} subsum_type;

typedef struct subsum_value {
  subsum_type type;
  int64_t integer;
  double real;
  subsum_view text;
} subsum_value;

/// Adds one row, with a value for each of the plan's positions. `state` is from that plan. A bad
/// row changes nothing.
bool subsum_add_row(subsum_state* state, subsum_plan* plan, const subsum_value* values,
                    subsum_error** error);

/// These add the rows that a .subsum file's bytes summarise, or that another state does.
bool subsum_add_sketch(subsum_state* state, subsum_view sketch, subsum_error** error);
bool subsum_add_state(subsum_state* state, const subsum_state* other, subsum_error** error);

/// The state, to send to another worker. It has at most `bins_factor` times the bins of the
/// finished sketch, or all of them for 0. It is not a .subsum file.
subsum_bytes* subsum_state_pack(const subsum_state* state, size_t bins_factor,
                                subsum_error** error);

/// Reads a packed state, or a .subsum file.
subsum_state* subsum_state_unpack(subsum_view bytes, subsum_error** error);

/// The bytes of a .subsum file with the rows so far. It fails for a merge of nothing.
subsum_bytes* subsum_state_finish(const subsum_state* state, subsum_error** error);

// Questions.

/// A stored sketch, checked and ready for questions.
typedef struct subsum_snapshot subsum_snapshot;
void subsum_snapshot_free(subsum_snapshot* snapshot);

/// With decay, answers are those at `*at`, in microseconds from 1970. NULL means the newest row's
/// time.
subsum_snapshot* subsum_snapshot_open(subsum_view sketch, const int64_t* at, subsum_error** error);

/// The one object that `subsum info --format json` prints.
subsum_bytes* subsum_snapshot_info(const subsum_snapshot* snapshot, subsum_error** error);

#define SUBSUM_DEFAULT_CONFIDENCE 0.95

/// Where a function takes one, NULL means the default confidence and no `must_stop`.
typedef struct subsum_question {
  double confidence;

  /// NULL, or called with `context` about every 10 ms on the caller's thread. It must return.
  bool (*must_stop)(void* context);
  void* context;
} subsum_question;

/// A table of answers.
typedef struct subsum_result subsum_result;
void subsum_result_free(subsum_result* result);

/// Answers one SELECT over the table `sketch`; see docs/sql.md.
subsum_result* subsum_snapshot_query(const subsum_snapshot* snapshot, subsum_view sql,
                                     const subsum_question* question, subsum_error** error);

/// The `k` heaviest groups of the key columns `by`, or of all. They are ranked by `metric`, or by
/// rows. The columns are the keys as they were spelled, the estimate and its two bounds, and the
/// rank and its two bounds.
subsum_result* subsum_snapshot_top(const subsum_snapshot* snapshot, size_t k, subsum_names by,
                                   subsum_view metric, const subsum_question* question,
                                   subsum_error** error);

/// The rows as `subsum query --format json` prints them.
subsum_bytes* subsum_result_json(const subsum_result* result, subsum_error** error);

/// The rows as one record batch. On success the caller must release `schema` and `rows`. A column
/// is int64, double, boolean, date32, a timestamp in microseconds, large_utf8, or large_binary if
/// its text is not all UTF-8.
bool subsum_result_arrow(const subsum_result* result, struct ArrowSchema* schema,
                         struct ArrowArray* rows, subsum_error** error);

/// What the user should be told, such as which groups may be missing. NULL after the last note. It
/// is like an error's message, and lasts as long as the result.
const char* subsum_result_note(const subsum_result* result, size_t number);

/// A snapshot's bins as the rows of a table, for a host that filters, joins and groups them itself.
typedef struct subsum_bin_table subsum_bin_table;
void subsum_bin_table_free(subsum_bin_table* table);

/// `columns` are the key columns that the host chooses rows by; fewer give narrower intervals.
/// `grouped` promises that each estimate is over all keys with one value in each of them.
subsum_bin_table* subsum_bin_table_open(const subsum_snapshot* snapshot, subsum_names columns,
                                        bool grouped, double confidence, subsum_error** error);
size_t subsum_bin_table_size(const subsum_bin_table* table);

/// It lasts as long as the table. There is none for NULL, or outside the table.
subsum_view subsum_bin_table_value(const subsum_bin_table* table, size_t row, size_t column);

typedef enum subsum_aggregate { SUBSUM_COUNT, SUBSUM_SUM, SUBSUM_AVG } subsum_aggregate;

/// Writes the estimate over some rows, and then its low and high bounds. NaN stands for NULL.
/// A row that is listed twice, as after a join, counts twice.
bool subsum_bin_table_estimate(const subsum_bin_table* table, subsum_aggregate aggregate,
                               subsum_view metric, const uint64_t* rows, size_t count,
                               double answer[3], subsum_error** error);

#ifdef __cplusplus
}
#endif
