#include "store/lists/dictionary.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <numeric>

#include "store/lists/integer_lists.h"

namespace subsum::detail {
namespace {

// With a null pointer, these two only skip the values.
void read_integer_values(ByteReader& reader, std::size_t count, StoredDictionary* read) {
  std::int64_t integer = from_zigzag(reader.varint());
  const Integers skipped = read_integers(reader, count - 1);
  if (read == nullptr) return;
  read->kinds.add(ValueKinds::kInteger);
  read->values.reserve(count, 0);
  std::array<char, kMaxDigits> digits;
  for (std::size_t at = 0; at < count; ++at) {
    if (at > 0 && (__builtin_add_overflow(integer, skipped[at - 1], &integer) ||
                   __builtin_add_overflow(integer, 1, &integer)))
      throw_damaged("a dictionary is out of order");
    read->values.push_back(
        {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), integer).ptr});
  }
}

void read_text_values(ByteReader& reader, std::size_t count, std::uint64_t most_bytes,
                      StoredDictionary* read) {
  const Integers lengths = read_integers(reader, count);
  const Integers shared = read_integers(reader, count);
  std::uint64_t total = 0;
  for (const std::uint64_t length : lengths) {
    if (length > most_bytes - total) throw_too_dense();
    total += length;
  }
  if (read == nullptr) {
    reader.raw(total - std::reduce(shared.begin(), shared.end()));
    return;
  }
  read->values.reserve(count, total);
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
    if (!read->kinds.has(ValueKinds::kWord)) read->kinds.add(ValueKinds::kind_of(text));
    read->values.push_back(text);
  }
}

}  // namespace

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

StoredDictionary read_dictionary(ByteReader& reader, std::size_t most_values,
                                 std::uint64_t most_bytes, bool is_wanted) {
  const std::uint64_t nulls = reader.fixed(1);
  const std::uint64_t integers = reader.varint();
  const std::uint64_t texts = reader.varint();
  if (nulls > 1 || std::max(integers, texts) > most_values ||
      nulls + integers + texts > most_values)
    throw_damaged("a dictionary has more values than there are keys");
  StoredDictionary read{static_cast<std::uint32_t>(nulls + integers + texts)};
  if (nulls != 0 && is_wanted) read.values.push_back({});
  if (integers != 0) read_integer_values(reader, integers, is_wanted ? &read : nullptr);
  if (texts != 0) read_text_values(reader, texts, most_bytes, is_wanted ? &read : nullptr);
  return read;
}

}  // namespace subsum::detail
