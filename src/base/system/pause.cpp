#include "base/system/pause.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <array>
#include <cerrno>

namespace subsum::detail {

Pause::Pause() : wake_(eventfd(0, EFD_CLOEXEC), "an event") {}

void Pause::stop() noexcept {
  stopped_ = true;
  eventfd_write(wake_.descriptor(), 1);
}

bool Pause::wait_for(const File& file) const {
  std::array<pollfd, 2> waited{{{file.descriptor(), POLLIN, 0}, {wake_.descriptor(), POLLIN, 0}}};
  while (!stopped()) {
    const std::int64_t timeout =
        deadline_
            ? std::clamp<std::int64_t>(
                  std::chrono::ceil<std::chrono::milliseconds>(*deadline_ - Clock::now()).count(),
                  0, 60'000)
            : -1;
    if (poll(waited.data(), waited.size(), static_cast<int>(timeout)) < 0 && errno != EINTR)
      throw_errno("read", file.name());
    if (waited[0].revents != 0) return !stopped();
    if (past_deadline()) break;
  }
  return false;
}

}  // namespace subsum::detail
