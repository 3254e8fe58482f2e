// What only the program has. The Python module holds the rest of the command too.

#include <sys/mman.h>

#include <bit>
#include <cstdint>
#include <cstdlib>
#include <new>

#include "allocator.h"
#include "command.h"

// Large blocks ask for huge pages. A sanitizer needs its own allocator.
#if defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
void* operator new(std::size_t size) {
  void* const block = std::malloc(size == 0 ? 1 : size);
  if (block == nullptr) throw std::bad_alloc();
  if (size >= subsum::cli::kLargeBlock) {
    constexpr std::uintptr_t kPage = 4096;
    const std::uintptr_t before = std::bit_cast<std::uintptr_t>(block) % kPage;
    madvise(static_cast<char*>(block) - before, before + size, MADV_HUGEPAGE);
  }
  return block;
}

void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { std::free(block); }
#endif

int main(int argc, char** argv) { return subsum::cli::run_command(argc, argv); }
