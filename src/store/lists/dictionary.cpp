#include "store/lists/dictionary.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "sketch/keys/key_parts.h"
#include "store/lists/integer_lists.h"

namespace subsum::detail {

ValueKinds write_dictionary(ByteWriter& writer, std::span<const std::string_view> values) {
  ValueKinds kinds;
  const bool has_null = !values.empty() && values.front().data() == nullptr;
  values = values.subspan(has_null ? 1 : 0);
  Integers integers;
  for (const std::string_view value : values) {
    const auto integer = canonical_integer(value);
    if (!integer) break;
    integers.push_back(static_cast<std::uint64_t>(*integer));
  }
  values = values.subspan(integers.size());
  writer.fixed(has_null ? 1 : 0, 1);
  writer.varint(integers.size());
  writer.varint(values.size());
  if (!integers.empty()) {
    kinds.add(ValueKinds::kInteger);
    writer.varint(zigzag(static_cast<std::int64_t>(integers.front())));
    for (std::size_t at = 0; at + 1 < integers.size(); ++at)
      integers[at] = integers[at + 1] - integers[at] - 1;
    integers.pop_back();
    write_integers(writer, integers);
  }
  if (values.empty()) return kinds;

  Integers lengths(values.size());
  Integers shared(values.size());
  std::string rests;
  for (std::size_t at = 0; at < values.size(); ++at) {
    const std::string_view value = values[at];
    if (!kinds.has(ValueKinds::kWord)) kinds.add(ValueKinds::kind_of(value));
    lengths[at] = value.size();
    if (at > 0)
      shared[at] = static_cast<std::uint64_t>(std::ranges::mismatch(value, values[at - 1]).in1 -
                                              value.begin());
    rests += value.substr(shared[at]);
  }
  write_integers(writer, lengths);
  write_integers(writer, shared);
  writer.raw(rests);
  writer.cut();
  return kinds;
}

Dictionary::Dictionary(ByteReader& reader, std::size_t most_values, std::uint64_t most_bytes) {
  const std::uint64_t nulls = reader.fixed(1);
  const std::uint64_t integers = reader.varint();
  const std::uint64_t texts = reader.varint();
  if (nulls > 1 || std::max(integers, texts) > most_values ||
      nulls + integers + texts > most_values)
    throw_damaged("a dictionary has more values than there are keys");
  ends_.reserve(1 + nulls + integers + texts);
  entries_.resize(nulls + integers * (kMaxDigits + 1) + kSlack);
  if (nulls != 0) ends_.push_back(1);  // Its entry is one 0 byte.
  if (integers != 0) read_integer_values(reader, integers);
  if (texts != 0) read_text_values(reader, texts, most_bytes);
}

void Dictionary::add(std::string_view value) {
  char* const start = entries_.data() + ends_.back();
  const auto size = static_cast<std::size_t>(put_value(start, value) - start);
  longest_entry_ = std::max(longest_entry_, size);
  ends_.push_back(ends_.back() + size);
}

void Dictionary::read_integer_values(ByteReader& reader, std::size_t count) {
  kinds_.add(ValueKinds::kInteger);
  std::int64_t integer = from_zigzag(reader.varint());
  const Integers skipped = read_integers(reader, count - 1);
  std::array<char, kMaxDigits> digits;
  for (std::size_t at = 0; at < count; ++at) {
    if (at > 0 && (__builtin_add_overflow(integer, skipped[at - 1], &integer) ||
                   __builtin_add_overflow(integer, 1, &integer)))
      throw_damaged("a dictionary is out of order");
    add({digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), integer).ptr});
  }
}

void Dictionary::read_text_values(ByteReader& reader, std::size_t count, std::uint64_t most_bytes) {
  constexpr std::size_t kLongestVarint = 10;
  const Integers lengths = read_integers(reader, count);
  const Integers shared = read_integers(reader, count);
  std::uint64_t total = 0;
  for (const std::uint64_t length : lengths) {
    if (length > most_bytes - total) throw_too_dense();
    total += length;
  }
  entries_.resize(ends_.back() + total + count * kLongestVarint + kSlack);
  std::string value(std::ranges::max(lengths) + 1, '\0');
  for (std::size_t at = 0; at < count; ++at) {
    const std::size_t before = at == 0 ? 0 : lengths[at - 1];
    if (shared[at] > std::min(before, lengths[at]))
      throw_damaged("a value shares more than its length");
    const std::string_view rest = reader.raw(lengths[at] - shared[at]);
    const bool ascends = !rest.empty() && (shared[at] == before ||
                                           static_cast<unsigned char>(rest.front()) >
                                               static_cast<unsigned char>(value[shared[at]]));
    std::ranges::copy(rest, value.data() + shared[at]);
    const std::string_view text(value.data(), lengths[at]);
    if ((at > 0 && !ascends) || (!text.empty() && text.front() <= '9' && canonical_integer(text)))
      throw_damaged("a dictionary is out of order");
    if (!kinds_.has(ValueKinds::kWord)) kinds_.add(ValueKinds::kind_of(text));
    add(text);
  }
}

}  // namespace subsum::detail
