// Page faults, and misses in the table of pages, would take a third of the time of a large job.

#include "allocator.h"

#include <malloc.h>

void subsum::cli::tune_allocator() {
#ifdef M_MMAP_THRESHOLD
  // Each reduction frees megabytes that the next one needs.
  mallopt(M_MMAP_THRESHOLD, kLargeBlock);
  mallopt(M_TRIM_THRESHOLD, 32 << 20);
#endif
}

void subsum::cli::expect_bins([[maybe_unused]] std::size_t bins) {
#ifdef M_MMAP_THRESHOLD
  if (bins < 200'000) return;
  // One heap that never shrinks, so that a freed block of any size is used again.
  mallopt(M_ARENA_MAX, 1);
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
#endif
}
