#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "base/text/written_number.h"
#include "base/time/time.h"

namespace subsum::detail {

/// In the order of their enumerations. DateOrder starts with one more, which cannot be chosen.
inline constexpr std::array<std::string_view, 2> kDecimalMarkNames{"point", "comma"};
inline constexpr std::array<std::string_view, 5> kDateOrderNames{"ymd", "dmy", "mdy", "epoch",
                                                                 "serial"};

/// What the user has said of how some rows write numbers and times.
struct Notation {
  std::optional<DecimalMark> decimal_mark = {};
  DateOrder dates = DateOrder::kUnknown;
  bool nan_is_null = false;
};

}  // namespace subsum::detail
