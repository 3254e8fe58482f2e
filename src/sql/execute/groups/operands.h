#pragma once

#include <optional>
#include <vector>

#include "sketch/state/contents.h"
#include "sql/bind/types/expr.h"

namespace subsum::detail::sql {

/// An assumption about the rows in hand.
struct NullState {
  std::uint32_t metric;
  bool is_null;

  friend bool operator==(const NullState&, const NullState&) = default;
};

/// The values that stage one needs SQLite to work out for each class of entries.
class Operands {
 public:
  struct Entry {
    ExprPtr expr;
    std::optional<NullState> assumed = {};  ///< Decides any `IS NULL` of a metric in it.
    ExprPtr guard = {};                     ///< It is only used on the rows that pass this.
  };

  /// Its position in the rows that SQLite gives.
  std::size_t add(const Entry& entry);

  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }

 private:
  std::vector<Entry> entries_;
};

/// The metric whose `IS NULL` the expressions depend on, if there is one that has NULLs. Refuses
/// `subject` if there are two.
std::optional<std::uint32_t> tested_metric(std::span<const ExprPtr> exprs, const Outline& contents,
                                           std::string_view subject);

}  // namespace subsum::detail::sql
