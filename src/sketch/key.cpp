#include "sketch/key.h"

#include <xxhash.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>
#include <numeric>

#include "sketch/random.h"

namespace subsum::detail {
namespace {

constexpr std::size_t kMaxDigits = 20;
constexpr std::size_t kMaxVarint = 6;

// Key values are short, and two overlapping moves beat a call to memcpy.
[[gnu::always_inline]] inline char* copy_text(char* out, std::string_view text) {
  const char* in = text.data();
  const std::size_t size = text.size();
  if (size > 16) {
    std::memcpy(out, in, size);
  } else if (size >= 8) {
    std::memcpy(out, in, 8);
    std::memcpy(out + size - 8, in + size - 8, 8);
  } else if (size >= 4) {
    std::memcpy(out, in, 4);
    std::memcpy(out + size - 4, in + size - 4, 4);
  } else if (size > 0) {
    out[0] = in[0];
    out[size / 2] = in[size / 2];
    out[size - 1] = in[size - 1];
  }
  return out + size;
}

char* put(char* out, std::monostate /*null*/) {
  *out = 0;
  return out + 1;
}

[[gnu::always_inline]] inline char* put(char* out, std::string_view text) {
  std::size_t header = text.size() + 1;
  for (; header >= 0x80; header >>= 7) *out++ = static_cast<char>(header | 0x80);
  *out++ = static_cast<char>(header);
  return copy_text(out, text);
}

char* put(char* out, std::integral auto number) {
  char* end = std::to_chars(out + 1, out + 1 + kMaxDigits, number).ptr;
  *out = static_cast<char>(end - out);
  return end;
}

// No hash is one of these words, since every hash has kHashMark set.
constexpr PackedKey kNullKey{0, "-"};
constexpr PackedKey kEmptyKey{1, "--"};
constexpr std::uint64_t kHashMark = 2;

[[gnu::flatten]] inline std::uint64_t word_of(std::string_view bytes, std::uint64_t secret) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), secret) | kHashMark;
}

// Writes the fields in place: copying a key that was just built stalls on its own stores.
[[gnu::always_inline]] inline void pack_lone_text(std::string_view text, std::uint64_t secret,
                                                  PackedKey& key) {
  if (text.empty()) {
    key = kEmptyKey;
  } else if (const auto number = text.front() > '9' ? std::nullopt : canonical_integer(text)) {
    key.word = static_cast<std::uint64_t>(*number);
    key.bytes = {};
  } else {
    key.bytes = text;
    key.word = word_of(text, secret);
  }
}

bool is_null(const KeyColumn& column, std::size_t row) {
  return !column.nulls.empty() && column.nulls[row] != 0;
}

}  // namespace

std::uint64_t process_secret() {
  static const std::uint64_t secret = fresh_seed();
  return secret;
}

