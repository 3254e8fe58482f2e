#include <csignal>
#include <exception>
#include <new>

#include "allocator.h"
#include "arguments.h"

int main(int argc, char** argv) {
  using namespace subsum::cli;
  // Past a limit on file size, a write should fail like any other, and clean up after itself.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  tune_allocator();
  try {
    if (const auto call = parse_arguments(argc, argv)) {
      std::visit([](const auto& verb) { run(verb); }, *call);
    }
    return 0;
  } catch (const OutputClosed&) {
    return 0;
  } catch (const subsum::UsageError& error) {
    report("subsum", error.what());
    return 2;
  } catch (const std::bad_alloc&) {
    report("subsum",
           "out of memory; fewer --threads, or a smaller --workspace or --bins, needs less");
  } catch (const std::exception& error) {
    report("subsum", error.what());
  }
  return 1;
}
