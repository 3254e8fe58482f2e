#include "ingest/files/text_format.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "ingest/bytes/text.h"
#include "ingest/formats/csv_layout.h"
#include "ingest/rows/columns.h"

namespace subsum::detail {
namespace {

// How many of the wanted columns the file has as a table.
std::size_t matches_as_table(const TextInput& input, const std::vector<std::string>& wanted) try {
  return CsvLayout(input, wanted).matches;
} catch (const Error&) {
  return 0;
}

bool wants_only_line(const std::vector<std::string>& wanted) {
  return !wanted.empty() &&
         std::ranges::all_of(wanted, [](const std::string& name) { return name == kLineColumn; });
}

// Prose may have the word between commas too. So unless it is in the first line as it is wanted,
// the rows must all fit.
bool is_table_with_line(const TextInput& input, const std::vector<std::string>& wanted) try {
  const CsvLayout layout(input, wanted);
  std::string_view content = without_leading_blanks(input.sample);
  const auto fits = [&](const SampleRow& row) { return row.fields.size() == layout.header_fields; };
  return layout.matches > 0 &&
         (take_line(content, input.layout.dialect.newline).find(kLineColumn) !=
              std::string_view::npos ||
          (layout.columns.size() > 1 && !layout.sample().empty() &&
           std::ranges::all_of(layout.sample(), fits)));
} catch (const Error&) {
  return false;
}

}  // namespace

TextFormat::TextFormat(const TextInput& input, const std::vector<std::string>& wanted) {
  const std::optional<InputFormat> given = input.options.format;
  // Someone who wants only the column `line` wants plain lines, unless the file has such a column.
  const bool may_be_lines = !given && wants_only_line(wanted);
  if (given
          ? given == InputFormat::kLines
          : input.options.text_as_lines ||
                (may_be_lines && lower_case(input.sample).find(kLineColumn) == std::string::npos)) {
    format_ = InputFormat::kLines;
    return;
  }
  choose(input.sample, input, wanted);
  for (const Unwrapping unwrapping : {Unwrapping::kWrappers, Unwrapping::kTimestampsToo}) {
    if (given == InputFormat::kCsv || input.layout.dialect.newline != '\n') break;
    TextFormat inner;
    inner.unwrapping_ = unwrapping;
    inner.unwrapped_sample_ =
        unwrapped_sample(input.sample, unwrapping, input.stream->seen_whole());
    if (without_leading_blanks(inner.unwrapped_sample_).empty() ||
        inner.unwrapped_sample_ == unwrapped_sample_)
      continue;
    inner.choose(inner.unwrapped_sample_, input, wanted);
    if (inner.is_better_than(*this, input, wanted)) *this = std::move(inner);
  }
  if (may_be_lines && !may_have_line(input, wanted)) {
    *this = TextFormat();
    format_ = InputFormat::kLines;
  }
  if (format_ == InputFormat::kLog && !log_ && !without_leading_blanks(input.sample).empty())
    throw Error(fmt::format("{} has no header with the log's fields", input.layout.name));
}

void TextFormat::choose(std::string_view sample, const TextInput& input,
                        const std::vector<std::string>& wanted) {
  const ParseOptions& options = input.options;
  const char newline = input.layout.dialect.newline;
  format_ = options.format.value_or(InputFormat::kCsv);
  if (!options.format) {
    choose_by_content(sample, input, wanted);
  } else if (format_ == InputFormat::kLog) {
    log_ = find_log(sample, newline, options.log_format);
    if (!log_ && !options.log_format) log_ = find_log(sample, newline, "combined");
  }
  if (format_ == InputFormat::kJson) format_ = InputFormat::kJsonLines;
  if (format_ == InputFormat::kJsonLines) records_ = find_json_records(sample, newline, wanted);
}

void TextFormat::choose_by_content(std::string_view sample, const TextInput& input,
                                   const std::vector<std::string>& wanted) {
  const ParseOptions& options = input.options;
  const char newline = input.layout.dialect.newline;
  const bool asks_for_table = options.delimiter || options.header || options.quoting;
  if (starts_as_json(sample)) {
    format_ = InputFormat::kJsonLines;
  } else if (auto log = find_log(sample, newline, std::nullopt)) {
    const bool has_header = !log->pattern->header_mark.empty();
    const bool has_wanted = !wanted.empty() && count_present(wanted, log->columns) == wanted.size();
    const bool is_table =
        asks_for_table
            ? has_header || !has_wanted || matches_as_table(input, wanted) > 0
            : (options.skip_lines || !log->fits_first_line) && matches_as_table(input, wanted) > 0;
    if (is_table) return;
    format_ = InputFormat::kLog;
    log_ = std::move(log);
  } else if (!asks_for_table && !logfmt_fields(sample, newline).empty() &&
             (wanted.empty() || matches_as_table(input, wanted) < wanted.size())) {
    format_ = InputFormat::kLogfmt;
  }
}

std::size_t TextFormat::matches(const TextInput& input,
                                const std::vector<std::string>& wanted) const {
  if (format_ == InputFormat::kCsv) return matches_as_table(input, wanted);
  if (log_)
    return log_->matched_lines == 0 ? 0 : count_present(wanted, log_->pattern->all_columns());
  return count_present(wanted, columns(input, wanted));
}

// It may if the sample ends within the first record.
bool TextFormat::may_have_line(const TextInput& input,
                               const std::vector<std::string>& wanted) const {
  if (format_ == InputFormat::kCsv) return is_table_with_line(input, wanted);
  if (records_ && records_->sample.empty()) return !input.stream->seen_whole();
  return matches(input, wanted) > 0;
}

// Whether reading the unwrapped lines beats reading the file as it is. It may not, since the wanted
// columns may be a wrapper's own, such as Docker's `stream`.
bool TextFormat::is_better_than(const TextFormat& direct, const TextInput& input,
                                const std::vector<std::string>& wanted) const {
  if (format_ == InputFormat::kCsv ||
      (format_ == InputFormat::kLog && (!log_ || log_->matched_lines == 0)))
    return false;
  if (log_ && direct.log_) return log_->matched_lines >= direct.log_->matched_lines;
  const std::size_t theirs = direct.matches(input, wanted);
  return wanted.empty() || matches(input, wanted) > theirs ||
         (theirs == 0 && direct.format_ != InputFormat::kJsonLines);
}

std::string_view TextFormat::sample_of_rows(const TextInput& input) const {
  return records_ ? records_->sample : unwrapping_ ? unwrapped_sample_ : input.sample;
}

bool TextFormat::is_settled(const TextInput& input, const std::vector<std::string>& wanted,
                            bool is_paused) const {
  if (records_) return !records_->sample.empty();
  const auto lines = static_cast<std::size_t>(
      std::ranges::count(without_leading_blanks(input.sample), input.layout.dialect.newline));
  if (lines == 0) return false;
  // A live stream may have sent only a title so far, or only a log's header.
  if (is_paused && log_ && !log_->pattern->header_mark.empty()) {
    const std::size_t last = input.sample.rfind('\n', input.sample.rfind('\n') - 1) + 1;
    return input.sample[last] != '#';
  }
  if (!is_paused || format_ != InputFormat::kCsv || input.options.header || lines > 64) return true;
  const std::size_t found = CsvLayout(input, wanted).matches;
  return found == wanted.size() || (found > 0 && lines > 8);
}

std::string TextFormat::description(const TextInput& input) const {
  std::string text = log_                              ? log_->pattern->title
                     : format_ == InputFormat::kLines  ? "lines"
                     : format_ == InputFormat::kLogfmt ? "logfmt"
                     : format_ == InputFormat::kCsv    ? "CSV"
                     : records_                        ? "JSON"
                                                       : "JSON Lines";
  if (records_ && !records_->path.empty())
    text += ", with records under " + excerpt(records_->path);
  if (format_ == InputFormat::kCsv) {
    const char delimiter = CsvLayout(input, {}).text.dialect.delimiter;
    if (delimiter != ',')
      text += delimiter == '\t' ? ", with tabs" : ", delimited by " + excerpt({&delimiter, 1});
  }
  return unwrapping_ ? text + ", in wrapped lines" : text;
}

std::string TextFormat::cause_of_malformed_rows() const {
  if (format_ == InputFormat::kCsv)
    return "another delimiter, quoting or header; see --delimiter, --quoting, --skip-lines and "
           "--pad-short-rows";
  return log_ ? "lines in another format, which --log-format can describe, or a server's other "
                "messages"
              : "lines in another format, or records that are cut short";
}

std::vector<std::string> TextFormat::columns(const TextInput& input,
                                             const std::vector<std::string>& wanted) const {
  const char newline = records_ ? '\n' : input.layout.dialect.newline;
  if (format_ == InputFormat::kJsonLines) return json_fields(sample_of_rows(input), newline);
  if (format_ == InputFormat::kLogfmt) return logfmt_fields(sample_of_rows(input), newline);
  if (format_ == InputFormat::kLines) return {std::string(kLineColumn)};
  if (format_ == InputFormat::kCsv) return CsvLayout(input, wanted).columns;
  return log_ ? log_->columns : std::vector<std::string>();
}

std::unique_ptr<Source> TextFormat::source(TextInput input, const InputColumns& wanted) const {
  if (format_ == InputFormat::kLines) return lines_source(std::move(input), wanted);
  if (format_ == InputFormat::kCsv) return csv_source(std::move(input), wanted);
  input.sample = std::string(sample_of_rows(input));
  if (unwrapping_)
    input.stream = unwrapped(std::move(input.stream), input.layout.name, *unwrapping_);
  if (records_) {
    input.stream = as_json_lines(std::move(input.stream), input.layout.name, records_->path,
                                 wanted.all(), input.monitor);
    input.layout.dialect.newline = '\n';
    input.layout.unit = "record";
    input.layout.first_line = 1;
    input.layout.bookmark->is_json_list = true;
  }
  if (log_) return log_source(std::move(input), wanted, *log_);
  return (format_ == InputFormat::kLogfmt ? logfmt_source : json_lines_source)(std::move(input),
                                                                               wanted);
}

}  // namespace subsum::detail
