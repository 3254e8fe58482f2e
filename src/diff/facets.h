#pragma once

#include <array>
#include <string>
#include <vector>

#include "diff/side.h"

namespace subsum::detail::sql {

/// One way to split rows by a key column: by its values, or by its prefixes of one length.
struct Facet {
  std::array<std::size_t, 2> columns;  ///< Its position on each side.
  bool is_prefix = false;

  /// The part that each entry of each side is in. Parts are numbered alike on both sides.
  std::array<std::vector<std::uint32_t>, 2> parts = {};

  /// The SQL that selects each part. It is empty for the values that have no such prefix.
  std::vector<std::string> filters = {};
};

/// The facets of the columns to search: all values first, and then prefixes, longest first. It adds
/// a note about any column that it leaves out.
std::vector<Facet> facets_of(const Sides& sides, const DiffOptions& options,
                             std::vector<std::string>& notes);

}  // namespace subsum::detail::sql
