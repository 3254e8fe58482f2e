#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "sketch/keys/bin_index.h"
#include "sketch/rows/window.h"

namespace subsum::detail {

/// Takes the rows of a block that found no bin, in order, and pools as many as it can in one go.
class Misses {
 public:
  /// It borrows the probe's result, whose misses must not change.
  explicit Misses(const Probed& probed)
      : probed_(probed), next_(probed.miss_rows.data()), end_(next_ + probed.misses) {}

  /// The window's pick, if that is a row of this block. The caller must copy it into the window.
  std::optional<std::uint32_t> pick;

  /// Pools misses up to one that would fill the window, that `may_have_bin`, or that `is_exempt`,
  /// and returns that one for the caller to place. Empty when there are no more.
  template <bool kHasUnitRows = false, typename SizeOf, typename IsExempt>
  std::optional<std::uint32_t> pool(Pool& window, Random& random, SizeOf size_of,
                                    IsExempt is_exempt) {
    if (has_new_tags_) {
      pool_while<false>(window, random, size_of,
                        [&](std::uint32_t row) { return is_exempt(row) || may_have_bin(row); });
    } else {
      pool_while<kHasUnitRows>(window, random, size_of, is_exempt);
    }
    return next_ == end_ ? std::nullopt : std::optional(*next_++);
  }

  /// False if no key with the row's tag has been given a bin since the probe.
  [[nodiscard]] bool may_have_bin(std::uint32_t row) const {
    return has_new_tags_ && new_tags_[probed_.tags[row] >> kShift];
  }

  /// To be called for each key that is given a bin. A tag is recorded only once a later row has
  /// one. That is rare, and until then misses need no second lookup.
  void note_new_tag(std::uint16_t tag) {
    if (!has_new_tags_) {
      if (next_ == end_ || !probed_.has_tag(tag, *next_)) return;
      new_tags_.fill(false);
      has_new_tags_ = true;
    }
    new_tags_[tag >> kShift] = true;
  }

 private:
  static constexpr int kShift = 5;

  // It works on copies, which can stay in registers.
  template <bool kHasUnitRows, typename SizeOf, typename Stops>
  void pool_while(Pool& window, Random& own_random, SizeOf size_of, Stops stops) {
    Pool pool = window;
    Random random = own_random;
    const std::uint32_t* miss = next_;
    for (const std::uint32_t* const end = end_;; ++miss) {
      if (kHasUnitRows) miss += pool.pass_unit_rows(end - miss);
      const double limit = pool.limit();
      for (; miss != end && pool.total + size_of(*miss) < limit && !stops(*miss); ++miss)
        pool.total += size_of(*miss);
      if (miss == end || !(pool.total + size_of(*miss) < pool.width) || stops(*miss)) break;
      if (pool.offer(size_of(*miss), random)) pick = *miss;
    }
    window = pool;
    own_random = random;
    next_ = miss;
  }

  const Probed& probed_;
  const std::uint32_t* next_;
  const std::uint32_t* end_;
  bool has_new_tags_ = false;
  std::array<bool, (1U << (16 - kShift))> new_tags_;
};

}  // namespace subsum::detail
