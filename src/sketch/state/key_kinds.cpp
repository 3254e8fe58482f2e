#include "sketch/state/key_kinds.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <limits>

#include "base/text/plain_integers.h"
#include "sketch/keys/bin_index.h"

namespace subsum::detail {
namespace {

bool is_settled(ValueKinds kinds) { return kinds.has(ValueKinds::kWord); }

}  // namespace

void add_kind(ValueKinds& kinds, const Value& value) {
  const Value::Content& content = value.content();
  if (is_settled(kinds) || std::holds_alternative<std::monostate>(content)) return;
  if (const auto* text = std::get_if<std::string_view>(&content)) {
    kinds.add(ValueKinds::kind_of(*text));
    return;
  }
  const auto* large = std::get_if<std::uint64_t>(&content);
  const bool fits = large == nullptr || *large <= std::numeric_limits<std::int64_t>::max();
  kinds.add(fits ? ValueKinds::kInteger : ValueKinds::kind_of(std::to_string(*large)));
}

void add_kinds(ValueKinds& kinds, const KeyColumn& column, std::size_t first,
               std::span<const std::uint32_t> rows) {
  assert(rows.size() <= kBlockRows);
  if (is_settled(kinds)) return;
  const auto is_null = [&](std::uint32_t row) {
    return !column.nulls.empty() && column.nulls[first + row] != 0;
  };
  const auto* texts = std::get_if<std::span<const std::string_view>>(&column.values);
  if (texts == nullptr) {
    if (!std::ranges::all_of(rows, is_null)) kinds.add(ValueKinds::kInteger);
    return;
  }
  std::array<std::uint32_t, kBlockRows> left;
  std::array<std::uint32_t, kBlockRows> values;
  // The text of a NULL row may point anywhere.
  if (!column.nulls.empty())
    rows = {values.data(), std::ranges::remove_copy_if(rows, values.data(), is_null).out};
  if (kinds.has(ValueKinds::kInteger))
    rows = {left.data(), other_than_integers(texts->data() + first, rows, left.data())};
  for (const std::uint32_t row : rows) kinds.add(ValueKinds::kind_of((*texts)[first + row]));
}

ValueKinds lost_kinds(ValueKinds all, ValueKinds kept) {
  if (is_settled(all)) all = {ValueKinds::kWord};
  return {static_cast<std::uint8_t>(all.bits & ~kept.bits)};
}

}  // namespace subsum::detail
