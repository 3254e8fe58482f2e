// What the C side needs to call the core.
#pragma once

#include <postgres.h>  // Before any other of PostgreSQL's headers.

#include "core/core.h"
#include "fmgr.h"

/// Raises the core's failure as an SQL error, unless the call succeeded.
void check_core(bool succeeded);

/// A place for one object, at first NULL. The object is released with the memory context.
CoreObject** owned_by(MemoryContext context);

/// The content of a detoasted value.
CoreText bytes_of(const struct varlena* value);

/// Copies an object's bytes into the current memory context, and releases it.
Datum take_bytes(CoreObject** bytes);

/// From the database's encoding.
CoreText utf8_of(const char* data, size_t size);

/// An argument that is NULL or not passed gives no text, or no names.
CoreText text_argument(FunctionCallInfo fcinfo, int argument);
CoreText json_argument(FunctionCallInfo fcinfo, int argument);
CoreTexts names_argument(FunctionCallInfo fcinfo, int argument);

/// Microseconds from 1970. Raises an error for an infinite time, or one outside the years 1 to
/// 9999.
int64_t unix_time(int64 timestamp);

/// The memory context of an aggregate's state. Raises an error outside an aggregate.
MemoryContext aggregate_context(FunctionCallInfo fcinfo);

#define REFUSE(...) \
  ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("subsum: " __VA_ARGS__)))
