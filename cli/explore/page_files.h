#pragma once

#include <span>
#include <string_view>

namespace subsum::cli {

struct PageFile {
  std::string_view name;
  std::string_view bytes;
};

/// The files of the folder `page`, which embed.cmake builds into the command.
std::span<const PageFile> page_files();

}  // namespace subsum::cli
