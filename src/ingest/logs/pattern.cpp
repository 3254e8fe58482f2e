#include "ingest/logs/pattern.h"

#include <algorithm>
#include <array>
#include <optional>

#include "base/text/utf8.h"
#include "ingest/logs/escapes.h"

namespace subsum::detail {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;

// Sets of characters, as bits.
enum CharacterSet : std::uint8_t {
  kDigits = 1,
  kDotted = 2,
  kInNumbers = 4,
  kInAddresses = 8,
  kInHosts = 16,
  kInTimes = 32
};

constexpr std::array<std::uint8_t, 256> kSetsOf = [] {
  std::array<std::uint8_t, 256> sets{};
  const auto add = [&](std::string_view bytes, unsigned set) {
    for (const char byte : bytes)
      sets[static_cast<unsigned char>(byte)] |= static_cast<std::uint8_t>(set);
  };
  for (std::size_t byte = '!'; byte < sets.size(); ++byte) sets[byte] = kInHosts | kInTimes;
  for (const char byte : {'"', '|'}) sets[static_cast<unsigned char>(byte)] = 0;
  sets['['] = sets[']'] = kInHosts;
  add("0123456789", kDigits | kDotted | kInNumbers | kInAddresses);
  add(".", kDotted | kInNumbers | kInAddresses);
  add("+-", kInNumbers);
  add("abcdefABCDEF:[]", kInAddresses);
  add(" \t", kInTimes);
  return sets;
}();

// The sets that have all of the characters. Empty text is in none.
unsigned common_sets(std::string_view text) {
  unsigned sets = text.empty() ? 0 : 0xff;
  for (const char byte : text) sets &= kSetsOf[static_cast<unsigned char>(byte)];
  return sets;
}

// Refuses the likes of a.log:10.0.0.1, which is how grep starts a line from one of several files.
bool is_host(std::string_view text) {
  const unsigned sets = common_sets(text);
  const std::size_t colon = (sets & kInAddresses) != 0 ? kNowhere : text.find(':');
  return (sets & kInHosts) != 0 && (colon == kNowhere || text.find('%') != kNowhere ||
                                    text.find_first_of(".:", colon + 1) == kNowhere);
}

template <typename Test>
bool is_list_of(std::string_view text, Test test) {
  for (std::size_t comma = 0; (comma = text.find(',')) != kNowhere; text.remove_prefix(comma + 1)) {
    if (!test(trimmed(text.substr(0, comma)))) return false;
  }
  return test(trimmed(text));
}

std::size_t find_stop(std::string_view text, std::string_view stop, std::size_t from) {
  return stop.empty() ? kNowhere : text.find(stop, from);
}

// An IPv6 address holds the colon that comes before its port.
bool may_hold_its_stop(const LogPattern::Field& field) {
  return field.shape == FieldShape::kPhrase || field.shape == FieldShape::kUser ||
         (field.shape == FieldShape::kHosts && field.stop.starts_with(':'));
}

class Matcher {
 public:
  Matcher(const LogPattern& pattern, LogPattern::Match& match, std::size_t count)
      : pattern_(pattern), match_(match), count_(count) {}

  bool from(std::size_t at, std::string_view rest) {
    for (bool has_ended = false; at < count_; ++at) {
      const LogPattern::Field& field = pattern_.fields[at];
      match_.fields[at] = {};
      if (has_ended && !field.is_skippable) continue;
      std::string_view own = rest;
      const bool has_started = take_fixed(own, field.before) && starts(field, own);
      if (has_started && field.opener == 0 && may_hold_its_stop(field)) return from_phrase(at, own);
      if (const auto value = has_started ? take_value(field, own) : std::nullopt) {
        match_.fields[at] = *value;
        rest = own;
      } else if (at >= pattern_.required && (!has_started || trimmed(rest).empty()) &&
                 !field.is_skippable) {
        has_ended = true;
      } else if (!field.is_skippable) {
        return fail(at);
      }
    }
    if (count_ == pattern_.fields.size() && !take_fixed(rest, pattern_.after))
      return fail(count_ - 1);
    match_.unread = rest;
    return pattern_.is_open || trimmed(rest).empty() || fail(count_ - 1);
  }

 private:
  bool fail(std::size_t at) {
    match_.failed_field = std::max(match_.failed_field, at);
    return false;
  }

  [[nodiscard]] bool starts(const LogPattern::Field& field, std::string_view rest) const {
    return field.opener == 0 || rest.starts_with(field.opener) ||
           (pattern_.has_raw_quotes && field.opener == '"' &&
            (rest == "-" || rest.starts_with("- ")));
  }

  bool take_fixed(std::string_view& rest, std::string_view fixed) const {
    for (const char byte : fixed) {
      if (!rest.starts_with(byte)) return false;
      rest.remove_prefix(1);
      while (pattern_.is_padded && byte == ' ' && rest.starts_with(' ')) rest.remove_prefix(1);
    }
    return true;
  }

