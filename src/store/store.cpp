#include "subsum/store.h"

#include "sketch/access.h"
#include "sketch/reduce/rounding.h"
#include "store/envelope.h"
#include "store/sections.h"
#include "store/stored_sketch.h"

namespace subsum {

namespace {

std::string bytes_of(detail::Contents reduced) {
  const std::optional<detail::Scaling> scaling =
      reduced.is_rounded() ? detail::recover_scaling(reduced) : detail::round_bins(reduced);
  return detail::seal(detail::write_sections(reduced, scaling));
}

}  // namespace

std::string to_bytes(const Sketch& sketch) {
  return bytes_of(detail::Access::engine(sketch).reduced());
}

std::string to_bytes(Sketch&& sketch) {
  return bytes_of(std::move(detail::Access::engine(sketch)).reduced());
}

Sketch from_bytes(std::string_view bytes) {
  return detail::Access::sketch(detail::read_finished(detail::unseal(bytes)));
}

}  // namespace subsum
