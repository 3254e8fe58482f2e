#pragma once

#include <map>
#include <span>
#include <vector>

#include "sketch/keys/key_hash.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// One key column of a block of rows. Each value has the ref and the word that it would have as a
/// key of that column alone, and so is read and hashed once for all the tables that use it.
struct ColumnRefs {
  const std::uint64_t* words;

  /// May be a null pointer if these keys and those of the bins are all integers.
  const KeyRef* refs = nullptr;

  /// The same values, but integers that came as text are still text.
  const KeyRef* given = nullptr;

  std::size_t long_bytes = 0;      ///< The size of all its long texts.
  bool has_only_integers = false;  ///< True only if every value is an integer.
  bool may_have_point = false;     ///< Some text that is no integer may start as a number does.
};

/// A key column that a reader has as ids in a dictionary, whose entries it has coded once.
struct DictionaryColumn {
  ColumnRefs entries;
  std::vector<std::uint32_t> ids;
};

/// By their places in a batch, whose own values for those columns are then not read.
using DictionaryColumns = std::map<std::size_t, DictionaryColumn>;

/// Codes the key columns of one block after another.
class CodedRows {
 public:
  /// Codes `count` rows from `first` on, with vector instructions. The result borrows from the
  /// columns, and from this object until its next call.
  std::span<const ColumnRefs> code(std::span<const KeyColumn> columns, std::size_t first,
                                   std::size_t count, const DictionaryColumns& by_ids = {});

  /// The same for one row, from its key of `width` columns. This is the plain path.
  std::span<const ColumnRefs> code(const PackedKey& key, std::size_t width);

 private:
  void make_room(std::size_t width, std::size_t count);

  KeyHash hash_;
  std::vector<ColumnRefs> columns_;
  std::vector<std::uint64_t> words_;
  std::vector<KeyRef> refs_;
  std::vector<KeyRef> given_;
};

}  // namespace subsum::detail
