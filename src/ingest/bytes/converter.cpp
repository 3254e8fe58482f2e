#include "ingest/bytes/converter.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "subsum/error.h"

namespace subsum::detail {

std::size_t Converter::read(std::span<char> buffer) {
  std::size_t filled = 0;
  while (filled < buffer.size() && !ended()) {
    if (spilled_ < spill_.size()) {
      const std::size_t count =
          spill_.copy(buffer.data() + filled, buffer.size() - filled, spilled_);
      spilled_ += count;
      filled += count;
      continue;
    }
    spill_.clear();
    spilled_ = 0;
    // A conversion may need room for a whole character, so a small request goes through `spill_`.
    std::array<char, 64> small{};
    const bool is_small = buffer.size() - filled < small.size();
    const std::size_t unread = pending_.size();
    const std::size_t made =
        convert(pending_, is_small ? std::span<char>(small) : buffer.subspan(filled));
    if (is_small) spill_.append(small.data(), made);
    filled += is_small ? 0 : made;
    if (made == 0 && pending_.size() == unread && !refill()) break;
  }
  return filled;
}

void Converter::fail(std::string_view problem) const {
  throw Error(fmt::format("{}: {}", name_, problem));
}

// False at a pause.
bool Converter::refill() {
  std::ranges::copy(pending_, input_.begin());
  const std::size_t count = source_->read(std::span(input_).subspan(pending_.size()));
  pending_ = std::span(input_).first(pending_.size() + count);
  has_converted_all_ = count == 0 && source_->ended();
  if (has_converted_all_ && (!pending_.empty() || !finish())) fail("the file is truncated");
  return count > 0 || has_converted_all_;
}

}  // namespace subsum::detail
