#pragma once

#include <memory>
#include <optional>
#include <string>

#include "ingest/bytes/byte_stream.h"
#include "ingest/formats/chunker.h"

// One reader for each format of text.
namespace subsum::detail {

/// A file of UTF-8 text whose front has been looked at.
struct TextInput {
  std::unique_ptr<PeekableStream> stream;
  TextLayout layout;
  /// The start of the file. It may end within a row, unless it is the whole file.
  std::string sample;
  const ParseOptions& options;
  ReadMonitor& monitor;
};

std::unique_ptr<Source> csv_source(TextInput input, const InputColumns& wanted);
std::unique_ptr<Source> json_lines_source(TextInput input, const InputColumns& wanted);
std::unique_ptr<Source> access_log_source(TextInput input, const InputColumns& wanted);
std::unique_ptr<Source> lines_source(TextInput input, const InputColumns& wanted);

/// The paths of the values in the sample's rows, other than those in lists.
std::vector<std::string> json_fields(const TextInput& input);

std::vector<std::string> access_log_fields();
bool is_access_log_line(std::string_view line);

/// The one column of plain lines.
constexpr std::string_view kLineColumn = "line";

}  // namespace subsum::detail
