#include "base/text/value_kinds.h"

#include <algorithm>

#include "base/text/number_text.h"
#include "base/text/numbers.h"

namespace subsum::detail {

ValueKinds::Kind ValueKinds::kind_of(std::string_view value) {
  if (value.empty() || (value.front() != '-' && !is_digit(value.front()))) {
    if (value == "t" || value == "f") return kLetter;
    return boolean_in(value) ? kBoolean : kWord;
  }
  if (value.size() >= 7 && value[4] == '-' && (value.size() == 7 || value[7] == '-') &&
      std::ranges::all_of(value.substr(0, 4), is_digit) && is_digit(value[5]) && is_digit(value[6]))
    return kTime;
  const NumberStyle style = number_style_of(value);
  return style == NumberStyle::kText ? kWord : static_cast<Kind>(1 << static_cast<int>(style));
}

bool ValueKinds::can_respell(std::string_view value) const {
  const Kind kind = kind_of(value);
  return has(kind) && (kind == kInteger || kind == kTime || without_point_zero(value) != value);
}

}  // namespace subsum::detail
