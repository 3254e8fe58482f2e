#pragma once

#include <optional>

#include "ingest/logs/pattern.h"

namespace subsum::detail {

/// Puts a LogPattern together from fixed text and fields, in the order of the line.
class PatternBuilder {
 public:
  explicit PatternBuilder(LogPattern settings) : pattern(std::move(settings)) {}

  void add_text(std::string_view text) { pattern.after += text; }

  /// Adds a field and its columns. `type` is one of those in pattern_builder.cpp. `own_name`
  /// is a second name for the column, or its only one if `column` is taken. Throws UsageError if
  /// nothing would show where the field before it ends.
  void add_field(std::string_view column, std::string_view type, std::string_view own_name = {});

  /// Another column of the last field, unless the name is taken.
  void add_column(std::string_view name, std::vector<Conversion> conversions,
                  bool is_listed = true);

  LogPattern finish() &&;

  LogPattern pattern;
  bool is_skippable = false;  ///< For the fields that are added next.
};

/// Adds the fields of an nginx format. A preset's may also be written ${column:type}.
void add_nginx_format(PatternBuilder& builder, std::string_view format);

/// Compiles an nginx `log_format` or an Apache `LogFormat`, alone or as its whole directive. Empty
/// if the text has no variable of either.
std::optional<LogPattern> compile_log_format(std::string_view text);

/// A pattern for nfdump's text, without its fields.
LogPattern nfdump_settings();

}  // namespace subsum::detail
