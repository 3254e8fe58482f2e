#include "options.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>

namespace subsum::c {
namespace {

using Json = simdjson::dom::element;

TypedValue setting_value(Json value) {
  if (value.is_null()) return {};
  if (value.is_string()) return std::string(value.get_string().value());
  if (value.is_uint64()) return value.get_uint64().value();
  if (value.is_number()) return value.get_double().value();
  return false;  // No setting takes a boolean or an object, so this is refused by name.
}

std::string string_in(Json value, std::string_view option) {
  if (!value.is_string()) throw UsageError(fmt::format("the option '{}' takes strings", option));
  return std::string(value.get_string().value());
}

void set_option(JsonOptions& options, std::string_view name, Json value) {
  if (name == "nan_is_null") {
    if (!value.is_bool() && !value.is_null())
      throw UsageError("the option 'nan_is_null' must be true or false");
    options.reading.nan_is_null = value.is_bool() && value.get_bool().value();
  } else if (name == "dates" || name == "decimal") {
    if (!value.is_null())
      (name == "dates" ? options.reading.dates : options.reading.decimal) = string_in(value, name);
  } else if (name == "memory") {
    if (value.is_null()) return;
    if (!value.is_uint64() || value.get_uint64().value() == 0)
      throw UsageError("the option 'memory' must be a whole number of megabytes, from 1");
    options.memory = value.get_uint64().value();
  } else if (const auto known = Settings::names(); std::ranges::count(known, name) > 0) {
    if (!value.is_array()) return options.settings.set(name, setting_value(value));
    std::vector<std::string> names;
    const simdjson::dom::array list = value.get_array();
    for (const Json item : list) names.push_back(string_in(item, name));
    options.settings.set_list(name, std::move(names));
  } else {
    throw UsageError(
        fmt::format("option takes one of {}, dates, decimal, memory, nan_is_null, not '{}'",
                    fmt::join(known, ", "), name));
  }
}

}  // namespace

JsonOptions::JsonOptions(subsum_view json) {
  if (json.data == nullptr) return;
  simdjson::dom::parser parser;
  simdjson::dom::object options;
  if (parser.parse(json.data, json.size).get(options) != simdjson::SUCCESS)
    throw UsageError(R"(the options must be a JSON object, such as {"bins": 1024})");
  for (const auto& [name, value] : options) set_option(*this, name, value);
}

std::string with_json_advice(std::string message) {
  // Advice follows the last quoted value, which is the user's own text.
  const auto replace = [&](const std::string& flag, const std::string& option) {
    const std::size_t at = message.find(flag, message.rfind('\'') + 1);
    if (at != std::string::npos) message.replace(at, flag.size(), option);
  };
  replace("--nan-is-null", R"({"nan_is_null": true})");
  for (const std::string_view name : {"dates", "decimal"}) {
    for (const std::string_view word : ReadOptions::choices(name))
      replace(fmt::format("--{} {}", name, word), fmt::format(R"({{"{}": "{}"}})", name, word));
  }
  return message;
}

}  // namespace subsum::c
