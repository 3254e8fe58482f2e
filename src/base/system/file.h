#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace subsum::detail {

/// Throws an Error such as "cannot open data.csv: No such file or directory", from errno.
[[noreturn]] void throw_errno(std::string_view action, std::string_view name);

/// An open file descriptor, with a name for messages. Its methods throw Error.
class File {
 public:
  /// Opens for reading.
  explicit File(const std::filesystem::path& path);

  /// Takes over `descriptor`, or throws from errno if it is negative.
  File(int descriptor, std::string name);

  static File standard_input();

  /// A nameless file in the temporary directory, for reading and writing.
  static File temporary();

  File(File&& other) noexcept;
  File& operator=(File&&) = delete;
  ~File();

  /// Fills `buffer` unless the file ends first, and returns the number of bytes read.
  std::size_t read(std::span<char> buffer);

  /// Waits for at least one byte and returns how many were read, or 0 at the end of the file.
  std::size_t read_some(std::span<char> buffer);

  void write(std::string_view bytes);

  /// The size of a regular file. Empty for anything else, such as a pipe.
  [[nodiscard]] std::optional<std::uint64_t> size() const;

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  int descriptor_;
  std::string name_;
};

/// Makes `bytes` the content of `path` in one step, through a temporary file beside it. A link is
/// followed and an old file's owner and permissions are kept. A device or a pipe is simply written
/// to.
void replace_file(const std::filesystem::path& path, std::string_view bytes);

/// Throws if `replace_file` is bound to fail, so that a long job can stop before it starts.
void check_replaceable(const std::filesystem::path& path);

}  // namespace subsum::detail
