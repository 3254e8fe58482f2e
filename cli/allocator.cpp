// Page faults, and misses in the table of pages, would take a third of the time of a large job.

#include "allocator.h"

#include <malloc.h>
#include <sys/mman.h>

#include <bit>
#include <cstdint>
#include <cstdlib>
#include <new>

constexpr int kLargeBlock = 4 << 20;

// Large blocks ask for huge pages. A sanitizer needs its own allocator.
#if defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
void* operator new(std::size_t size) {
  void* const block = std::malloc(size == 0 ? 1 : size);
  if (block == nullptr) throw std::bad_alloc();
  if (size >= kLargeBlock) {
    constexpr std::uintptr_t kPage = 4096;
    const std::uintptr_t before = std::bit_cast<std::uintptr_t>(block) % kPage;
    madvise(static_cast<char*>(block) - before, before + size, MADV_HUGEPAGE);
  }
  return block;
}

void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { std::free(block); }
#endif

void subsum::cli::tune_allocator() {
#ifdef M_MMAP_THRESHOLD
  // Each reduction frees megabytes that the next one needs.
  mallopt(M_MMAP_THRESHOLD, kLargeBlock);
  mallopt(M_TRIM_THRESHOLD, 32 << 20);
#endif
}
