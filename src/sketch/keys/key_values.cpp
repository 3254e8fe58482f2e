#include "sketch/keys/key_values.h"

#include <charconv>

#include "base/text/numbers.h"

namespace subsum::detail {

KeyValues::KeyValues(const KeyList& keys, std::size_t columns) : columns_(columns) {
  if (columns == 1) digits_.resize(keys.size() * kMaxDigits);
  values_.reserve(keys.size() * columns);
  char* digits = digits_.data();
  for (std::size_t index = 0; index < keys.size(); ++index) {
    const KeyRef ref = keys[index].ref;
    if (columns > 1) {
      const char* in = keys.text(index).data();
      for (std::size_t column = 0; column < columns; ++column) {
        const std::string_view value = take_value(in);
        value.data() == nullptr ? values_.emplace_back() : values_.emplace_back(value);
      }
    } else if (ref.kind() == KeyRef::kInteger) {
      char* end =
          std::to_chars(digits, digits + kMaxDigits, static_cast<std::int64_t>(ref.head)).ptr;
      values_.emplace_back(std::string_view(digits, end));
      digits = end;
    } else {
      values_.push_back(ref.kind() == KeyRef::kNull ? Text() : keys.text(index));
    }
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
