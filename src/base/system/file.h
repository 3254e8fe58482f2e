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

  /// Opens one that exists, and empties it.
  static File for_writing(const std::filesystem::path& path);

  /// A nameless file in the temporary directory, for reading and writing.
  static File temporary();

  File(File&& other) noexcept;
  File& operator=(File&&) = delete;
  ~File();

  /// Fills `buffer` unless the file ends first, and returns the number of bytes read.
  std::size_t read(std::span<char> buffer);

  /// Waits for at least one byte and returns how many were read, or 0 at the end of the file.
  std::size_t read_some(std::span<char> buffer);

  /// For a regular file: `read` from an offset, which leaves its position alone.
  [[nodiscard]] std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const;

  void write(std::string_view bytes);

  /// For a regular file: `write` at an offset, which leaves its position alone.
  void write_at(std::uint64_t offset, std::string_view bytes) const;

  /// The size of a regular file. Empty for anything else, such as a pipe.
  [[nodiscard]] std::optional<std::uint64_t> size() const;

  /// For a regular file that is open for reading. False only if the system says that nobody has it
  /// open for writing, which it tells the file's owner and root.
  [[nodiscard]] bool may_have_writer() const;

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  int descriptor_;
  std::string name_;
};

/// The start of a regular file.
std::string first_bytes(const std::filesystem::path& path, std::size_t most);

}  // namespace subsum::detail
