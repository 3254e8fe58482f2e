#include "ingest/formats/json_shape.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "sketch/keys/key.h"

namespace subsum::detail {
namespace {

constexpr std::uint64_t kEachByte = 0x0101010101010101;
constexpr std::uint64_t kHighBits = kEachByte << 7;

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

// The first byte whose high bit `marks_of` sets, given 8 bytes at a time. It may set wrong bits
// after that one.
template <typename Marks>
[[gnu::always_inline]] inline const char* first_marked(const char* at, Marks marks_of) {
  for (;; at += 8) {
    if (const std::uint64_t marks = marks_of(word_at(at)) & kHighBits; marks != 0)
      return at + std::countr_zero(marks) / 8;
  }
}

[[gnu::always_inline]] inline const char* end_of_digits(const char* at) {
  return first_marked(at, [](std::uint64_t word) {
    const std::uint64_t digits = word ^ (kEachByte * '0');
    return digits | (digits + kEachByte * (0x80 - 10));
  });
}

// These return a null pointer if there is no such value.

[[gnu::always_inline]] inline const char* end_of_string(const char* at, bool may_have_escapes) {
  for (++at;; at += 2) {
    at = first_marked(at, [](std::uint64_t word) {
      const auto below = [](std::uint64_t bytes, unsigned limit) {
        return (bytes - kEachByte * limit) & ~bytes;
      };
      return below(word, ' ') | below(word ^ (kEachByte * '"'), 1) |
             below(word ^ (kEachByte * '\\'), 1);
    });
    if (*at == '"') return at + 1;
    if (*at != '\\' || !may_have_escapes || at[1] < ' ') return nullptr;
  }
}

[[gnu::always_inline]] inline const char* end_of_scalar(const char* at, bool may_have_escapes) {
  if (*at == '"') return end_of_string(at, may_have_escapes);
  const auto is_end = [](char byte) { return byte == ',' || (byte | 0x20) == '}' || byte <= ' '; };
  const char* end = end_of_digits(at);
  if (end > at && *end == '.') end = end_of_digits(end + 1);
  if (end > at && is_end(*end)) return end;
  while (!is_end(*end)) ++end;
  return is_json_literal({at, end}) ? end : nullptr;
}

}  // namespace

bool is_json_literal(std::string_view token) {
  return token == "null" || token == "true" || token == "false" || is_json_number(token) ||
         token == "NaN" || token == "Infinity" || token == "-Infinity";
}

JsonShape::JsonShape(std::string_view line, const std::vector<Scalar>& scalars,
                     std::vector<Fill> own_fills)
    : fills(std::move(own_fills)) {
  const char* at = line.data();
  for (const auto& [start, is_wanted] : scalars) {
    steps_.push_back({.before = {at, start}, .is_wanted = is_wanted});
    at = end_of_scalar(start, true);
    if (at == nullptr) {  // No line has this shape.
      steps_.clear();
      return;
    }
  }
  steps_.push_back({{at, line.data() + line.size()}});
  for (Step& step : steps_) {
    const std::size_t size = std::min(step.before.size(), sizeof step.head);
    std::memcpy(step.head.data(), step.before.data(), size);
    std::memset(step.mask.data(), 0xff, size);
  }
}

bool JsonShape::match(std::string_view line) {
  const char* at = line.data();
  const char* const end = at + line.size();
  for (Step& step : steps_) {
    const std::size_t size = step.before.size();
    if (size > static_cast<std::size_t>(end - at) ||
        (((word_at(at) & step.mask[0]) ^ step.head[0]) |
         ((word_at(at + 8) & step.mask[1]) ^ step.head[1])) != 0 ||
        (size > sizeof step.head && std::memcmp(at, step.before.data(), size) != 0))
      return false;
    at += size;
    if (&step == &steps_.back()) return at == end;
    const char* const last = end_of_scalar(at, !step.is_wanted);
    if (last == nullptr || last > end) return false;
    step.token = {at, last};
    at = last;
  }
  return false;
}

}  // namespace subsum::detail
