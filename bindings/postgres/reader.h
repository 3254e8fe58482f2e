#pragma once

#include "calls.h"

#include <access/tupdesc.h>

/// A plan for rows of this layout, which lasts as long as the current memory context, and the
/// `*count` attributes that it reads, counted from 0. NULL if it has set `failure`.
subsum_plan* plan_for(TupleDesc layout, subsum_names keys, subsum_names metrics,
                      subsum_view options, size_t** positions, size_t* count);

/// Reads the rows that subsum_build is given, for one row type, keys, metrics and options.
typedef struct Reader Reader;

/// The reader for this call's arguments, which lasts as long as the query. It is usually the one
/// that the last call had.
Reader* reader_for(FunctionCallInfo fcinfo);

bool reader_suits(const Reader* reader, FunctionCallInfo fcinfo);
subsum_plan* reader_plan(const Reader* reader);

/// The values of this call's row, valid until the next row.
const subsum_value* read_row(Reader* reader, FunctionCallInfo fcinfo);
