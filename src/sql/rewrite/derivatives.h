#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "sql/syntax/tokens.h"

namespace subsum::detail {

enum class Shape : std::uint8_t {
  kLinear,  ///< Variables are only added, scaled, or chosen between by conditions without any.
  kSmooth,  ///< Also products, quotients, common functions, and conditions on variables.
};

/// SQL for the derivative of `expression` in one variable, at the point where the variables are
/// the SQL in `values`. Empty if the expression does not have the given shape.
///
/// Inside an aggregate the variables are metrics, and the derivative is a key's weight. Around
/// aggregates they are estimates, and the derivatives carry their errors to the result.
std::optional<std::string> derivative_of(TokenSpan expression, std::size_t variable,
                                         std::span<const std::string> values, Shape shape);

/// The expression without round() and CAST AS INTEGER around its variables.
Tokens without_rounding(TokenSpan expression);

/// SQL for the number of decimals that the whole expression is rounded to, if it is.
std::optional<std::string> rounding_digits(TokenSpan expression,
                                           std::span<const std::string> values);

/// True if the expression cannot be negative while none of its variables is.
bool keeps_sign(TokenSpan expression);

}  // namespace subsum::detail
