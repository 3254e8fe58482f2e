#include "subsum/store.h"

#include "sketch/access.h"
#include "sketch/reduce/rounding.h"
#include "store/envelope.h"
#include "store/sections.h"
#include "store/stored_sketch.h"

namespace subsum {

std::string to_bytes(const Sketch& sketch) {
  detail::Contents contents = detail::Access::engine(sketch).reduced();
  const std::optional<detail::Scaling> scaling =
      contents.is_rounded() ? detail::recover_scaling(contents) : detail::round_bins(contents);
  return detail::seal(detail::write_sections(contents, scaling));
}

Sketch from_bytes(std::string_view bytes) {
  return detail::Access::sketch(detail::read_finished(detail::unseal(bytes)));
}

}  // namespace subsum
