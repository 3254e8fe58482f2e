// An expansion is the table of bins that one call of subsum_bins gave.
#pragma once

#include "calls.h"

/// The type subsum_bin. Its text is the two numbers with a colon between them.
typedef struct Bin {
  uint64_t expansion;
  uint64_t number;
} Bin;

Datum subsum_bin_in(PG_FUNCTION_ARGS);

/// The table of a running query. Raises an error if there is none.
const subsum_bin_table* expansion_table(uint64_t expansion);
