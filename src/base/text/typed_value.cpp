#include "subsum/typed_value.h"

#include "base/text/numbers.h"
#include "base/time/time.h"
#include "subsum/error.h"

namespace subsum {
namespace {

struct KeySpeller {
  using Text = std::optional<std::string>;

  Text operator()(std::monostate /*null*/) const { return std::nullopt; }
  Text operator()(const std::string& text) const { return text; }
  Text operator()(bool flag) const { return std::string(detail::spell_boolean(flag)); }
  Text operator()(std::int64_t number) const { return std::to_string(number); }
  Text operator()(std::uint64_t number) const { return std::to_string(number); }
  Text operator()(float number) const { return detail::spell_float(number); }
  Text operator()(double number) const { return detail::spell_real(number); }

  Text operator()(const Decimal& number) const {
    const std::string_view digits = detail::without_trailing_zeros(number.digits);
    return std::string(digits == "-0" ? "0" : digits);
  }

  Text operator()(std::chrono::sys_days date) const {
    const std::chrono::seconds since = date.time_since_epoch();
    const std::string moment = detail::spell_moment(since.count(), 0, ' ');
    return moment.substr(0, moment.find(' '));
  }

  Text operator()(const Timestamp& time) const {
    if (time.decimals < 0 || time.decimals > 18)
      throw UsageError("a timestamp has from 0 to 18 decimals");
    return time.has_zone ? detail::spell_moment(time.ticks, time.decimals, 'T') + 'Z'
                         : detail::spell_moment(time.ticks, time.decimals, ' ');
  }
};

}  // namespace

std::optional<std::string> spell_key(const TypedValue& value) {
  return std::visit(KeySpeller(), value);
}

}  // namespace subsum
