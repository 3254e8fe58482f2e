// write_manuals SHARE: writes the manual page and the completions under that directory.

#include <cstdio>
#include <filesystem>
#include <fstream>

#include "manuals.h"

int main(int argc, char** argv) try {
  if (argc != 2) throw subsum::UsageError("name one directory");
  const auto write = [share = std::filesystem::path(argv[1])](const char* name,
                                                              const std::string& text) {
    std::filesystem::create_directories((share / name).parent_path());
    std::ofstream file(share / name);
    if (!(file << text).flush()) throw subsum::Error("cannot write " + (share / name).string());
  };
  const subsum::cli::Help command = subsum::cli::command_help();
  write("bash-completion/completions/subsum", bash_completion(command));
  write("zsh/site-functions/_subsum", zsh_completion(command));
  write("man/man1/subsum.1", man_page(command));
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "write_manuals: %s\n", error.what());
  return 1;
}
