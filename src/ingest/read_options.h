#pragma once

#include <string>
#include <vector>

#include "subsum/sketch.h"
#include "text/time.h"

namespace subsum::detail {

/// What the user has said about the inputs. Whatever is left unsaid is found from their content.
struct ReadOptions {
  DateOrder dates = DateOrder::kUnknown;
};

/// The input columns that a schema is made from.
struct Wanted {
  explicit Wanted(const Schema& schema);

  /// The texts and then the numbers.
  [[nodiscard]] std::vector<std::string> all() const;

  std::vector<std::string> texts;  ///< One for each key, and then the time if there is decay.
  std::vector<std::string> numbers;
};

}  // namespace subsum::detail
