#include "output.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstdio>
#include <system_error>

#include "table.h"

namespace subsum::cli {
namespace {

std::string in_quotes(std::string_view text) {
  std::string quoted = "\"";
  for (const char byte : text) quoted.append(byte == '"' ? 2 : 1, byte);
  return quoted + '"';
}

// Empty text is quoted, since an empty field is NULL.
std::string csv_text(std::string_view text) {
  const bool plain = !text.empty() && text.find_first_of(",;\t\"\r\n") == std::string_view::npos &&
                     text.front() != ' ' && text.back() != ' ';
  return plain ? std::string(text) : in_quotes(text);
}

// Such as -12, +.5 and -1e6, which a spreadsheet reads as numbers; or a sign alone, which it shows.
bool is_signed_number(std::string_view text) {
  if (text.front() != '-' && text.front() != '+') return false;
  text.remove_prefix(1);
  double number = 0;
  return text.empty() || (text.find_first_of("0123456789.") == 0 &&
                          std::from_chars(text.begin(), text.end(), number).ptr == text.end());
}

// A spreadsheet runs text that starts like a formula, unless an apostrophe leads it.
std::string defused(const std::string& text) {
  const std::size_t first = text.find_first_not_of(' ');
  const bool starts_formula =
      first != std::string::npos &&
      std::string_view("=+-@\t\r\n").find(text[first]) != std::string_view::npos;
  return starts_formula && !is_signed_number(std::string_view(text).substr(first)) ? "'" + text
                                                                                   : text;
}

}  // namespace

std::string to_csv(const Result& result, CsvUse use) {
  const auto field = [&](const std::string& value) {
    const std::string text = use.for_spreadsheet ? defused(value) : value;
    return csv_text(use.on_terminal ? printable(text) : text);
  };
  std::string csv;
  for (const Result::Column& column : result.columns) csv += field(column.name) + ',';
  csv.back() = '\n';
  for (const auto& row : result.rows) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      const auto* text = std::get_if<std::string>(&row[column]);
      csv += text != nullptr ? field(*text) : to_text(row[column], result.columns[column].role);
      csv += ',';
    }
    csv.back() = '\n';
  }
  return csv;
}

Format OutputOptions::chosen() const {
  return format.value_or(isatty(STDOUT_FILENO) != 0 ? Format::kTable : Format::kCsv);
}

std::string column_list(std::vector<std::string> names) {
  for (std::string& name : names) {
    if (name.find_first_of(",\"") != std::string::npos || name.starts_with(' '))
      name = in_quotes(name);
  }
  return fmt::format("{}", fmt::join(names, ","));
}

void print(const Result& result, const OutputOptions& options) {
  const Format format = options.chosen();
  write_output(format == Format::kTable ? to_table(result, options.drawn)
               : format == Format::kCsv
                   ? to_csv(result, {options.for_spreadsheet, isatty(STDOUT_FILENO) != 0})
                   : to_json(result));
  for (const std::string& note : result.notes) report("note", note);
}

void write_output(std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), stdout) == bytes.size() &&
      std::fflush(stdout) == 0)
    return;
  if (errno == EPIPE) throw OutputClosed();
  throw Error("cannot write standard output: " + std::generic_category().message(errno));
}

void report(std::string_view label, std::string_view message) {
  // There is nowhere left to report a failure of this write.
  static_cast<void>(std::fputs(fmt::format("{}: {}\n", label, printable(message)).c_str(), stderr));
}

}  // namespace subsum::cli
