#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace subsum {

class Sketch;

namespace detail {
class ShapingRules;
struct InputState;
}  // namespace detail

/// A filter and derived columns, in SQL, for rows as they are read. See docs/inputs.md.
class Shaping {
 public:
  /// Leaves the rows as they are.
  Shaping() = default;

  /// `where` may be empty. Each of `derive` is NAME=EXPR, and may use those before it. Throws
  /// UsageError if one is malformed or has a subquery. It needs the library subsum::sql.
  Shaping(const std::string& where, const std::vector<std::string>& derive);

  /// The same, for adding to a sketch: with its recipe's derived columns, and its filter unless one
  /// is given. Throws UsageError if none is, and it has several.
  [[nodiscard]] static Shaping continuing(const Sketch& sketch,
                                          const std::optional<std::string>& where = std::nullopt,
                                          const std::vector<std::string>& derive = {});

  /// The input columns that it reads, and those of `wanted` that it does not derive.
  [[nodiscard]] std::vector<std::string> input_columns(
      const std::vector<std::string>& wanted) const;

 private:
  friend struct detail::InputState;

  std::shared_ptr<const detail::ShapingRules> rules_;
};

}  // namespace subsum
