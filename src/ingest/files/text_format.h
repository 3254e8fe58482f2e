#pragma once

#include "ingest/formats/json_records.h"
#include "ingest/logs/logs.h"
#include "ingest/logs/wrappers.h"

namespace subsum::detail {

/// How a file of text is to be read, as its start and the options show.
class TextFormat {
 public:
  /// Where several formats could fit, the one that has more of the `wanted` columns is chosen.
  TextFormat(const TextInput& input, const std::vector<std::string>& wanted);

  /// Whether the sample was enough to tell. It is asked only if the file may have more.
  [[nodiscard]] bool is_settled(const TextInput& input, const std::vector<std::string>& wanted,
                                bool is_paused) const;

  [[nodiscard]] bool is_plain_lines() const { return format_ == InputFormat::kLines; }

  /// Whether later rows may have columns that the first ones lack.
  [[nodiscard]] bool has_open_columns() const {
    return format_ == InputFormat::kJsonLines || format_ == InputFormat::kLogfmt;
  }

  /// For people, such as "Squid log".
  [[nodiscard]] std::string description(const TextInput& input) const;

  /// For a note on many skipped rows.
  [[nodiscard]] std::string cause_of_malformed_rows() const;

  /// For JSON and logfmt, those of the first rows. `wanted` helps to find a header.
  [[nodiscard]] std::vector<std::string> columns(const TextInput& input,
                                                 const std::vector<std::string>& wanted) const;

  [[nodiscard]] std::unique_ptr<Source> source(TextInput input, const InputColumns& wanted) const;

 private:
  TextFormat() = default;

  void choose(std::string_view sample, const TextInput& input,
              const std::vector<std::string>& wanted);
  void choose_by_content(std::string_view sample, const TextInput& input,
                         const std::vector<std::string>& wanted);
  [[nodiscard]] bool is_better_than(const TextFormat& direct, const TextInput& input,
                                    const std::vector<std::string>& wanted) const;
  [[nodiscard]] std::size_t matches(const TextInput& input,
                                    const std::vector<std::string>& wanted) const;
  [[nodiscard]] bool may_have_line(const TextInput& input,
                                   const std::vector<std::string>& wanted) const;
  [[nodiscard]] std::string_view sample_of_rows(const TextInput& input) const;

  InputFormat format_ = InputFormat::kCsv;  // kJson is read as kJsonLines, with or without records.
  std::optional<Unwrapping> unwrapping_;
  std::string unwrapped_sample_;
  std::optional<JsonRecords> records_;
  std::optional<FoundLog> log_;
};

}  // namespace subsum::detail
