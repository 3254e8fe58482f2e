#pragma once

#include <deque>

#include "base/shaper.h"
#include "sql/syntax/tree.h"

namespace subsum::detail::sql {

/// A Shaping's expressions, as they were written.
class RowRules : public ShapingRules, public std::enable_shared_from_this<RowRules> {
 public:
  struct Rule {
    std::string name;  ///< Empty for the filter.
    std::string sql;
    syntax::Node tree = {};  ///< It borrows from `sql`.
    std::vector<std::string> reads = {};
    std::uint64_t digest = 0;
  };

  RowRules(const std::string& where, const std::vector<std::string>& assignments);

  [[nodiscard]] bool derives(std::string_view name) const override;
  [[nodiscard]] std::shared_ptr<const ShapingPlan> plan(std::span<const std::string> wanted_texts,
                                                        std::span<const std::string> wanted_numbers,
                                                        const DeclaredTypes& declared,
                                                        const TimeZone& zone,
                                                        Notation notation) const override;

  /// The position of the rule that derives the column which `name` means in the rule `user`, or
  /// after all of them. Empty for a column of the input.
  [[nodiscard]] std::optional<std::size_t> rule_for(std::string_view name, std::size_t user) const;

  std::deque<Rule> rules;  ///< Any filter is the last.

 private:
  [[nodiscard]] std::uint64_t digest_of(const syntax::Node& node, std::size_t user) const;
  void describe();
};

}  // namespace subsum::detail::sql
