#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "subsum/sketch.h"

namespace subsum {

/// The bytes of a .subsum file, holding at most `Options::bins` bins. See docs/format.md. A
/// sketch that is moved in is reduced in place, which halves the memory.
std::string to_bytes(const Sketch& sketch);
std::string to_bytes(Sketch&& sketch);

/// Throws Error if the bytes are damaged, cut short, or from a newer format.
Sketch from_bytes(std::string_view bytes);

/// Replaces the file atomically: if this fails or the process is killed, the old one is whole.
///
/// It throws UsageError rather than replace a file that has content and is no sketch, and Error if
/// the sketch was loaded from that file or saved to it, and another writer has changed it since. A
/// new sketch is no more readable than the files that it was made from.
void save(const Sketch& sketch, const std::filesystem::path& path);

/// Throws Error if `save` is bound to fail, so that a long job can stop before it starts.
void check_writable(const std::filesystem::path& path);

Sketch load(const std::filesystem::path& path);

/// The only writer of one file for as long as it lives. Make it before loading a sketch that is to
/// be saved again, so that other writers take turns with it.
class SketchWriter {
 public:
  /// Throws as `check_writable` does, or Error if another writer has not ended within 5 seconds.
  explicit SketchWriter(const std::filesystem::path& path);
  SketchWriter(const SketchWriter&) = delete;
  SketchWriter& operator=(const SketchWriter&) = delete;
  ~SketchWriter();

  /// As `subsum::save`. Returns the bytes that it wrote.
  std::string save(const Sketch& sketch);
  std::string save(Sketch&& sketch);

 private:
  struct State;

  std::unique_ptr<State> state_;
};

}  // namespace subsum
