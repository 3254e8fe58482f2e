#include "ingest/rows/parse_options.h"

namespace subsum::detail {

char parse_delimiter(const std::string& text) {
  if (text == "tab" || text == "\\t") return '\t';
  if (text.size() == 1 && text.find_first_of("\"\r\n") == std::string::npos && text[0] > 0)
    return text[0];
  throw UsageError("a delimiter is one character, or tab, not '" + text + "'");
}

InputColumns::InputColumns(const Schema& schema) : numbers(schema.metrics) {
  for (const std::string& key : schema.keys) texts.push_back(KeyName(key).column);
  if (schema.decay) texts.push_back(schema.decay->time);
}

std::vector<std::string> InputColumns::all() const {
  std::vector<std::string> names = texts;
  names.insert(names.end(), numbers.begin(), numbers.end());
  return names;
}

}  // namespace subsum::detail
