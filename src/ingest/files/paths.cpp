#include "ingest/files/paths.h"

#include <fmt/format.h>
#include <fnmatch.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <map>
#include <set>
#include <tuple>

#include "base/system/file.h"
#include "ingest/files/lake_tables.h"
#include "ingest/rows/columns.h"
#include "store/envelope.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

namespace fs = std::filesystem;

bool is_pattern(const std::string& text) { return text.find_first_of("*?[") != std::string::npos; }

class FileFinder {
 public:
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
  std::set<std::pair<fs::path, std::size_t>> visited_;
};

// The files of a directory or a pattern. Empty for any other path.
std::optional<std::set<std::string>> files_under(const std::string& path) try {
  std::error_code error;
  const bool matches_files = !fs::exists(path, error) && !error && is_pattern(path);
  if (path == "-" || (!matches_files && !fs::is_directory(path, error))) return std::nullopt;
  const fs::path whole(path);
  FileFinder finder;
  matches_files ? finder.find({}, std::vector(whole.begin(), whole.end())) : finder.find(whole, {});
  return finder.files;
} catch (const fs::filesystem_error& error) {
  throw Error(fmt::format("cannot open {}: {}", error.path1().string(), error.code().message()));
}

std::vector<std::string> without_repeats(std::vector<std::string> paths, ReadMonitor& monitor) {
  std::map<std::tuple<dev_t, ino_t, std::string>, std::string> names;
  std::vector<std::string> kept;
  for (std::string& path : paths) {
    struct stat facts {};
    if (path != "-" && (::access(path.c_str(), R_OK) != 0 || ::stat(path.c_str(), &facts) != 0))
      throw_errno("open", path);
    const auto [first, is_new] =
        names.try_emplace({facts.st_dev, facts.st_ino, partitions_as_text(path)}, path);
    if (is_new || !S_ISREG(facts.st_mode)) {
      kept.push_back(std::move(path));
    } else {
      monitor.note(
          fmt::format("{} is {}, and is read once", path,
                      path == first->second ? "given twice" : "the same file as " + first->second));
    }
  }
  return kept;
}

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
         name.ends_with("_$folder$");
}

std::vector<std::string> files_named(std::vector<std::string> paths, ReadMonitor& monitor) {
  std::vector<std::string> files;
  LakeTables tables;
  for (std::string& path : paths) {
    auto found = files_under(path);
    if (!found) {
      tables.check(path, true);
      files.push_back(std::move(path));
      continue;
    }
    std::erase_if(*found, is_named_as_sketch);
    if (found->empty()) {
      throw Error(
          fmt::format("{} {} no file of rows", path, fs::is_directory(path) ? "holds" : "matches"));
    }
    for (const std::string& file : *found) tables.check(file, false);
    files.insert(files.end(), found->begin(), found->end());
  }
  return without_repeats(std::move(files), monitor);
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

std::string partitions_as_text(const std::string& path) {
  std::error_code error;
  std::string text;
  for (const auto& [name, value] : partitions_in(fs::absolute(path, error).lexically_normal()))
    text += fmt::format("{}={}/", name, value.value_or(""));
  return text;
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

std::vector<std::string> subsum::sketch_files(const std::vector<std::string>& paths) {
  const auto is_sketch = [](const std::string& file) {
    return detail::is_named_as_sketch(file) || detail::starts_as_sketch(file);
  };
  std::vector<std::string> files;
  for (const std::string& path : paths) {
    const auto found = detail::files_under(path);
    if (!found || std::ranges::none_of(*found, is_sketch)) {
      files.push_back(path);
      continue;
    }
    if (const auto other = std::ranges::find_if_not(*found, is_sketch); other != found->end()) {
      throw Error(fmt::format(
          "{} mixes sketches, such as {}, with other files, such as {}; name those of one kind",
          path, *std::ranges::find_if(*found, is_sketch), *other));
    }
    files.insert(files.end(), found->begin(), found->end());
  }
  return files;
}
