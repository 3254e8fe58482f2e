#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/time/bucket.h"

namespace subsum::detail {

struct Outline;

/// Key columns of a sketch, by their position, ascending.
using ColumnSet = std::vector<std::size_t>;

/// How a question reads the key columns that it reads only as times.
using ColumnCuts = std::map<std::size_t, Cuts>;

/// What a margin's cells stand for.
struct MarginShape {
  ColumnSet columns;

  /// For the columns whose times it keeps more coarsely than their key does. A cell has the start
  /// of its bucket, spelled as a value of the key.
  std::map<std::size_t, Bucket> buckets = {};

  /// True if the other's cells are sums of its own.
  [[nodiscard]] bool covers(const MarginShape& other) const;

  /// True if its cells tell all that a question needs of a column, or of several.
  [[nodiscard]] bool answers(std::size_t column, const Cuts& cuts) const;
  [[nodiscard]] bool answers(std::span<const std::size_t> read, const ColumnCuts& cuts) const;

  /// The most that both cover.
  [[nodiscard]] MarginShape shared_with(const MarginShape& other) const;

  /// The least that covers both. Of two buckets for one column, one must fit in the other.
  [[nodiscard]] MarginShape united_with(const MarginShape& other) const;

  [[nodiscard]] MarginShape only(std::span<const std::size_t> kept) const;
  [[nodiscard]] MarginShape without(std::size_t column) const;

  /// A column's place among its own.
  [[nodiscard]] std::size_t place_of(std::size_t column) const;

  friend auto operator<=>(const MarginShape&, const MarginShape&) = default;
};

/// The same shape with the finest of its times one step coarser. Empty if none can be.
std::optional<MarginShape> coarser(const MarginShape& shape, const Outline& sketch);

/// What turns a column's values into those that a margin has with this bucket.
Coarsener coarsener_for(const Outline& sketch, std::size_t column, const Bucket& bucket);

/// A key column, perhaps in a coarser bucket than it has.
struct KeyTerm {
  std::size_t column;
  std::optional<Bucket> bucket;
};

/// Reads a key's name, that in questions, or such as "ts:day". Empty if there is no such key.
/// Throws UsageError if the key's buckets do not fit in those that are named.
std::optional<KeyTerm> find_term(const Outline& sketch, std::string_view name);

/// Reads such as "time:hour+status". Throws UsageError unless the sketch's keys can give that.
MarginShape shape_named(const Outline& sketch, std::string_view name);

/// The reverse, term by term. A column that is not coarser has the name that questions use.
std::vector<std::string> terms_of(const MarginShape& shape, const Outline& sketch);
std::string name_of(const MarginShape& shape, const Outline& sketch);

}  // namespace subsum::detail
