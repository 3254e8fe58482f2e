// Preloaded into a program, this makes it run as on a processor without AVX-512.

#include <hwy/targets.h>

namespace {

[[gnu::constructor]] void disable_avx512() { hwy::DisableTargets(HWY_AVX3 | HWY_AVX3_DL); }

}  // namespace
