#include "ingest/logs/pattern.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <optional>
#include <span>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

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

// Its brackets show where such a time ends. Its value is checked if it is read.
bool is_time_in_brackets(const LogPattern::Field& field) {
  return field.shape == FieldShape::kTime && field.stop.starts_with(']');
}

std::size_t find_stop(std::string_view text, std::string_view stop, std::size_t from) {
  return stop.empty() ? kNowhere : text.find(stop, from);
}

// The first byte that passes a test, or `end`. The test takes one byte, or a vector of them. Fields
// are too short to repay a call, and a loop over bytes would mispredict its end.
template <typename Test>
[[gnu::always_inline]] inline const char* find_byte(const char* at, const char* end, Test test) {
#ifdef __SSE2__
  using Bytes = char __attribute__((vector_size(16)));
  for (; end - at >= 16; at += 16) {
    Bytes bytes;
    std::memcpy(&bytes, at, sizeof bytes);
    const int found = _mm_movemask_epi8(std::bit_cast<__m128i>(test(bytes)));
    if (found != 0) return at + std::countr_zero(static_cast<unsigned>(found));
  }
#endif
  while (at < end && test(*at) == 0) ++at;
  return at;
}

[[gnu::always_inline]] inline const char* find_either(const char* at, const char* end, char one,
                                                      char other) {
  return find_byte(at, end, [=](auto byte) { return (byte == one) | (byte == other); });
}

// The end of a field that has no quotes, or a null pointer if it needs the Matcher.
[[gnu::always_inline]] inline const char* end_of_plain(const LogPattern::Field& field,
                                                       const char* at, const char* end) {
  if (field.stop.empty()) return nullptr;
  const char stop = field.stop.front();
  if (is_time_in_brackets(field)) {
    const char* const close = find_either(at, end, ']', '[');
    return close > at && close < end && *close == ']' ? close : nullptr;
  }
  const bool is_digits = field.shape == FieldShape::kCount;
  if (is_digits || field.shape == FieldShape::kHosts) {
    const char allowed = is_digits ? '0' : '.';
    const char* const last = find_byte(
        at, end, [=](auto byte) { return ((byte < '0') | (byte > '9')) & (byte != allowed); });
    if (last > at && (last == end || *last == stop) && stop != '.') return last;
  }
  const char* const last =
      end - at > 1 && at[1] == stop && at[0] != stop ? at + 1 : find_either(at, end, stop, stop);
  if (last == at || last[-1] == ',' || field.spaces > 0 || field.shape == FieldShape::kNumbers)
    return nullptr;
  return field.shape <= FieldShape::kUser || has_shape({at, last}, field.shape) ? last : nullptr;
}

// Matches a line in which every field ends at the first place where it could. Most lines are such,
// and any other is left to the Matcher.
bool match_in_one_pass(const LogPattern& pattern, std::string_view line, LogPattern::Match& match,
                       std::size_t count) {
  const char* at = line.data();
  const char* const end = at + line.size();
  std::string_view* out = match.fields.data();
  for (const LogPattern::Field& field : std::span(pattern.fields).first(count)) {
    if (at == end && static_cast<std::size_t>(out - match.fields.data()) >= pattern.required) {
      *out++ = {};
      continue;
    }
    if (end - at <= std::ssize(field.before)) return false;
    for (const char byte : field.before) {
      if (*at++ != byte) return false;
    }
    if (field.opener == 0) {
      const char* const last = end_of_plain(field, at, end);
      if (last == nullptr) return false;
      *out++ = {at, last};
      at = last;
      continue;
    }
    if (*at++ != '"' || field.opener != '"') return false;
    const char* const close = find_byte(at, end, [](auto byte) { return byte == '"'; });
    if (close == end || close[-1] == '\\' || (close + 1 < end && close[1] != field.stop[0]) ||
        (field.shape > FieldShape::kPhrase && !has_shape({at, close}, field.shape)))
      return false;
    *out++ = {at, close};
    at = close + 1;
  }
  match.unread = {at, end};
  return pattern.is_open ? count < pattern.fields.size() || match.unread.starts_with(pattern.after)
                         : match.unread == pattern.after;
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
    const bool fits = is_time_in_brackets(field)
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
  return (!is_padded && !may_quote_any &&
          match_in_one_pass(*this, line, match, std::min(count, fields.size()))) ||
         match_by_search(line, match, count);
}

bool LogPattern::match_by_search(std::string_view line, Match& match, std::size_t count) const {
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
