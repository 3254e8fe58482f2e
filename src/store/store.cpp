#include "subsum/store.h"

#include <fmt/format.h>

#include "base/system/file.h"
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

void save(const Sketch& sketch, const std::filesystem::path& path) {
  detail::replace_file(path, to_bytes(sketch));
}

void check_writable(const std::filesystem::path& path) { detail::check_replaceable(path); }

Sketch load(const std::filesystem::path& path) {
  detail::File file(path);
  std::string bytes;
  std::size_t filled = 0;
  // Something that is not a sketch may be huge or endless, so stop as soon as that shows.
  while (filled == bytes.size() && detail::may_be_sketch(bytes)) {
    bytes.resize(std::max<std::size_t>(2 * filled, 1 << 16));
    filled += file.read(std::span(bytes).subspan(filled));
  }
  bytes.resize(filled);
  try {
    return from_bytes(bytes);
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", path.string(), error.what()));
  }
}

}  // namespace subsum
