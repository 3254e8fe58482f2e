#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <thread>

#include "explore/answers.h"
#include "files.h"
#include "terminal.h"
#include "verbs.h"

namespace subsum::cli {
namespace {

// Without a display, xdg-open would start a browser in this terminal.
bool has_browser() {
  return std::ranges::any_of(std::array{"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"},
                             [](auto name) { return *environment_value(name) != '\0'; });
}

// The browser gets a session of its own, so that Ctrl-C here leaves it open, and none of our files.
bool open_in_browser(std::string url) {
  std::string program = "xdg-open";
  const std::array<char*, 3> arguments{program.data(), url.data(), nullptr};
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_addopen(&files, stream, "/dev/null", O_RDWR, 0);
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
  pid_t child = 0;
  const bool has_started =
      posix_spawnp(&child, program.c_str(), &files, &attributes, arguments.data(), environ) == 0;
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (has_started) std::thread([child] { waitpid(child, nullptr, 0); }).detach();
  return has_started;
}

}  // namespace

void run(const ExploreCall& call) {
  if (call.port > UINT16_MAX) throw UsageError("--port takes a number up to 65535");
  FollowedFiles files(call.sketches, call.at);
  std::vector<Table> tables = read_tables(call.tables);
  // Wrong options fail here, and not in every panel.
  query(files.current().all, "SELECT count(*) FROM sketch", {call.confidence, tables});
  const Answers answers(files, std::move(tables), call.confidence);
  HttpServer server(static_cast<std::uint16_t>(call.port));
  write_output(server.url() + '\n');
  const bool is_open = call.opens && has_browser() && open_in_browser(server.single_use_url());
  report("note", is_open ? "opening that in your browser; Ctrl-C stops it"
                         : "open that in a browser; Ctrl-C stops it");
  server.run(answers);
}

}  // namespace subsum::cli
