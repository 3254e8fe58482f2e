#include "ingest/logs/line_matcher.h"

#include <algorithm>
#include <bit>
#include <cstring>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace subsum::detail {
namespace {

// The first byte that passes a test, or `end`. The test takes one byte, or a vector of them. It
// looks at `kStep` bytes at once, since a loop whose length varies would mispredict its end.
template <std::size_t kStep, typename Test>
[[gnu::always_inline]] inline const char* find_byte(const char* at, const char* end, Test test) {
  static_assert(kStep <= LineMatcher::kPadding);
#ifdef __SSE2__
  using Bytes = char __attribute__((vector_size(16)));
  do {
    std::uint64_t found = 0;
    for (std::size_t part = 0; part < kStep; part += sizeof(Bytes)) {
      Bytes bytes;
      std::memcpy(&bytes, at + part, sizeof bytes);
      found |= static_cast<std::uint64_t>(_mm_movemask_epi8(std::bit_cast<__m128i>(test(bytes))))
               << part;
    }
    if (found != 0) [[likely]]
      return std::min(at + std::countr_zero(found), end);
  } while ((at += kStep) < end);
  return end;
#else
  while (at < end && test(*at) == 0) ++at;
  return at;
#endif
}

// Each of these takes a value at `at`, which is before `end`, and returns what follows it. A null
// pointer leaves the line to the search.

struct Quoted {
  FieldShape shape;
  char stop;

  const char* operator()(const char* at, const char* end, std::string_view& value) const {
    if (*at++ != '"') return nullptr;
    const char* const close = find_byte<64>(at, end, [](auto byte) { return byte == '"'; });
    if (close == end || close[-1] == '\\' || (close + 1 < end && close[1] != stop)) return nullptr;
    value = {at, close};
    return shape <= FieldShape::kPhrase || has_shape(value, shape) ? close + 1 : nullptr;
  }
};

struct Bracketed {
  const char* operator()(const char* at, const char* end, std::string_view& value) const {
    const char* const close =
        find_byte<32>(at, end, [](auto byte) { return (byte == ']') | (byte == '['); });
    value = {at, close};
    return close > at && close < end && *close == ']' ? close : nullptr;
  }
};

struct Word {
  FieldShape shape;
  char stop;

  const char* operator()(const char* at, const char* end, std::string_view& value) const {
    const char* const last =
        find_byte<16>(at, end, [stop = stop](auto byte) { return byte == stop; });
    value = {at, last};
    if (last == at || last[-1] == ',') return nullptr;
    return shape <= FieldShape::kUser || has_shape(value, shape) ? last : nullptr;
  }
};

// A word that usually has only digits, and `other`.
struct Digits {
  Word word;
  char other;

  const char* operator()(const char* at, const char* end, std::string_view& value) const {
    const char* const last = find_byte<16>(at, end, [other = other](auto byte) {
      return ((byte < '0') | (byte > '9')) & (byte != other);
    });
    if (last == at || (last < end && *last != word.stop)) [[unlikely]]
      return word(at, end, value);
    value = {at, last};
    return last;
  }
};

}  // namespace

template <typename TakeValue>
void LineMatcher::match_field(std::size_t place, TakeValue take_value) {
  const std::string_view before = pattern_->fields[place].before;
  const bool may_be_missing = place >= pattern_->required;
  // The start of the fixed text is compared as one word.
  std::uint64_t start = 0;
  const std::size_t in_word = before.copy(reinterpret_cast<char*>(&start), sizeof start - 1);
  const std::uint64_t mask = (std::uint64_t{1} << 8 * in_word) - 1;
  std::string_view* const values = fields_[place].data();
  for (std::size_t line = 0, lines = lines_.size(); line < lines; ++line) {
    const char* const at = cursors_[line];
    const char* const end = ends_[line];
    if (at == nullptr) continue;
    if (end - at <= std::ssize(before)) {
      values[line] = {};
      if (at != end || !may_be_missing) cursors_[line] = nullptr;
      continue;
    }
    std::uint64_t word = 0;
    std::memcpy(&word, at, sizeof word);
    const bool follows = (word & mask) == start && (in_word == before.size() ||
                                                    std::string_view(at, before.size()) == before);
    cursors_[line] = follows ? take_value(at + before.size(), end, values[line]) : nullptr;
  }
}

void LineMatcher::match_field(std::size_t place) {
  const LogPattern::Field& field = pattern_->fields[place];
  const Word word{field.shape, field.stop[0]};
  if (field.opener == '"') return match_field(place, Quoted{field.shape, word.stop});
  if (field.opener == 0 && field.is_time_in_brackets()) return match_field(place, Bracketed());
  if (field.opener != 0 || field.stop.empty() || field.spaces > 0 ||
      field.shape == FieldShape::kNumbers)
    return match_field(place, [](auto&&... /*any*/) -> const char* { return nullptr; });
  if (word.stop != '.' && (field.shape == FieldShape::kCount || field.shape == FieldShape::kHosts))
    return match_field(place, Digits{word, field.shape == FieldShape::kCount ? '0' : '.'});
  match_field(place, word);
}

void LineMatcher::search(std::size_t line, std::size_t count) {
  const bool is_match = pattern_->match(lines_[line], searched_, count);
  if (!is_match) failures_[line] = searched_.failed_field;
  for (std::size_t place = 0; place < count; ++place)
    fields_[place][line] = is_match ? searched_.fields[place] : std::string_view();
  cursors_[line] = searched_.unread.data();
  ends_[line] = searched_.unread.data() + searched_.unread.size();
}

void LineMatcher::match(const LogPattern& pattern, std::span<const std::string_view> lines,
                        std::size_t count) {
  pattern_ = &pattern;
  lines_ = lines;
  count = std::min(count, pattern.fields.size());
  fields_.resize(count);
  const bool has_short_cut = !pattern.is_padded && !pattern.may_quote_any;
  for (std::size_t line = 0; line < lines.size(); ++line) {
    cursors_[line] = has_short_cut ? lines[line].data() : nullptr;
    ends_[line] = lines[line].data() + lines[line].size();
    failures_[line].reset();
  }
  for (std::size_t place = 0; has_short_cut && place < count; ++place) match_field(place);

  const bool may_end_anyhow =
      pattern.is_open && (count < pattern.fields.size() || pattern.after.empty());
  const auto ends_well = [&](std::string_view rest) {
    return may_end_anyhow ||
           (pattern.is_open ? rest.starts_with(pattern.after) : rest == pattern.after);
  };
  for (std::size_t line = 0; line < lines.size(); ++line) {
    if (cursors_[line] == nullptr || !ends_well(unread(line))) search(line, count);
  }
}

}  // namespace subsum::detail
