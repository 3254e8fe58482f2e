// Compiled once for each instruction set and chosen at run time.

#include "base/integer_range.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/integer_range.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

IntegerRange range_in_vectors(std::span<const std::int64_t> integers) {
  std::int64_t least = INT64_MAX;
  std::int64_t greatest = INT64_MIN;
  for (const std::int64_t integer : integers) {
    least = integer < least ? integer : least;
    greatest = integer > greatest ? integer : greatest;
  }
  return {least, greatest};
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {

HWY_EXPORT(range_in_vectors);

IntegerRange range_of_integers(std::span<const std::int64_t> integers) {
  return HWY_DYNAMIC_DISPATCH(range_in_vectors)(integers);
}

}  // namespace subsum::detail
#endif
