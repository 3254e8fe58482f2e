// What PostgreSQL's side needs to call the C API. No call of it ever calls PostgreSQL back, so no
// longjmp crosses it.
#pragma once

#include <postgres.h>  // Before any other of PostgreSQL's headers.

#include "fmgr.h"
#include "subsum/subsum.h"

/// Pass `&failure` to each call that can fail, and then call `check_failure`. That raises any
/// failure as an SQL error.
extern subsum_error* failure;
void check_failure(void);

/// Places for handles, at first empty. They are freed with the memory context.
typedef struct Owner {
  subsum_plan* plan;
  subsum_state* state;
  subsum_snapshot* snapshot;
  subsum_result* result;
  struct ArrowSchema schema;
  struct ArrowArray rows;
  MemoryContextCallback callback;
} Owner;

Owner* owner_in(MemoryContext context);

/// Frees its handles early.
void empty_owner(Owner* owner);

/// The content of a detoasted value.
subsum_view bytes_of(const struct varlena* value);

/// Checks the call that made the bytes, and moves them into the current memory context: as they
/// are, or as text in the database's encoding.
Datum take_bytes(subsum_bytes* made);
char* take_text(subsum_bytes* made);

/// Text in the database's encoding. A NUL, or any byte that the encoding cannot take, is written
/// as in \x00.
char* escaped_text(subsum_view key);

/// From the database's encoding.
subsum_view utf8_of(const char* data, size_t size);

/// Of a text[] and of a jsonb.
subsum_names names_in(Datum array);
subsum_view json_in_utf8(Datum jsonb);

/// An argument that is NULL or not passed gives no text, or no names.
bool is_absent(FunctionCallInfo fcinfo, int argument);
subsum_view text_argument(FunctionCallInfo fcinfo, int argument);
subsum_view json_argument(FunctionCallInfo fcinfo, int argument);
subsum_names names_argument(FunctionCallInfo fcinfo, int argument);

/// Microseconds from 1970. False for an infinite time, or one outside the years 1 to 9999.
bool to_unix_time(int64 timestamp, int64_t* microseconds);

/// The memory context of an aggregate's state. Raises an error outside an aggregate.
MemoryContext aggregate_context(FunctionCallInfo fcinfo);

#define REFUSE(...) \
  ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("subsum: " __VA_ARGS__)))
