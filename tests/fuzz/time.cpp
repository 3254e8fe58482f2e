// Any time that is read must print as text that reads back the same.

#include "base/time/time.h"

#include "reading.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  namespace detail = subsum::detail;
  if (size < 1) return 0;
  const std::string_view text(reinterpret_cast<const char*>(data) + 1, size - 1);
  const auto [status, time, has_zone] =
      detail::read_time(text, static_cast<detail::DateOrder>(data[0] % 6));
  if (status == detail::ParsedTime::kValid) {
    subsum::fuzz::require(subsum::parse_time(detail::format_time(time)) == time);
    subsum::fuzz::require(subsum::parse_time(subsum::time_bucket(time, subsum::TimeUnit::kMonth)) <=
                          time);
  }
  try {
    const subsum::Duration length = subsum::parse_duration(text);
    subsum::fuzz::require(length.count() > (1LL << 53) ||
                          subsum::parse_duration(detail::format_duration(length)) == length);
  } catch (const subsum::UsageError&) {
    return 0;
  }
  return 0;
}
