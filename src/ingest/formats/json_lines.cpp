#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "ingest/formats/formats.h"
#include "ingest/formats/found_columns.h"
#include "ingest/rows/columns.h"

namespace subsum::detail {
namespace {

namespace json = simdjson::ondemand;

constexpr std::size_t kMaxJsonDepth = 256;
static_assert(Chunk::kPadding >= simdjson::SIMDJSON_PADDING);

// A little wider than the standard, since some programs write +1, 007, 1. and .5.
bool is_json_number(std::string_view token) {
  std::size_t at = 0;
  const auto take = [&](char one, char other) {
    const bool is_there = at < token.size() && (token[at] == one || token[at] == other);
    at += is_there ? 1 : 0;
    return is_there;
  };
  const auto take_digits = [&] {
    const std::size_t first = at;
    while (at < token.size() && token[at] >= '0' && token[at] <= '9') ++at;
    return at > first;
  };
  take('-', '+');
  bool has_digits = take_digits();
  if (take('.', '.')) has_digits |= take_digits();
  if (take('e', 'E')) {
    take('-', '+');
    has_digits &= take_digits();
  }
  return has_digits && at == token.size();
}

struct JsonPlan {
  JsonPlan(const TextInput& input, const InputColumns& wanted)
      : layout(input.layout),
        paths(wanted.all()),
        mark(input.options.decimal_mark.value_or(DecimalMark::kLikelyPoint)),
        found(
            layout.name, paths,
            [sample = input.sample, newline = layout.dialect.newline] {
              return json_fields(sample, newline);
            },
            input.monitor) {
    // Lets most unwanted fields be skipped by their first byte. Only plain ASCII bytes qualify,
    // because others may be trimmed, unescaped or case-folded.
    for (char byte = '0'; byte <= 'z'; ++byte) {
      is_unwanted_initial[static_cast<unsigned char>(byte)] =
          byte != '\\' && std::ranges::none_of(paths, [&](const std::string& path) {
            return is_same_name(trimmed(path).substr(0, 1), {&byte, 1});
          });
    }
  }

  [[nodiscard]] bool may_start_with(char byte) const {
    return !is_unwanted_initial[static_cast<unsigned char>(byte)];
  }

  TextLayout layout;
  std::array<bool, 256> is_unwanted_initial{};
  std::vector<std::string> paths;  // The texts, and then the numbers.
  DecimalMark mark;
  FoundColumns found;
};

// Walks the whole of each line, so that a fault in any part of it is noticed.
class JsonDecoder {
 public:
  JsonDecoder(JsonPlan& plan, Rows& rows) : plan_(plan), rows_(rows), matches_(plan.paths.size()) {}

  bool operator()(std::string_view line, std::size_t row) {
    if (line.starts_with("\xef\xbb\xbf")) line.remove_prefix(3);
    if (trimmed(line).empty() || line.starts_with('#') || line.starts_with("//")) return false;
    plan_.found.mark_row();
    row_ = row;
    rows_.clear(row);
    std::ranges::fill(matches_, kNone);
    path_.clear();
    try {
      thread_local json::parser parser;
      json::document document =
          parser.iterate(line.data(), line.size(), line.size() + Chunk::kPadding);
      if (document.type() != json::json_type::object) throw Error("is not a JSON object");
      walk_object(document.get_object(), 1, true);
      if (document.current_location().error() != simdjson::OUT_OF_BOUNDS)
        throw Error("has more after its JSON object");
    } catch (const simdjson::simdjson_error& error) {
      reject(line, error.error() == simdjson::UTF8_ERROR
                       ? std::string(kNotUtf8)
                       : fmt::format("is not valid JSON ({})", error.what()));
    } catch (const Error& error) {
      reject(line, error.what());
    }
    return true;
  }

 private:
  enum Match : std::uint8_t { kNone, kLoose, kExact };

  void reject(std::string_view line, std::string_view problem) {
    rows_.reject(row_, fmt::format("the {} {}: {}", plan_.layout.unit, problem, excerpt(line)));
  }

  // Most names have nothing to unescape or trim, and are used where they lie.
  static std::string_view name_of(json::field& field) {
    const char* const begin = field.key().raw();
    const char* end = begin;
    while (static_cast<signed char>(*end) > '"' && *end != '\\') ++end;
    return *end == '"' ? std::string_view(begin, end) : trimmed(field.unescaped_key().value());
  }

  // On entry `path_` is empty or ends in a dot. To save time, names are appended to it only if the
  // object may hold a wanted field.
  void walk_object(json::object object, std::size_t depth, bool may_hold_wanted) {
    const std::size_t size = path_.size();
    for (auto found : object) {
      if (found.error() != simdjson::SUCCESS) throw simdjson::simdjson_error(found.error());
      // A reference, because copying a field that was just built stalls on its own stores.
      json::field& field = found.value_unsafe();
      const bool has_path =
          may_hold_wanted && (depth > 1 || plan_.may_start_with(*field.key().raw()));
      if (has_path) path_ += name_of(field);
      walk(field.value(), depth, has_path);
      path_.erase(size);
    }
  }

  void walk_array(json::array array, std::size_t depth, bool may_hold_wanted) {
    std::size_t index = 0;
    for (json::value element : array) {
      const std::size_t size = path_.size();
      if (may_hold_wanted) path_ += std::to_string(index++);
      walk(element, depth, may_hold_wanted);
      path_.resize(size);
    }
  }

