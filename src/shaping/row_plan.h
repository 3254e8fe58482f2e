#pragma once

#include <atomic>
#include <deque>
#include <optional>

#include "base/shaper.h"
#include "shaping/row_rules.h"
#include "sql/bind/types/conversions.h"

namespace subsum::detail::sql {

/// A Shaping's expressions, bound. Their leaves are kColumn, with a RowPlan::Leaf as their source
/// and a position among the plan's texts or numbers as their index. A kNumber is the reader's
/// number, or the text of a value that the reader took for none.
class RowPlan : public ShapingPlan {
 public:
  /// A kUnit multiplies a dividend. It is 1.0 if a column of its division has fractions, and
  /// else 1.
  enum Leaf : std::uint8_t { kText, kNumber, kUnit };

  /// What a number column that `/` may treat as integers has turned out to hold.
  struct Wholeness {
    std::optional<std::size_t> text;  ///< Its position among the texts, where 7.0 differs from 7.
    std::atomic<bool> was_whole = false;
    std::atomic<bool> has_fractions = false;
  };

  RowPlan(std::shared_ptr<const RowRules> rules, std::span<const std::string> wanted_texts,
          std::span<const std::string> wanted_numbers, DeclaredTypes types, TimeZone time_zone,
          Notation given);

  [[nodiscard]] std::unique_ptr<Shaper> new_shaper() const override;

  const DeclaredTypes declared;
  const TimeZone zone;
  const Notation notation;
  const std::size_t text_outputs;
  ExprPtr filter;  ///< May be missing.
  Exprs derived;   ///< For each output. Missing unless it is derived.
  std::vector<std::string> notes;
  mutable std::deque<Wholeness> wholeness;          ///< For each of the numbers.
  std::vector<std::vector<std::size_t>> divisions;  ///< For each kUnit, the numbers that decide it.

 private:
  enum class Digits : std::uint8_t { kMayRound, kKeptHere, kKeptThroughout };

  ExprPtr with_leaves(const ExprPtr& expr, Digits digits = Digits::kMayRound);
  ExprPtr leaf(Leaf kind, const Expr& column);
  ExprPtr input_column(const std::string& name, bool is_metric);
  ExprPtr with_unit(const ExprPtr& division);
  void add_deciding_columns(const Expr& operand, std::vector<std::size_t>& columns);

  std::shared_ptr<const RowRules> rules_;
  std::vector<std::string> inputs_;  // What the binder's columns are numbered by.
};

/// The kNumber leaf that the expression reads as a number, if that is all that it does.
const Expr* number_leaf_in(const Expr& expr);

}  // namespace subsum::detail::sql
