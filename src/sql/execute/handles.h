#pragma once

#include <span>

#include "sql/bind/types/expr.h"

namespace subsum::detail::sql {

/// How a value rests on the sample. It decides whether values may be added up over groups.
enum class Basis : std::uint8_t {
  kExact,
  kAdditive,  ///< A sum or a count, scaled or not. A group that is missing has almost none of it.
  kCommon,    ///< One estimate for many rows, such as a total.
  kOther,     ///< Any other estimate, such as an average.
};

/// How the rows of a relation rest on the sample.
struct RowBasis {
  bool is_sampled = false;     ///< In any way, by its rows or by its values.
  bool is_incomplete = false;  ///< Small groups may be missing.
  bool is_selected = false;    ///< Its rows were picked by estimates, or by being in two samples.
  bool is_one_row = false;
};

/// One of the terms of a GROUP BY of stage one.
struct GroupTerm {
  std::size_t stage;
  std::size_t term;
  std::size_t terms;
};

/// An expression of stage two, rewritten for SQLite.
struct Rewritten {
  ExprPtr value;
  ExprPtr handle = {};  ///< Gives the handle of its figure. A null pointer if the value is plain.
  Basis basis = Basis::kExact;  ///< A plain value may rest on the sample too, as a bound does.
  std::optional<GroupTerm> term = {};  ///< Set if it is just that.

  static Rewritten from_handle(const ExprPtr& handle, const Type& type, Basis basis);

  /// For a value that rests on the sample and has no interval.
  static Rewritten opaque(const ExprPtr& value);

  /// Its handle, which is made if the value is plain.
  [[nodiscard]] ExprPtr as_handle() const;

  [[nodiscard]] bool rests_on_sample() const { return basis != Basis::kExact; }

  /// True if a filter or an order by it would favour the rows that are overestimated.
  [[nodiscard]] bool picks_rows() const {
    return basis == Basis::kAdditive || basis == Basis::kOther;
  }

  /// What a table holds of it.
  [[nodiscard]] const ExprPtr& stored() const { return handle ? handle : value; }
};

/// An operator, a function or a CASE, given its rewritten arguments.
Rewritten rewrite_scalar(const ExprPtr& expr, std::span<const Rewritten> arguments);

/// The same for an aggregate or a window function over such rows. Throws UsageError if it would be
/// biased, or would count bins.
Rewritten rewrite_aggregate(const ExprPtr& expr, std::span<const Rewritten> arguments,
                            const RowBasis& rows);

}  // namespace subsum::detail::sql
