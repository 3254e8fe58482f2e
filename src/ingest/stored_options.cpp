// The options for reading that a sketch remembers.

#include <fmt/format.h>

#include <cstdlib>

#include "ingest/rows/parse_options.h"

namespace subsum {
namespace {

template <typename Options, typename Visit>
void for_each_stored(Options& options, Visit visit) {
  visit("input_format", options.input_format);
  visit("log_format", options.log_format);
  visit("encoding", options.encoding);
  visit("delimiter", options.delimiter);
  visit("quoting", options.quoting);
  visit("decimal", options.decimal);
  visit("dates", options.dates);
  visit("header", options.header);
  visit("skip_lines", options.skip_lines);
  visit("keep_blank_rows", options.keep_blank_rows);
  visit("keep_odd_rows", options.keep_odd_rows);
  visit("pad_short_rows", options.pad_short_rows);
  visit("first_table", options.first_table);
  visit("nan_is_null", options.nan_is_null);
  visit("skip_bad_rows", options.skip_bad_rows);
  visit("text_as_lines", options.text_as_lines);
}

std::string spelled(bool flag) { return fmt::to_string(flag); }
std::string spelled(const auto& optional) { return fmt::to_string(*optional); }

void set(bool& flag, const std::string& text) { flag = text == "true"; }
void set(std::optional<bool>& flag, const std::string& text) { flag = text == "true"; }
void set(std::optional<std::string>& word, const std::string& text) { word = text; }
void set(std::optional<std::size_t>& number, const std::string& text) {
  number = std::strtoull(text.c_str(), nullptr, 10);
}

}  // namespace

std::map<std::string, std::string> detail::given_by_name(const ReadOptions& options) {
  std::map<std::string, std::string> given;
  for_each_stored(options, [&](const char* name, const auto& option) {
    if (option) given[name] = spelled(option);
  });
  return given;
}

ReadOptions ReadOptions::continuing(const Sketch& sketch) const {
  std::map<std::string, std::string> stored = sketch.recipe().reading;
  // Each of these two names the format.
  if (input_format) stored.erase("log_format");
  if (log_format) stored.erase("input_format");
  ReadOptions options = *this;
  options.continues = true;
  for_each_stored(options, [&](const char* name, auto& option) {
    if (!option && stored.contains(name)) set(option, stored[name]);
  });
  return options;
}

}  // namespace subsum
