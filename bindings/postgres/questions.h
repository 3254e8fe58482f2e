// What the functions that ask about one sketch share. The sketch is their first argument.
#pragma once

#include "calls.h"

#include <nodes/execnodes.h>

/// It lasts as long as the current memory context. The argument `at` may be NULL or not passed.
Owner* open_snapshot(FunctionCallInfo fcinfo, int at);

/// With the confidence in that argument. It stops when the statement is cancelled.
subsum_question question_of(FunctionCallInfo fcinfo, int confidence);

/// Prepares to return rows.
ReturnSetInfo* start_rows(FunctionCallInfo fcinfo);

/// The zone of the sketch's times, as it names it.
char* time_zone_of(const subsum_snapshot* snapshot);
