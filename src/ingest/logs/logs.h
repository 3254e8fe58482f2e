#pragma once

#include <memory>

#include "ingest/formats/formats.h"
#include "ingest/logs/pattern.h"

// Servers' logs, whose lines a LogPattern reads, and logfmt.
namespace subsum::detail {

/// A log's format, and how well the start of a file fits it.
struct FoundLog {
  std::shared_ptr<const LogPattern> pattern;
  std::size_t matched_lines = 0;
  bool fits_first_line = false;

  /// Without those of skippable fields that no line had.
  std::vector<std::string> columns = {};

  std::string note = {};  ///< About a guess that was made, if any.
};

/// Compiles the name of a preset or a server's format string. Throws UsageError if it is neither.
/// Empty text gives every preset, and the name of a format that only its header describes gives
/// none.
std::vector<std::shared_ptr<const LogPattern>> log_patterns_for(const std::string& format);

/// The format in the file's header, or else the preset that fits best. With `format`, only that is
/// tried, and is returned even if no line fits it.
std::optional<FoundLog> find_log(std::string_view sample, char newline,
                                 const std::optional<std::string>& format);

/// The format that a header line gives: W3C's, Zeek's, nfdump's or that of VPC flow logs.
/// `has_tabs` says whether the rows have tabs.
std::optional<LogPattern> pattern_in_header(std::string_view line, bool has_tabs);

std::unique_ptr<Source> log_source(TextInput input, const InputColumns& wanted,
                                   const FoundLog& log);

/// The keys in some lines of logfmt. There are none unless most of the first lines are that.
std::vector<std::string> logfmt_fields(std::string_view lines, char newline);

std::unique_ptr<Source> logfmt_source(TextInput input, const InputColumns& wanted);

/// Turns the fields of some lines into a column's values, in place. NULL is a view of nothing, and
/// times are left as written. `before` has the field before each, if there is one.
void convert_fields(std::span<std::string_view> texts, std::span<const std::string_view> before,
                    std::span<const Conversion> conversions, TextArena& arena);

}  // namespace subsum::detail
