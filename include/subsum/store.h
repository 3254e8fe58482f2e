#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "subsum/sketch.h"

namespace subsum {

/// The bytes of a .subsum file, holding at most `Options::bins` bins. See docs/format.md.
std::string to_bytes(const Sketch& sketch);

/// Throws Error if the bytes are damaged, cut short, or from a newer format.
Sketch from_bytes(std::string_view bytes);

/// Replaces the file atomically: if this fails or the process is killed, the old one is whole.
void save(const Sketch& sketch, const std::filesystem::path& path);

/// Throws Error if `save` is bound to fail, so that a long job can stop before it starts.
void check_writable(const std::filesystem::path& path);

Sketch load(const std::filesystem::path& path);

}  // namespace subsum
