#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "ingest/bytes/text.h"
#include "ingest/formats/formats.h"
#include "ingest/formats/found_columns.h"
#include "ingest/formats/json_records.h"
#include "ingest/formats/json_shape.h"
#include "ingest/rows/columns.h"

namespace subsum::detail {
namespace {

namespace json = simdjson::ondemand;

constexpr std::size_t kMaxJsonDepth = 256;
static_assert(Chunk::kPadding >= simdjson::SIMDJSON_PADDING);

// Python writes NaN and Infinity, which have no JSON type. They are treated as numbers.
[[gnu::always_inline]] inline json::json_type type_of(json::value& value) {
  json::json_type type = json::json_type::number;
  return value.type().get(type) == simdjson::SUCCESS ? type : json::json_type::number;
}

bool is_at_end(json::document& document) {
  return document.current_location().error() == simdjson::OUT_OF_BOUNDS;
}

struct JsonPlan {
  JsonPlan(const TextInput& input, const InputColumns& wanted)
      : layout(input.layout),
        paths(wanted.all()),
        mark(input.options.assumed_mark()),
        found(
            layout.name, wanted,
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
  JsonDecoder(JsonPlan& plan, bool is_ascii, Rows& rows)
      : plan_(plan), is_ascii_(is_ascii), rows_(rows), matches_(plan.paths.size()) {}

  bool operator()(std::string_view line, std::size_t row) {
    row_ = row;
    rows_.clear(row);
    return (credit_ > 0 && read_by_shape(line)) || parse(line);
  }

 private:
  enum Match : std::uint8_t { kNone, kLoose, kExact };

  // Both are tuned. A line that matches a shape earns 1 credit, and one that does not costs 2.
  static constexpr int kFirstCredit = 64;
  static constexpr std::size_t kMostShapes = 8;

  bool read_by_shape(std::string_view line) {
    if (!is_ascii_ && !is_utf8(line)) return false;
    const auto shape =
        std::ranges::find_if(shapes_, [&](JsonShape& one) { return one.match(line); });
    credit_ += shape == shapes_.end() ? -2 : 1;
    if (shape == shapes_.end()) return false;
    for (const auto& [scalar, column] : shape->fills) {
      const std::string_view token = shape->token(scalar);
      const bool is_text = token.front() == '"';
      fill(column, is_text ? std::string_view(token.data() + 1, token.size() - 2) : token, is_text);
    }
    if (shape != shapes_.begin()) std::iter_swap(shape, shape - 1);
    return true;
  }

  void learn_shape(std::string_view line) {
    if (shapes_.size() == kMostShapes) shapes_.pop_back();
    shapes_.emplace_back(line, scalars_, fills_);
  }

  // The plain path, which a shape must agree with.
  [[gnu::noinline]] bool parse(std::string_view line) {
    line = without_byte_order_mark(line);
    if (trimmed(line).empty() || line.starts_with('#') || line.starts_with("//")) return false;
    plan_.found.mark_row();
    scalars_.clear();
    fills_.clear();
    loose_faults_.clear();
    std::ranges::fill(matches_, kNone);
    path_.clear();
    try {
      thread_local json::parser parser;
      json::document document =
          parser.iterate(line.data(), line.size(), line.size() + Chunk::kPadding);
      if (document.type() != json::json_type::object) throw Error("is not a JSON object");
      walk_object(document.get_object(), 1, true);
      if (!is_at_end(document)) throw Error("has more after its JSON object");
      if (!loose_faults_.empty()) throw Error(loose_faults_.front().second);
      if (credit_ > 0) learn_shape(line);
    } catch (const simdjson::simdjson_error& error) {
      reject(line, error.error() == simdjson::UTF8_ERROR
                       ? std::string(kNotUtf8)
                       : fmt::format("is not valid JSON ({})", error.what()));
    } catch (const Error& error) {
      reject(line, error.what());
    }
    return true;
  }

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
    const json::json_type type = type_of(value);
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
      if (is_same_name(wanted, path_) && !has_name(rows_.wanted.optional, wanted) && claim(column))
        refuse(column,
               fmt::format("has an object or a list in the field {}; name a field inside it",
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
    if (match == matches_[column]) {
      refuse(column, fmt::format("has the field {} twice", excerpt(wanted)));
      return false;
    }
    if (matches_[column] == kLoose) forget(column);
    plan_.found.mark(column);
    matches_[column] = match;
    return true;
  }

  // The fault of a loose match waits for the end of the line, since an exact one may follow.
  void refuse(std::size_t column, const std::string& fault) {
    if (matches_[column] == kExact) throw Error(fault);
    loose_faults_.emplace_back(column, fault);
  }

  // Undoes a loose match.
  [[gnu::noinline]] void forget(std::size_t column) {
    std::erase_if(loose_faults_, [&](const auto& fault) { return fault.first == column; });
    std::erase_if(fills_, [&](const JsonShape::Fill& one) { return one.column == column; });
    if (column < rows_.texts.size()) return;
    std::erase_if(rows_.unread[column - rows_.texts.size()],
                  [&](const Unread& value) { return value.row == row_; });
  }

  [[gnu::always_inline]] void take_scalar(json::value& value, json::json_type type, bool has_path) {
    std::string_view token = value.raw_json_token();
    if (type != json::json_type::string) {
      while (token.ends_with(' ') || token.ends_with('\t') || token.ends_with('\r'))
        token.remove_suffix(1);
      if (!is_json_literal(token)) {
        throw Error(fmt::format("is not valid JSON (at {})", excerpt(token)));
      }
    }
    bool is_decoded = false;
    const char* const start = token.data();
    for (std::size_t column = 0; has_path && column < plan_.paths.size(); ++column) {
      if (!claim(column)) continue;
      if (type == json::json_type::string && !is_decoded)
        token = rows_.arena.copy(value.get_string().value());
      is_decoded = true;
      fill(column, token, type == json::json_type::string);
      if (credit_ > 0) fills_.push_back({scalars_.size(), column});
    }
    if (credit_ > 0) scalars_.push_back({start, is_decoded});
  }

  [[gnu::always_inline]] void fill(std::size_t column, std::string_view value, bool is_text) {
    if (column < rows_.texts.size()) {
      rows_.texts[column].set(row_, is_text ? value : key_of_literal(value));
    } else {
      rows_.set_number(column - rows_.texts.size(), row_, value,
                       is_text ? plan_.mark : DecimalMark::kPoint);
    }
  }

  // The key text of a JSON literal. A number stays as written, as in CSV, unless it has an
  // exponent.
  std::optional<std::string_view> key_of_literal(std::string_view token) {
    if (token == "null") return std::nullopt;
    if (token.back() > '9' ||
        std::ranges::none_of(token, [](char byte) { return (byte | 0x20) == 'e'; }))
      return token;
    const ParsedNumber number = read_number(token, DecimalMark::kPoint);
    return number.status == ParsedNumber::kValid ? rows_.arena.copy(spell_real(number.value))
                                                 : token;
  }

  JsonPlan& plan_;
  bool is_ascii_;
  Rows& rows_;
  std::vector<Match> matches_;
  std::vector<std::pair<std::size_t, std::string>> loose_faults_;  // Each with its column.
  std::size_t row_ = 0;
  std::string path_;
  std::vector<JsonShape> shapes_;           // Those that match most move to the front.
  int credit_ = kFirstCredit;               // Shapes are given up when lines seldom match them.
  std::vector<JsonShape::Scalar> scalars_;  // This and the next are of the line being parsed.
  std::vector<JsonShape::Fill> fills_;
};

void list_paths(json::object object, const std::string& prefix, std::size_t depth,
                std::vector<std::string>& paths) {
  for (json::field field : object) {
    const std::string path = prefix + std::string(field.unescaped_key().value());
    const json::json_type type = type_of(field.value());
    if (type == json::json_type::object) {
      if (depth < kMaxJsonDepth)
        list_paths(field.value().get_object(), path + ".", depth + 1, paths);
    } else if (type != json::json_type::array && std::ranges::count(paths, path) == 0) {
      paths.push_back(path);
    }
  }
}

}  // namespace

// It parses as JsonDecoder does. A stricter parser would miss lines with NaN or a very long
// integer.
std::vector<std::string> json_fields(std::string_view lines, char newline) {
  std::vector<std::string> paths;
  json::parser parser;
  while (!lines.empty()) {
    const simdjson::padded_string line(take_line(lines, newline));
    const std::size_t known = paths.size();
    try {
      json::document document = parser.iterate(line);
      list_paths(document.get_object(), "", 1, paths);
      if (!is_at_end(document)) paths.resize(known);
    } catch (const simdjson::simdjson_error&) {
      paths.resize(known);
    }
  }
  return paths;
}

std::unique_ptr<Source> json_lines_source(TextInput input, const InputColumns& wanted) {
  input.layout.leaves_open_row = [](std::string_view line) {
    return is_cut_short_json(line) ? Growth::kUnexpected : Growth::kNever;
  };
  const auto plan = std::make_shared<JsonPlan>(input, wanted);
  return chunk_source(
      std::move(input.stream), input.layout, input.monitor, [plan](const Chunk& chunk, Rows& rows) {
        decode_lines(chunk, plan->layout, rows, JsonDecoder(*plan, chunk.summary.is_ascii, rows));
      });
}

}  // namespace subsum::detail
