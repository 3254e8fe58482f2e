#include "sketch/keys/key_packer.h"

#include <cassert>

#include "sketch/keys/key_parts.h"

namespace subsum::detail {
namespace {

char* put_value(char* out, std::monostate /*null*/) { return put_null(out); }

}  // namespace

PackedKey KeyPacker::pack(std::span<const Value> values) {
  assert(!values.empty());
  PackedKey key{kNullRef, 0};
  if (values.size() > 1) {
    std::size_t room = values.size() * (kMaxDigits + 1);
    for (const Value& value : values) {
      if (const auto* text = std::get_if<std::string_view>(&value.content())) room += text->size();
    }
    if (buffer_.size() < room) buffer_.resize(room);
    char* out = buffer_.data();
    for (const Value& value : values)
      out = std::visit([out](auto content) { return put_value(out, content); }, value.content());
    set_text(key.ref, {buffer_.data(), out});
  } else if (const auto* number = std::get_if<std::int64_t>(&values[0].content())) {
    return PackedKey::integer(static_cast<std::uint64_t>(*number));
  } else if (!std::holds_alternative<std::monostate>(values[0].content())) {
    const auto* text = std::get_if<std::string_view>(&values[0].content());
    if (text == nullptr) buffer_ = std::to_string(std::get<std::uint64_t>(values[0].content()));
    const std::string_view spelling = text != nullptr ? *text : buffer_;
    if (!set_if_integer(key.ref, spelling)) set_text(key.ref, spelling);
  }
  key.word = hash_(key.ref, values.size());
  return key;
}

}  // namespace subsum::detail
