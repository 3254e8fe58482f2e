#pragma once

#include <vector>

#include "sketch/keys/bin_index.h"
#include "sketch/keys/key_narrower.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// The bin limit allows one stratum for this many bins. Each is then sure of about half as many.
constexpr std::size_t kBinsPerStratum = 16;

/// The most strata that have a value of their own.
std::size_t most_strata(const Outline& contents);

/// Finds keys' strata. Every call takes the contents that it was made for, whose strata may have
/// changed only through it.
class StratumIndex {
 public:
  explicit StratumIndex(const Outline& contents) : index_(contents.strata.values) {}

  /// A new value gets a stratum if there is room, with the steps of the shared one.
  std::uint32_t of_key(Outline& contents, const PackedKey& key) {
    return of_value(contents,
                    narrower_.narrow(key, contents.schema.keys.size(), contents.strata.columns));
  }

  /// The same for a key of the strata's columns alone.
  std::uint32_t of_value(Outline& contents, const PackedKey& value);

  std::vector<std::uint32_t> of_bins(Contents& contents);

 private:
  BinIndex index_;
  KeyNarrower narrower_;
};

/// Moves strata into the shared one until they fit the limit.
void fit_strata(Outline& contents);

}  // namespace subsum::detail