std::optional<std::int64_t> canonical_integer(std::string_view text) {
  if (text.empty() || text.size() > kMaxDigits || text.front() > '9') return std::nullopt;
  if (text.size() > 1 && text[text.front() == '-' ? 1 : 0] == '0') return std::nullopt;
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

void KeyList::keep(std::span<const std::uint32_t> kept) {
  std::size_t used = 0;
  std::size_t with_ends = 0;
  for (std::size_t to = 0; to < kept.size(); ++to) {
    // Reads ends_[kept[to] - 1], which is either not yet overwritten or has not moved.
    const PackedKey key = (*this)[kept[to]];
    words_[to] = key.word;
    if (kept[to] >= ends_.size()) continue;
    std::memmove(arena_.data() + used, key.bytes.data(), key.bytes.size());
    used += key.bytes.size();
    ends_[to] = used;
    if (!key.bytes.empty()) with_ends = to + 1;
  }
  words_.resize(kept.size());
  ends_.resize(with_ends);
  arena_.resize(used);
}

std::uint64_t KeyList::digest() const {
  std::uint64_t digest = XXH3_64bits(arena_.data(), arena_.size());
  for (std::size_t index = 0; index < size(); ++index) {
    const PackedKey key = (*this)[index];
    if (key.bytes.empty()) digest += Random(key.word ^ (index << 32)).next();
  }
  return digest;
}

PackedKey KeyPacker::pack(std::span<const Value> values) {
  if (values.size() == 1) {
    const Value::Content& content = values[0].content();
    if (const auto* number = std::get_if<std::int64_t>(&content))
      return {static_cast<std::uint64_t>(*number), {}};
    if (std::holds_alternative<std::monostate>(content)) return kNullKey;
    const auto* text = std::get_if<std::string_view>(&content);
    if (text == nullptr) buffer_ = std::to_string(std::get<std::uint64_t>(content));
    PackedKey key;
    pack_lone_text(text != nullptr ? *text : buffer_, process_secret(), key);
    return key;
  }
  std::size_t room = values.size() * (kMaxDigits + 1);
  for (const Value& value : values) {
    if (const auto* text = std::get_if<std::string_view>(&value.content())) room += text->size();
  }
  if (buffer_.size() < room) buffer_.resize(room);
  char* out = buffer_.data();
  for (const Value& value : values) {
    out = std::visit([out](auto content) { return put(out, content); }, value.content());
  }
  const std::string_view bytes(buffer_.data(), out);
  return {word_of(bytes, process_secret()), bytes};
}

void KeyPacker::pack(std::span<const KeyColumn> columns, std::size_t first,
                     std::span<PackedKey> keys) {
  using Texts = std::span<const std::string_view>;
  const std::uint64_t secret = process_secret();
  if (columns.size() == 1) {
    const auto* texts = std::get_if<Texts>(&columns[0].values);
    for (std::size_t row = first; PackedKey & key : keys) {
      if (is_null(columns[0], row)) {
        key = kNullKey;
      } else if (texts != nullptr) {
        pack_lone_text((*texts)[row], secret, key);
      } else {
        key = {static_cast<std::uint64_t>(std::get<0>(columns[0].values)[row]), {}};
      }
      ++row;
    }
    return;
  }

  // Each row gets its room first. Then a column at a time is copied, so that the branches on a
  // value's length and type see one column's habits.
  ends_.assign(keys.size(), columns.size() * kMaxVarint);
  for (const KeyColumn& column : columns) {
    const auto* texts = std::get_if<Texts>(&column.values);
    for (std::size_t row = 0; row < keys.size(); ++row) {
      ends_[row] += texts == nullptr               ? kMaxDigits
                    : is_null(column, first + row) ? 0
                                                   : (*texts)[first + row].size();
    }
  }
  const std::size_t room = std::reduce(ends_.begin(), ends_.end());
  if (buffer_.size() < room) buffer_.resize(room);
  std::exclusive_scan(ends_.begin(), ends_.end(), ends_.begin(), std::size_t{0});
  char* const base = buffer_.data();
  std::size_t* const ends = ends_.data();
  for (std::size_t row = 0; row < keys.size(); ++row)
    keys[row].bytes = {base + ends[row], base + ends[row]};
  for (const KeyColumn& column : columns) {
    const auto copy = [base, ends, count = keys.size(), nulls = column.nulls, first](auto values) {
      for (std::size_t row = 0; row < count; ++row) {
        const bool null = !nulls.empty() && nulls[first + row] != 0;
        char* const out = base + ends[row];
        ends[row] = static_cast<std::size_t>(
            (null ? put(out, std::monostate()) : put(out, values[first + row])) - base);
      }
    };
    std::visit(copy, column.values);
  }
  for (std::size_t row = 0; row < keys.size(); ++row) {
    const std::string_view bytes(keys[row].bytes.data(), base + ends[row]);
    keys[row].bytes = bytes;
    keys[row].word = word_of(bytes, secret);
  }
}

KeyValues::KeyValues(const KeyList& keys, std::size_t columns) : columns_(columns) {
  if (columns == 1) digits_.resize(keys.size() * kMaxDigits);
  values_.reserve(keys.size() * columns);
  char* digits = digits_.data();
  for (std::size_t index = 0; index < keys.size(); ++index) {
    const PackedKey key = keys[index];
    if (key.bytes.empty()) {
      char* end =
          std::to_chars(digits, digits + kMaxDigits, static_cast<std::int64_t>(key.word)).ptr;
      values_.emplace_back(std::string_view(digits, end));
      digits = end;
      continue;
    }
    if (columns == 1) {
      values_.push_back(key == kNullKey ? std::nullopt : Text(key == kEmptyKey ? "" : key.bytes));
      continue;
    }
    const char* in = key.bytes.data();
    for (std::size_t column = 0; column < columns; ++column) values_.push_back(take_value(in));
  }
}

ValueOrder::ValueOrder(const KeyValues::Text& value) {
  if (!value) return;
  if (const auto number = canonical_integer(*value)) {
    kind_ = 1;
    head_ = static_cast<std::uint64_t>(*number) ^ (std::uint64_t{1} << 63);
    return;
  }
  kind_ = 2;
  text_ = *value;
  for (std::size_t at = 0; at < 8; ++at) {
    head_ = (head_ << 8) | (at < text_.size() ? static_cast<unsigned char>(text_[at]) : 0U);
  }
}

}  // namespace subsum::detail
