#pragma once

#include <vector>

#include "base/time/bucket.h"
#include "sketch/keys/bin_index.h"
#include "sketch/keys/coded_rows.h"

namespace subsum::detail {

/// Puts a key column into coarser buckets, one block of rows after another.
class CoarseColumn {
 public:
  explicit CoarseColumn(Coarsener coarsener) : coarsener_(std::move(coarsener)) {}

  /// The result borrows from this object, until the next call.
  ColumnRefs code(const ColumnRefs& column, std::size_t count);

 private:
  // Neighbouring rows with one start.
  struct Run {
    std::uint32_t place;  // Among the known values.
    std::size_t end = 0;
  };

  std::uint32_t find_or_add(const PackedKey& value);

  Coarsener coarsener_;
  KeyList known_;  // Recent values.
  BinIndex index_{known_};
  KeyList starts_;  // For each of those, what it becomes.
  std::vector<Run> runs_;
  std::vector<KeyRef> refs_;
  std::vector<std::uint64_t> words_;
};

}  // namespace subsum::detail
