#pragma once

#include "calls.h"

/// Reads the rows that subsum_build is given, for one row type, keys, metrics and options.
typedef struct Reader Reader;

/// The reader for this call's arguments, which lasts as long as the query. It is usually the one
/// that the last call had.
Reader* reader_for(FunctionCallInfo fcinfo);

bool reader_suits(const Reader* reader, FunctionCallInfo fcinfo);
CoreObject* reader_plan(const Reader* reader);

/// The values of this call's row, valid until the next row.
const CoreValue* read_row(Reader* reader, FunctionCallInfo fcinfo);
