#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/text/notation.h"
#include "sketch/provenance/stored_file.h"

namespace subsum::detail {

/// How a sketch's rows were made from its input. A digest of SQL is the same for any spacing,
/// brackets and letter case, and covers the derived columns that it reads.
struct StoredRecipe {
  /// The SQL of each filter, by its digest. Rows that were not filtered have 0 and empty text.
  std::map<std::uint32_t, std::string> filters;

  std::vector<std::string> derive;  ///< Each is NAME=EXPR.

  /// The digest of each derived column that the sketch has, by its name in lower case.
  std::map<std::string, std::uint32_t> definitions;

  std::map<std::string, std::string> reading;  ///< The options that were given, by name.
  Holder holder = {};

  /// It is among `reading` if only some of the keys' numbers may have a decimal comma.
  static constexpr const char* kMixedMarks = "mixed_decimal_marks";

  /// What `reading` says of the keys. Mixed marks are DecimalMark::kUnknown.
  [[nodiscard]] Notation notation() const;

  /// For when rows that were read by `other` join the sketch, so that 1.234 keeps its meaning.
  void allow_for_marks_of(const StoredRecipe& other);

  /// A column that the two define differently, if there is one.
  [[nodiscard]] std::optional<std::string> conflict_with(const StoredRecipe& other) const;

  /// For a message: how the column is derived, or that it is not.
  [[nodiscard]] std::string describe(const std::string& column) const;
};

}  // namespace subsum::detail
