#pragma once

#include <string>
#include <vector>

#include "sql/bind/types/conversions.h"

namespace subsum::detail::sql {

/// A call of a scalar function, or nothing if none has this name. Throws UsageError if the
/// arguments do not suit it.
ExprPtr scalar_call(const std::string& name, Exprs arguments, TypingContext& context);

/// The same for the functions of times alone.
ExprPtr time_call(const std::string& name, const Exprs& arguments, TypingContext& context);

/// The names that those two know.
std::vector<std::string> scalar_function_names();
std::vector<std::string> time_function_names();

/// The start of the period that holds an instant: a date, or a timestamp if it is under a day.
/// `source` is as for `time_from`.
ExprPtr truncated_to(std::size_t period, const ExprPtr& instant, std::string_view use,
                     const ExprPtr& source = nullptr);

/// Conditions and results take turns, and the last is the ELSE.
ExprPtr case_of(Exprs arguments);

/// Throws UsageError unless a function is given from `least` to `most` arguments.
void check_argument_count(std::string_view name, std::size_t given, std::size_t least,
                          std::size_t most);

/// SQLite's limit. A function of ours may use one of them for itself.
constexpr std::size_t kMostArguments = 127;

}  // namespace subsum::detail::sql
