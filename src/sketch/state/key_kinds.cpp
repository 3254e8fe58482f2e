#include "sketch/state/key_kinds.h"

#include <algorithm>
#include <limits>

namespace subsum::detail {
namespace {

bool is_settled(ValueKinds kinds) { return kinds.has(ValueKinds::kWord); }

// The usual case, which is worth keeping out of a call.
bool is_short_integer(std::string_view text) {
  if (text.empty() || text.size() > 18 || (text.front() == '0' && text.size() > 1)) return false;
  for (const char byte : text) {
    if (static_cast<unsigned char>(byte - '0') > 9) return false;
  }
  return true;
}

ValueKinds::Kind kind_of_text(std::string_view text) {
  return is_short_integer(text) ? ValueKinds::kInteger : ValueKinds::kind_of(text);
}

}  // namespace

void add_kind(ValueKinds& kinds, const Value& value) {
  const Value::Content& content = value.content();
  if (is_settled(kinds) || std::holds_alternative<std::monostate>(content)) return;
  if (const auto* text = std::get_if<std::string_view>(&content)) {
    kinds.add(kind_of_text(*text));
    return;
  }
  const auto* large = std::get_if<std::uint64_t>(&content);
  const bool fits = large == nullptr || *large <= std::numeric_limits<std::int64_t>::max();
  kinds.add(fits ? ValueKinds::kInteger : ValueKinds::kind_of(std::to_string(*large)));
}

void add_kinds(ValueKinds& kinds, const KeyColumn& column) {
  if (const auto* integers = std::get_if<std::span<const std::int64_t>>(&column.values)) {
    const bool has_value = column.nulls.empty()
                               ? !integers->empty()
                               : std::ranges::find(column.nulls, 0) != column.nulls.end();
    if (has_value) kinds.add(ValueKinds::kInteger);
    return;
  }
  const auto texts = std::get<std::span<const std::string_view>>(column.values);
  ValueKinds found = kinds;
  for (std::size_t row = 0; row < texts.size() && !is_settled(found); ++row) {
    if (column.nulls.empty() || column.nulls[row] == 0) found.add(kind_of_text(texts[row]));
  }
  kinds = found;
}

std::vector<ValueKinds> kinds_in(const KeyValues& keys, std::size_t count, std::size_t columns) {
  std::vector<ValueKinds> kinds(columns);
  for (std::size_t key = 0; key < count; ++key) {
    for (std::size_t column = 0; column < columns; ++column) {
      if (const auto& text = keys[key][column]) add_kind(kinds[column], *text);
    }
  }
  return kinds;
}

ValueKinds lost_kinds(ValueKinds all, ValueKinds kept) {
  if (is_settled(all)) all = {ValueKinds::kWord};
  return {static_cast<std::uint8_t>(all.bits & ~kept.bits)};
}

}  // namespace subsum::detail
