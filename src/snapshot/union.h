#pragma once

#include <functional>

#include "sketch/state/coded_contents.h"

namespace subsum::detail {

/// True if a union with this part has margins.
inline bool brings_margins(const Outline& part) { return !part.exact() && part.keeps_margins(); }

/// The sketches of a union, which have one schema.
struct Parts {
  std::size_t count;

  /// Gives a part by its number, and may be called on several threads at once. It must have the
  /// margins that are needed, and the bins if they are needed or stand in for those. Bins are one
  /// if they agree in the columns that they have.
  std::function<CodedContents(std::size_t)> decode;

  bool may_have_margins = true;
  std::size_t most_bins = 0;  ///< In all of them, if that is known.
};

/// Adds up sketches without sampling them again, and keeps what is needed. Only a few are held at a
/// time. The result has its lane of sizes. Throws Error where a merge would.
CodedContents union_of(const Parts& parts, const Needs& needs);

}  // namespace subsum::detail
