#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ingest/arrow/batches.h"
#include "ingest/arrow/plugin.h"
#include "ingest/files/archive.h"
#include "ingest/files/text_format.h"
#include "ingest/sources/opened_source.h"

namespace subsum::detail {

/// One file, from its first byte until its format is known.
class InputFile {
 public:
  /// "-" is standard input. `options` and `monitor` must outlive it and its source.
  InputFile(const std::string& path, const ParseOptions& options, ReadMonitor& monitor);
  InputFile(std::unique_ptr<ByteStream> stream, std::string name, const ParseOptions& options,
            ReadMonitor& monitor);

  /// The next file of an archive, or a null pointer.
  static std::unique_ptr<InputFile> next_in(std::shared_ptr<Archive> archive,
                                            const ParseOptions& options, ReadMonitor& monitor);

  /// Undoes any compression. An archive becomes its first file, under that one's name. False if
  /// a pause came first; then call it again.
  bool unpack();

  /// Tells Parquet and Arrow from text, and opens those. It returns as `unpack` does.
  bool open_if_binary();

  /// Reads enough to tell the format. It returns as `unpack` does.
  bool sniff(const std::vector<std::string>& wanted);

  /// Sniffs for this column alone, but leaves the format for a later `sniff` to settle.
  bool has_column(const std::string& name);

  /// `unpack` changes these two for an archive.
  [[nodiscard]] const std::string& name() const { return opened_.name; }
  [[nodiscard]] const std::shared_ptr<Archive>& archive() const { return archive_; }

  /// It needs `open_if_binary` to have returned true.
  [[nodiscard]] const OpenedSource& opened() const { return opened_; }

  /// Whether a file that may grow has only a part of its first line so far. Likewise.
  bool awaits_first_line();

  /// From here to `source`, these need `sniff` to have returned true.
  [[nodiscard]] std::string description() const;
  [[nodiscard]] std::string cause_of_malformed_rows() const;
  [[nodiscard]] bool has_open_columns() const {
    return text_format_ && text_format_->has_open_columns();
  }

  /// Empty for text. For this one, `open_if_binary` is enough.
  [[nodiscard]] std::optional<ArrowColumns> typed_columns() const;

  /// All of its columns: for JSON, those of the first rows. `wanted` helps to find a header.
  std::vector<std::string> columns(const std::vector<std::string>& wanted = {});

  std::unique_ptr<Source> source(const InputColumns& wanted) &&;

  /// Before `sniff`: all of the bytes, if they start with `magic`, which is 8 bytes at most.
  std::optional<std::string> take_if_marked(std::string_view magic);

 private:
  enum class Stage : std::uint8_t { kRaw, kDecompressed, kUnpacked, kText, kKnown };

  void open_binary(InputFormat format);
  void watch_content();
  void name_member(const std::string& name);
  bool has_magic();
  bool take_sample(const std::vector<std::string>& wanted);
  bool skip_hole();
  bool skip_lines();
  [[nodiscard]] bool is_blank() const;

  OpenedSource opened_;
  std::shared_ptr<const File>
      file_;                   // If the bytes come from a regular file, and not an archive's.
  bool is_as_stored_ = false;  // They are still that file's own.
  std::uint64_t hole_bytes_ = 0;
  TextInput text_;
  Stage stage_ = Stage::kRaw;
  std::optional<TextFormat> text_format_;
  std::shared_ptr<Archive> archive_;
  InputFormat binary_format_ = InputFormat::kParquet;
  std::shared_ptr<ArrowFile> arrow_;
  std::uint64_t arrow_bytes_ = 0;
  std::shared_ptr<PeekableStream> arrow_stream_;  // Unless it is a file with a footer.
};

}  // namespace subsum::detail
