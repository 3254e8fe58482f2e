#include "sketch/state/columns/key_profile.h"

#include <algorithm>
#include <string>

#include "base/integer_range.h"
#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "sketch/keys/bin_index.h"

namespace subsum::detail {
namespace {

bool has_point_zero(std::string_view text) { return without_point_zero(text).size() < text.size(); }

}  // namespace

void KeyProfile::widen(double low, double high) {
  // Adding 0 turns -0 into 0, so that the order of the rows makes no difference.
  least = std::min(least, low + 0.0);
  greatest = std::max(greatest, high + 0.0);
}

ValueKinds KeyProfile::deciding_kinds() const {
  if (!kinds.has(ValueKinds::kWord)) return kinds;
  ValueKinds deciding{ValueKinds::kWord};
  if (may_have_point_zero) deciding.add(ValueKinds::kReal);
  return deciding;
}

void KeyProfile::add(ValueKinds stored) {
  kinds.add(stored.bits);
  may_have_point_zero |= stored.has(ValueKinds::kReal);
}

void KeyProfile::add_text(std::string_view text) {
  may_have_point_zero |= has_point_zero(text);
  if (is_text) return;
  const ValueKinds::Kind kind = ValueKinds::kind_of(text);
  kinds.add(kind);
  if (kind == ValueKinds::kWord && !means_null(text)) is_text = true;
  if ((kind & ValueKinds::kNumbers) == 0) return;
  const double number = to_double(text);
  widen(number, number);
}

void KeyProfile::add(const Value& value) {
  const Value::Content& content = value.content();
  if (const auto* text = std::get_if<std::string_view>(&content)) add_text(*text);
  if (is_text) return;
  if (const auto* large = std::get_if<std::uint64_t>(&content)) add_text(std::to_string(*large));
  if (const auto* integer = std::get_if<std::int64_t>(&content)) {
    kinds.add(ValueKinds::kInteger);
    widen(static_cast<double>(*integer), static_cast<double>(*integer));
  }
}

void KeyProfile::add(const ColumnRefs& column, std::size_t first,
                     std::span<const std::uint32_t> rows) {
  if (is_text && (may_have_point_zero || !column.may_have_point)) return;
  IntegerRange integers;
  if (column.has_only_integers) {
    const auto* const values = reinterpret_cast<const std::int64_t*>(column.words + first);
    // It is quicker to check all the rows than to pick out many.
    if (rows.size() > kBlockRows / 4 && kinds.has(ValueKinds::kInteger)) {
      const auto [low, high] = range_of_integers({values, rows.back() + 1});
      if (least <= static_cast<double>(low) && static_cast<double>(high) <= greatest) return;
    }
    for (const std::uint32_t row : rows) integers.add(values[row]);
  } else {
    for (const std::uint32_t row : rows) {
      const KeyRef& ref = column.refs[first + row];
      if (ref.kind() == KeyRef::kInteger) {
        integers.add(static_cast<std::int64_t>(ref.head));
      } else if (ref.kind() != KeyRef::kNull) {
        add_text(text_of(ref));
      }
    }
  }
  if (is_text || integers.least > integers.greatest) return;
  kinds.add(ValueKinds::kInteger);
  widen(static_cast<double>(integers.least), static_cast<double>(integers.greatest));
}

void KeyProfile::add(const KeyProfile& other) {
  kinds.add(other.kinds.bits);
  widen(other.least, other.greatest);
  is_text |= other.is_text;
  may_have_point_zero |= other.may_have_point_zero;
}

}  // namespace subsum::detail
