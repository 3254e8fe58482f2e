#pragma once

#include <string>
#include <unordered_map>

#include "shaping/row_plan.h"
#include "sql/execute/sqlite/printer.h"

namespace subsum::detail::sql {

/// The columns of a batch of raw rows.
struct RawBatch {
  std::span<const Column<std::string_view>> texts;
  std::span<const Column<double>> numbers;
  std::span<const std::vector<Unread>> unread;
  std::size_t count = 0;

  /// For each RowPlan::kUnit.
  std::vector<bool> is_real = {};
};

/// Has SQLite work out any expression of a RowPlan, one row at a time. It remembers recent results,
/// since most columns repeat their values.
class RowFunction {
 public:
  struct Outcome {
    Cell value;
    std::shared_ptr<const std::string> failure =
        {};  ///< This and the next are as in Shaper::Failure.
    bool is_error = false;
  };

  /// It borrows the database and the printer.
  RowFunction(const ExprPtr& expr, Database& database, Printer& printer);

  /// Valid until the next call.
  const Outcome& at(const RawBatch& batch, std::size_t row);

 private:
  Database::Statement prepare();
  Cell run(Arguments parameters);

  Database& database_;
  Printer& printer_;
  Exprs leaves_;
  ExprPtr expr_;
  Database::Statement plain_;
  Database::Statement guarded_{nullptr, nullptr};
  std::unordered_map<std::string, Outcome> known_;
  std::size_t known_bytes_ = 0;
  std::string key_;
};

}  // namespace subsum::detail::sql
