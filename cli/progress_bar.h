#pragma once

#include <thread>

#include "subsum/input.h"

namespace subsum::cli {

/// While it lives, shows progress on standard error if that is a terminal. It erases itself.
class ProgressBar {
 public:
  explicit ProgressBar(const Input& input);

 private:
  std::jthread painter_;
};

}  // namespace subsum::cli
