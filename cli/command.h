#pragma once

namespace subsum::cli {

/// Runs the command, and gives its exit status. It takes over the process's signals and allocator.
int run_command(int argc, const char* const* argv);

}  // namespace subsum::cli
