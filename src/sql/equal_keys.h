#pragma once

#include <array>

#include "sql/functions/functions.h"
#include "sql/types/operators.h"

namespace subsum::detail::sql {

/// Turns the values of two columns into keys that are equal just when SQL's = would match them.
class EqualKeys {
 public:
  EqualKeys(const Type& left, const Type& right, TypingContext& context) {
    const auto [first, second] =
        for_equality(make({Expr::kColumn, left}), make({Expr::kColumn, right}), context);
    const auto function_of = [](const Expr& converted) {
      return converted.op == Expr::kCall ? &function_named(converted.function()) : nullptr;
    };
    conversions_ = {function_of(*first), function_of(*second)};
  }

  /// `side` is 0 for the left column and 1 for the right. NULL matches nothing.
  [[nodiscard]] Cell key(std::size_t side, const Cell& value) const {
    const Function* const convert = conversions_[side];
    return representative(convert != nullptr ? (*convert)({&value, 1}) : value, {});
  }

 private:
  std::array<const Function*, 2> conversions_;
};

}  // namespace subsum::detail::sql
