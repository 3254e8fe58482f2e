#pragma once

#include <cstdint>
#include <optional>
#include <thread>

#include "ingest/bytes/read_monitor.h"

namespace subsum::cli {

/// While it lives, shows progress on standard error if that is a terminal. It erases itself.
class ProgressBar {
 public:
  ProgressBar(const detail::ReadMonitor& progress, std::optional<std::uint64_t> total_bytes);

 private:
  std::jthread painter_;
};

}  // namespace subsum::cli