  [[gnu::always_inline]] void walk(json::value& value, std::size_t depth, bool has_path) {
    // Python writes NaN and Infinity, which have no JSON type. They are treated as numbers.
    json::json_type type = json::json_type::number;
    if (value.type().get(type) != simdjson::SUCCESS) type = json::json_type::number;
    if (type != json::json_type::object && type != json::json_type::array)
      return take_scalar(value, type, has_path);
    descend(value, type, depth, has_path);
  }

  void descend(json::value value, json::json_type type, std::size_t depth, bool has_path) {
    if (depth == kMaxJsonDepth)
      throw Error(fmt::format("nests deeper than the limit of {}", kMaxJsonDepth));

    bool may_hold_wanted = false;
    for (std::size_t column = 0; has_path && column < plan_.paths.size(); ++column) {
      const std::string_view wanted = plan_.paths[column];
      if (claim(column))
        throw Error(fmt::format("has an object or a list in the field {}; name a field inside it",
                                excerpt(wanted)));
      may_hold_wanted |= wanted.size() > path_.size() && wanted[path_.size()] == '.' &&
                         is_same_name(wanted.substr(0, path_.size()), path_);
    }
    path_ += '.';
    if (type == json::json_type::object) {
      walk_object(value.get_object(), depth + 1, may_hold_wanted);
    } else {
      walk_array(value.get_array(), depth + 1, may_hold_wanted);
    }
  }

  // True if the value at the current path should fill this column. An exact match of the name
  // overrides a loose one, and two matches of the same kind are an error.
  bool claim(std::size_t column) {
    const std::string& wanted = plan_.paths[column];
    if (wanted.size() != path_.size()) return false;
    const Match match = wanted == path_ ? kExact : is_same_name(wanted, path_) ? kLoose : kNone;
    if (match == kNone || match < matches_[column]) return false;
    if (match == matches_[column])
      throw Error(fmt::format("has the field {} twice", excerpt(wanted)));
    plan_.found.mark(column);
    matches_[column] = match;
    return true;
  }

  [[gnu::always_inline]] void take_scalar(json::value& value, json::json_type type, bool has_path) {
    std::string_view token = value.raw_json_token();
    if (type != json::json_type::string) {
      while (token.ends_with(' ') || token.ends_with('\t') || token.ends_with('\r'))
        token.remove_suffix(1);
      if (!is_json_number(token) && token != "null" && token != "true" && token != "false" &&
          token != "NaN" && token != "Infinity" && token != "-Infinity") {
        throw Error(fmt::format("is not valid JSON (at {})", excerpt(token)));
      }
    }
    bool is_decoded = false;
    for (std::size_t column = 0; has_path && column < plan_.paths.size(); ++column) {
      if (!claim(column)) continue;
      if (type == json::json_type::string && !is_decoded)
        token = rows_.arena.copy(value.get_string().value());
      is_decoded = true;
      const bool is_text = type == json::json_type::string;
      if (column < rows_.texts.size()) {
        rows_.texts[column].set(row_, is_text ? token : key_of_literal(token));
      } else {
        rows_.set_number(column - rows_.texts.size(), row_, token,
                         is_text ? plan_.mark : DecimalMark::kPoint);
      }
    }
  }

  // The key text of a JSON literal. A number stays as written, as in CSV, unless it has an
  // exponent.
  std::optional<std::string_view> key_of_literal(std::string_view token) {
    if (token == "null") return std::nullopt;
    if (token.back() > '9' || token.find_first_of("eE") == std::string_view::npos) return token;
    const ParsedNumber number = read_number(token, DecimalMark::kPoint);
    return number.status == ParsedNumber::kValid ? rows_.arena.copy(spell_real(number.value))
                                                 : token;
  }

  JsonPlan& plan_;
  Rows& rows_;
  std::vector<Match> matches_;
  std::size_t row_ = 0;
  std::string path_;
};

void list_paths(simdjson::dom::object object, const std::string& prefix,
                std::vector<std::string>& paths) {
  for (const auto [key, value] : object) {
    const std::string path = prefix + std::string(key);
    if (value.is_object()) {
      list_paths(value.get_object(), path + ".", paths);
    } else if (!value.is_array() && std::ranges::count(paths, path) == 0) {
      paths.push_back(path);
    }
  }
}

}  // namespace

std::vector<std::string> json_fields(std::string_view lines, char newline) {
  std::vector<std::string> paths;
  simdjson::dom::parser parser;
  while (!lines.empty()) {
    const std::string_view line = take_line(lines, newline);
    simdjson::dom::object object;
    if (parser.parse(line.data(), line.size()).get(object) == simdjson::SUCCESS)
      list_paths(object, "", paths);
  }
  return paths;
}

std::unique_ptr<Source> json_lines_source(TextInput input, const InputColumns& wanted) {
  const auto plan = std::make_shared<JsonPlan>(input, wanted);
  return chunk_source(std::move(input.stream), input.layout, input.monitor,
                      [plan](const Chunk& chunk, Rows& rows) {
                        decode_lines(chunk, plan->layout, rows, JsonDecoder(*plan, rows));
                      });
}

}  // namespace subsum::detail
