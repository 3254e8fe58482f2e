#pragma once

#include <span>
#include <vector>

#include "base/time/bucket.h"
#include "sketch/keys/dictionary.h"
#include "sketch/keys/id_index.h"

namespace subsum::detail {

/// One column of some keys: its distinct values, in no order, and the id of each key's. Some values
/// may have no key.
struct CodedColumn {
  Dictionary values;
  std::vector<std::uint32_t> ids;

  /// NULL has a null data pointer.
  std::string_view operator[](std::size_t key) const { return values[ids[key]]; }
};

/// Keys by column. A column that is not wanted has neither values nor ids.
using CodedKeys = std::vector<CodedColumn>;

CodedKeys coded(const KeyList& keys, std::size_t columns);

/// Keys of just these columns, for those at the chosen positions.
KeyList packed(const CodedKeys& keys, std::span<const std::size_t> columns,
               std::span<const std::uint32_t> chosen);

/// The same for all the columns and keys.
KeyList packed(const CodedKeys& keys);

/// The column with each value in its coarser bucket.
CodedColumn coarsened(const CodedColumn& column, const Coarsener& coarsener);

/// Numbers the first `count` keys by their values in some columns.
Numbering number_keys(const CodedKeys& keys, std::span<const std::size_t> columns,
                      std::size_t count);

/// Returns the id in `ours` of each of their values, and appends those that it lacks. `index` must
/// be used for `ours` alone.
std::vector<std::uint32_t> add_values(Dictionary& ours, IdIndex& index, const Dictionary& theirs);

}  // namespace subsum::detail
