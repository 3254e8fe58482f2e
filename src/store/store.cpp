#include "subsum/store.h"

#include "sketch/access.h"
#include "sketch/reduce/rounding.h"
#include "store/envelope.h"
#include "store/sections.h"

namespace subsum {

std::string to_bytes(const Sketch& sketch) {
  detail::Contents contents = detail::Access::engine(sketch).reduced();
  const std::optional<detail::Scaling> scaling =
      contents.is_rounded() ? detail::recover_scaling(contents) : detail::round_bins(contents);
  return detail::seal(detail::write_sections(contents, scaling));
}

Sketch from_bytes(std::string_view bytes) {
  const detail::Body body = detail::unseal(bytes);
  detail::Sections sections(body.bytes);
  if (sections.has("PART")) throw Error("it is a worker's partial state, not a finished sketch");
  detail::Contents contents = detail::read_sections(body, sections);
  sections.finish();
  return detail::Access::sketch(std::move(contents));
}

}  // namespace subsum
