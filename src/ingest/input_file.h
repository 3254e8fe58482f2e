#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ingest/arrow/plugin.h"
#include "ingest/formats/formats.h"

namespace subsum::detail {

/// One file, from its first byte until its format is known.
class InputFile {
 public:
  /// "-" is standard input. `options` and `monitor` must outlive it and its source.
  InputFile(const std::string& path, const ParseOptions& options, ReadMonitor& monitor);
  InputFile(std::unique_ptr<ByteStream> stream, std::string name, const ParseOptions& options,
            ReadMonitor& monitor);

  /// Reads enough to tell the format. False if a pause came first; then call it again.
  bool sniff(const std::vector<std::string>& wanted);

  /// It leaves the format open, for `sniff` to settle.
  bool has_column(const std::string& name);

  /// The following need `sniff` to have returned true.
  [[nodiscard]] const std::string& name() const { return name_; }

  /// All of its columns: for JSON, those of the first rows. `wanted` helps to find a header.
  std::vector<std::string> columns(const std::vector<std::string>& wanted = {});

  std::unique_ptr<Source> source(const InputColumns& wanted) &&;

  /// Before `sniff`: all of the bytes, if they start with `magic`, which is 8 bytes at most.
  std::optional<std::string> take_if_marked(std::string_view magic);

 private:
  enum class Stage : std::uint8_t { kRaw, kDecompressed, kText, kKnown };

  bool has_magic();
  bool take_sample(const std::vector<std::string>& wanted);
  [[nodiscard]] InputFormat text_format(const std::vector<std::string>& wanted) const;

  std::string name_;
  std::optional<File> whole_file_;  // While the bytes are those of a regular file.
  TextInput text_;
  Stage stage_ = Stage::kRaw;
  InputFormat format_ = InputFormat::kCsv;
  std::shared_ptr<ArrowFile> arrow_;
  std::uint64_t arrow_bytes_ = 0;
};

}  // namespace subsum::detail
