#include "ingest/files/paths.h"

#include <fmt/format.h>
#include <fnmatch.h>
#include <unistd.h>

#include <charconv>
#include <filesystem>
#include <set>

#include "base/system/file.h"
#include "ingest/rows/columns.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

namespace fs = std::filesystem;

bool is_pattern(const std::string& text) { return text.find_first_of("*?[") != std::string::npos; }

class FileFinder {
 public:
  explicit FileFinder(ReadMonitor& monitor) : monitor_(monitor) {}

  // Adds what the rest of a pattern matches in a directory. A directory that it matches is read
  // whole.
  void find(const fs::path& path, std::span<const fs::path> rest) {
    if (!fs::is_directory(path.empty() ? "." : path)) {
      if (rest.empty() &&
          (fs::is_regular_file(path) || (fs::is_symlink(path) && !fs::exists(path))))
        files.insert(path.string());
      return;
    }
    if (!rest.empty() && !is_pattern(rest[0])) return find(path / rest[0], rest.subspan(1));
    const bool is_any_depth = rest.empty() || rest[0] == "**";
    if (is_any_depth &&
        !visited_.emplace(fs::canonical(path.empty() ? "." : path), rest.size()).second)
      return;  // A link has led back to it.
    if (is_any_depth && !rest.empty()) find(path, rest.subspan(1));
    for (const fs::directory_entry& entry : fs::directory_iterator(path.empty() ? "." : path)) {
      const fs::path name = entry.path().filename();
      if (name == "_delta_log" || name == ".hoodie")
        monitor_.note(
            fmt::format("{} is a table with a log, which is not read: files that it has replaced "
                        "are counted too",
                        path.string()));
      if (is_marker(name.string())) continue;
      if (is_any_depth) {
        find(path / name, rest);
      } else if (fnmatch(rest[0].c_str(), name.c_str(), 0) == 0) {
        find(path / name, rest.subspan(1));
      }
    }
  }

  std::set<std::string> files;

 private:
  ReadMonitor& monitor_;
  std::set<std::pair<fs::path, std::size_t>> visited_;
};

std::string percent_decoded(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    unsigned char byte = 0;
    const bool is_escape =
        text.size() >= 3 && text[0] == '%' &&
        std::from_chars(&text[1], text.data() + 3, byte, 16).ptr == text.data() + 3;
    plain += is_escape ? static_cast<char>(byte) : text[0];
    text.remove_prefix(is_escape ? 3 : 1);
  }
  return plain;
}

}  // namespace

bool is_marker(std::string_view name) {
  return name.starts_with('.') ||
         (name.starts_with('_') && name.find('=') == std::string_view::npos) ||
         name.ends_with("_$folder$") || name.ends_with(".subsum");
}

std::vector<std::string> files_named(std::vector<std::string> paths, ReadMonitor& monitor) try {
  std::vector<std::string> files;
  for (std::string& path : paths) {
    std::error_code error;
    const bool matches_files = !fs::exists(path, error) && !error && is_pattern(path);
    if (path == "-" || (!matches_files && !fs::is_directory(path, error))) {
      files.push_back(std::move(path));
      continue;
    }
    const fs::path whole(path);
    FileFinder finder(monitor);
    matches_files ? finder.find({}, std::vector(whole.begin(), whole.end()))
                  : finder.find(whole, {});
    if (finder.files.empty())
      throw Error(fmt::format("{} {} no file of rows", path, matches_files ? "matches" : "holds"));
    files.insert(files.end(), finder.files.begin(), finder.files.end());
  }
  for (const std::string& file : files) {
    if (file != "-" && ::access(file.c_str(), R_OK) != 0) throw_errno("open", file);
  }
  return files;
} catch (const fs::filesystem_error& error) {
  throw Error(fmt::format("cannot open {}: {}", error.path1().string(), error.code().message()));
}

Constants partitions_in(const std::string& path) {
  Constants partitions;
  for (const fs::path& directory : fs::path(path).parent_path()) {
    const std::string_view name = directory.native();
    const std::size_t equals = name.find('=');
    if (equals == 0 || equals == std::string_view::npos) continue;
    const std::string_view value = name.substr(equals + 1);
    const bool is_null = value == "__HIVE_DEFAULT_PARTITION__";
    partitions[percent_decoded(name.substr(0, equals))] =
        is_null ? std::nullopt : std::optional(percent_decoded(value));
  }
  return partitions;
}

Constants constants_for(std::span<const std::string> wanted, const std::string& path) {
  Constants offered = partitions_in(path);
  offered.try_emplace("filename", path);
  Constants constants;
  for (const std::string& name : wanted) {
    for (const auto& [offered_name, value] : offered) {
      if (is_same_name(name, offered_name)) constants[name] = value;
    }
  }
  return constants;
}

}  // namespace subsum::detail
