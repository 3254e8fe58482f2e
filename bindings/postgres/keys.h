// Values as keys, and keys as values. No setting of the session changes either.
#pragma once

#include "calls.h"

/// How to give the values of one type to the library.
typedef struct Speller {
  Oid type;         ///< Without any domain.
  bool has_styles;  ///< Settings may change how it prints.
  FmgrInfo output;
} Speller;

void init_speller(Speller* speller, Oid type);

/// Its text lasts as long as `value` and the current memory context.
subsum_value spelled_value(Speller* speller, Datum value);

/// A key as the input function of `type` reads it. A month or a year is given its first day.
char* input_text(subsum_view key, Oid type);

/// Makes input functions read times without an offset in `zone`, which is as a sketch names it. It
/// lasts until `AtEOXact_GUC` is called with the level that it returns.
int read_times_in(const char* zone);
