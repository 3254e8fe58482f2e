#pragma once

#include <map>
#include <span>
#include <string_view>

#include "base/column.h"
#include "subsum/sketch.h"

namespace subsum::detail {

/// What the key columns hold in the rows that a filter leaves out. A query that follows needs it to
/// give each column the type of all its rows. Each column gets a sketch of its own, which has every
/// kind of value, and every number and time that a sketch of all the rows would be sure to have.
class LeftOutKeys {
 public:
  /// `kept` is the sketch of the other rows.
  explicit LeftOutKeys(const Sketch& kept);

  /// Adds some rows of the key column at position `key`.
  void add(std::size_t key, const Column<std::string_view>& column,
           std::span<const std::uint16_t> rows);

  void add_to_profiles_of(Sketch& kept) const;

 private:
  Options options_;
  std::map<std::size_t, Sketch> columns_;
};

}  // namespace subsum::detail
