#pragma once

#include <memory>
#include <string>

#include "ingest/bytes/byte_stream.h"
#include "ingest/formats/chunker.h"

// One reader for each format of text. Those of logs are in logs/logs.h.
namespace subsum::detail {

/// A file of UTF-8 text whose front has been looked at.
struct TextInput {
  std::unique_ptr<PeekableStream> stream;
  TextLayout layout;
  /// The start of the file. It may end within a row, unless it is the whole file.
  std::string sample;
  const ParseOptions& options;
  ReadMonitor& monitor;

  /// The file's text from its first line. Missing if it can be read only once.
  std::function<std::unique_ptr<PeekableStream>()> read_again = {};
};

std::unique_ptr<Source> csv_source(TextInput input, const InputColumns& wanted);
std::unique_ptr<Source> json_lines_source(TextInput input, const InputColumns& wanted);
std::unique_ptr<Source> lines_source(TextInput input, const InputColumns& wanted);

/// The paths of the values in some JSON Lines, other than those in lists.
std::vector<std::string> json_fields(std::string_view lines, char newline = '\n');

/// The one column of plain lines.
constexpr std::string_view kLineColumn = "line";

}  // namespace subsum::detail