  // Takes the shortest value that lets the rest of the line match. The tries are limited, so that
  // no line is slow.
  bool from_phrase(std::size_t at, std::string_view rest) {
    const LogPattern::Field& field = pattern_.fields[at];
    for (std::size_t end = 0; tries_left_ > 0; ++end) {
      --tries_left_;
      end = std::min(find_stop(rest, field.stop, end), rest.size());
      const std::string_view value = match_.fields[at] = rest.substr(0, end);
      // A user may have spaces only after an ident of "-". Otherwise a line with an extra first
      // field, such as a virtual host, would match.
      if (field.shape == FieldShape::kUser && at > 0 &&
          pattern_.fields[at - 1].shape == FieldShape::kIdent && match_.fields[at - 1] != "-" &&
          value.find(' ') != kNowhere)
        break;
      // Nor may it swallow the start of a line that was cut short.
      if (value.size() > 2 && value.find("] \"") != kNowhere) break;
      if (has_shape(value, field.shape) && from(at + 1, rest.substr(end))) return true;
      if (end == rest.size()) break;
    }
    return fail(at);
  }

  std::optional<std::string_view> take_enclosed(const LogPattern::Field& field,
                                                std::string_view& rest) const {
    const char closer = rest.front() == '{' ? '}' : '"';
    for (std::size_t close = 0;;) {
      close = pattern_.has_escapes ? closing_quote(rest, close + 1, closer)
                                   : rest.find(closer, close + 1);
      if (close == kNowhere) return std::nullopt;
      const std::string_view after = rest.substr(close + 1);
      if (after.empty() || field.stop.empty() || after.front() == field.stop.front()) {
        const std::string_view value = rest.substr(1, close - 1);
        rest = after;
        return value;
      }
      if (!pattern_.has_raw_quotes) return std::nullopt;
    }
  }

  std::optional<std::string_view> take_value(const LogPattern::Field& field,
                                             std::string_view& rest) const {
    if (field.opener != 0 ? rest.starts_with(field.opener)
                          : pattern_.may_quote_any && rest.starts_with('"')) {
      const auto value = take_enclosed(field, rest);
      return value && (value->empty() || has_shape(*value, field.shape)) ? value : std::nullopt;
    }
    std::size_t end = find_stop(rest, field.stop, 0);
    if (end != kNowhere && field.stop.starts_with(' ')) {
      for (std::size_t space = 0; space < field.spaces && end != kNowhere; ++space)
        end = find_stop(rest, field.stop, end + 1);
      // A list goes on after a comma, and nginx's also after a colon.
      while (
          end != kNowhere && end > 0 && field.shape >= FieldShape::kHosts &&
          field.shape <= FieldShape::kNumbers &&
          (rest[end - 1] == ',' || (field.shape == FieldShape::kNumbers &&
                                    (rest[end - 1] == ':' || rest.substr(end).starts_with(" : ")))))
        end = find_stop(rest, field.stop, end + 1);
    }
    const std::string_view value = rest.substr(0, end);
    rest.remove_prefix(value.size());
    const bool fits = field.is_time_in_brackets()
                          ? !value.empty() && value.find_first_of("[]") == kNowhere
                          : has_shape(value, field.shape);
    return fits ? std::optional(value) : std::nullopt;
  }

  const LogPattern& pattern_;
  LogPattern::Match& match_;
  std::size_t count_;
  int tries_left_ = 200;
};

}  // namespace

bool has_shape(std::string_view text, FieldShape shape) {
  if (shape <= FieldShape::kPhrase || text == "-") return shape != FieldShape::kPeer;
  const unsigned sets = shape == FieldShape::kUser ? 0 : common_sets(text);
  switch (shape) {
    case FieldShape::kIdent:
      return !text.empty();
    case FieldShape::kHosts:
    case FieldShape::kPeer:
      return (sets & kDotted) != 0 || is_list_of(text, is_host);
    case FieldShape::kAddresses:
      return is_list_of(
          text, [](std::string_view one) { return is_like_address(one) || one == "unknown"; });
    case FieldShape::kEndpoint:
      return is_like_address(text) || text.starts_with("unix:");
    case FieldShape::kCount:
      return (sets & kDigits) != 0;
    case FieldShape::kNumber:
      return (sets & kInNumbers) != 0;
    case FieldShape::kNumbers:
      return text.find_first_not_of("0123456789.-,: ") == kNowhere;
    case FieldShape::kThousandths:
      return (sets & kDotted) != 0 && text.size() > 4 && text.find('.') == text.size() - 4;
    case FieldShape::kTime:
      return (sets & kInTimes) != 0;
    default:
      return true;
  }
}

bool is_like_address(std::string_view text) {
  text = text.substr(0, text.find('%'));
  return (common_sets(text) & kInAddresses) != 0 && text.find("..") == kNowhere &&
         (std::ranges::count(text, ':') >= 2 ||
          (std::ranges::count(text, '.') >= 3 &&
           (common_sets(text.substr(0, text.find(':'))) & kDotted) != 0));
}

bool LogPattern::match(std::string_view line, Match& match, std::size_t count) const {
  match.fields.resize(fields.size());
  match.failed_field = 0;
  return Matcher(*this, match, std::min(count, fields.size()))
      .from(0, is_padded ? trimmed(line) : line);
}

std::vector<std::string> LogPattern::listed_columns() const {
  std::vector<std::string> names;
  for (const Column& column : columns) {
    if (column.is_listed) names.push_back(column.name);
  }
  return names;
}

std::vector<std::string> LogPattern::all_columns() const {
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const Column& column : columns) names.push_back(column.name);
  return names;
}

}  // namespace subsum::detail
