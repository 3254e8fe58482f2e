#include <csignal>
#include <exception>
#include <new>

#include "allocator.h"
#include "arguments.h"

int main(int argc, char** argv) {
  // Past a limit on file size, a write should fail like any other, and clean up after itself.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  subsum::cli::tune_allocator();
  try {
    if (const auto call = subsum::cli::parse_arguments(argc, argv)) {
      std::visit([](const auto& verb) { subsum::cli::run(verb); }, *call);
    }
    return 0;
  } catch (const subsum::cli::OutputClosed&) {
    return 0;
  } catch (const subsum::UsageError& error) {
    subsum::cli::report("subsum", error.what());
    return 2;
  } catch (const std::bad_alloc&) {
    subsum::cli::report(
        "subsum", "out of memory; fewer --threads, or a smaller --workspace or --bins, needs less");
  } catch (const std::exception& error) {
    subsum::cli::report("subsum", error.what());
  }
  return 1;
}
