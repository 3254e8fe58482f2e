// The boundary between PostgreSQL and the library. The C side has no destructors for a longjmp to
// cross. The C++ side never calls PostgreSQL, and catches every exception: a function that fails
// returns false, and `core_failure` says why. All text is UTF-8.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/// Anything on the C++ heap. A function that makes one stores it in `*made`.
typedef struct CoreObject CoreObject;
void core_release(CoreObject* object);

/// Borrowed bytes. `data` is NULL for an SQL NULL.
typedef struct CoreText {
  const char* data;
  size_t size;
} CoreText;

typedef struct CoreTexts {
  const CoreText* items;
  size_t size;
} CoreTexts;

typedef enum CoreFailure { kCoreBadCall, kCoreBadData, kCoreNoMemory, kCoreFault } CoreFailure;
CoreFailure core_failure(const char** message);

/// The content of an object that holds bytes.
CoreText core_bytes(const CoreObject* bytes);

bool core_check_sketch(CoreText bytes);

/// One value of an input row.
typedef struct CoreValue {
  enum {
    kValueNull,
    kValueText,
    kValueDecimal,  ///< In `text`.
    kValueInteger,
    kValueBoolean,
    kValueFloat,
    kValueDouble,
    kValueDate,  ///< This and the next two are microseconds from 1970, in `integer`.
    kValueLocalTime,
    kValueInstant,
  } kind;
  int64_t integer;
  double real;
  CoreText text;
} CoreValue;

/// A plan says how to build. `positions` gets the place among `columns` of each value that a row
/// must have, and has room for the keys, the metrics and one more. `options` are JSON, or NULL.
bool core_plan(CoreTexts columns, CoreTexts keys, CoreTexts metrics, CoreText options,
               size_t* positions, size_t* count, CoreObject** made);

/// The state of an aggregate. Those of different workers draw independently.
bool core_state_new(const CoreObject* plan, int worker, CoreObject** made);
bool core_state_add(CoreObject* state, CoreObject* plan, const CoreValue* values);

/// These two make the state if `*state` is NULL, and share nothing with what they are given.
bool core_state_merge(CoreObject** state, CoreText sketch, CoreText options, int worker);
bool core_state_combine(CoreObject** state, const CoreObject* other);

/// Roughly the bytes of heap that it takes.
size_t core_state_memory(const CoreObject* state);

/// For passing between workers, without sampling.
bool core_state_pack(const CoreObject* state, CoreObject** made);
bool core_state_unpack(CoreText bytes, CoreObject** made);

/// The bytes of the sketch. The state is unchanged.
bool core_state_finish(const CoreObject* state, CoreObject** made);

typedef struct CoreQuestion {
  CoreText sketch;
  double confidence;
  const int64_t* at;  ///< Microseconds from 1970, or NULL.
} CoreQuestion;

/// A bin of an expansion. Its text is the two numbers with a colon between them.
typedef struct CoreBin {
  uint64_t expansion;
  uint64_t number;
} CoreBin;

/// These make tables, whose cells are text that PostgreSQL's input functions read. The first has
/// the bin and then the given key columns; its bins are valid while `*expansion` is kept.
bool core_bins(CoreQuestion question, CoreTexts columns, bool grouped, CoreObject** expansion,
               CoreObject** made);
/// It fails as soon as `must_stop` returns true.
bool core_top(CoreQuestion question, int k, CoreTexts by, CoreText metric, bool (*must_stop)(void),
              CoreObject** made);
bool core_info(CoreText bytes, CoreTexts columns, CoreObject** made);
size_t core_table_rows(const CoreObject* table);
CoreText core_table_cell(const CoreObject* table, size_t row, size_t column);

/// Writes the estimate and its bounds, or NaN for none. Without a metric it counts rows.
bool core_estimate(uint64_t expansion, const uint64_t* bins, size_t count, CoreText metric,
                   bool average, double answer[3]);

#ifdef __cplusplus
}
#endif
