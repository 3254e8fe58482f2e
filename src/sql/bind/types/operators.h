#pragma once

#include <span>
#include <string>
#include <utility>

#include "sql/bind/types/conversions.h"

namespace subsum::detail::sql {

// Typed operators. Each throws UsageError for operands that it makes no sense on.

/// The two values, converted so that SQLite's = on them means ours.
Pair for_equality(const ExprPtr& left, const ExprPtr& right, TypingContext& context);

/// `sign` is =, <>, <, <=, >, >= or IS.
ExprPtr comparison(const std::string& sign, const ExprPtr& left, const ExprPtr& right,
                   TypingContext& context);

ExprPtr membership(const ExprPtr& value, const Exprs& list, TypingContext& context);
ExprPtr negation(const ExprPtr& condition);

/// `sign` is +, -, *, /, //, %, ^ or a bitwise operator.
ExprPtr arithmetic(const std::string& sign, const ExprPtr& left, const ExprPtr& right);

ExprPtr negative(const ExprPtr& value);

/// From text such as '1 day 2 hours', or from a number and a unit.
ExprPtr interval_of(const ExprPtr& amount, std::string_view unit = {});

/// `word` is cast, try_cast or ::. `type` is a name and then any numbers, as in DECIMAL(10, 2).
ExprPtr cast(std::string_view word, const ExprPtr& value, std::span<const std::string> type);

}  // namespace subsum::detail::sql
