#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <span>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "base/time/time.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

namespace chrono = std::chrono;

constexpr std::array<std::string_view, 12> kMonths{"january",   "february", "march",    "april",
                                                   "may",       "june",     "july",     "august",
                                                   "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> kWeekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                    "friday", "saturday", "sunday"};

bool is_letter(char byte) { return (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z'; }

struct Number {
  std::int64_t value = 0;
  std::size_t digits = 0;
};

class Cursor {
 public:
  explicit Cursor(std::string_view text) : rest_(text) {}

  [[nodiscard]] bool done() const { return rest_.empty(); }
  [[nodiscard]] char peek() const { return rest_.empty() ? '\0' : rest_.front(); }

  bool take_any(std::string_view bytes) {
    if (rest_.empty() || bytes.find(rest_.front()) == std::string_view::npos) return false;
    rest_.remove_prefix(1);
    return true;
  }

  void skip_any(std::string_view bytes) {
    while (take_any(bytes)) {
    }
  }

  // Skips the rest if it is between these two.
  void skip_rest_within(std::string_view start, std::string_view end) {
    if (rest_.starts_with(start) && rest_.ends_with(end)) rest_ = {};
  }

  Number number(std::size_t most_digits) {
    Number number;
    for (; number.digits < most_digits && is_digit(peek()); ++number.digits) {
      number.value = 10 * number.value + (peek() - '0');
      rest_.remove_prefix(1);
    }
    return number;
  }

  // The digits after a decimal point, in millionths.
  std::int64_t fraction() {
    Number digits = number(6);
    for (; digits.digits < 6; ++digits.digits) digits.value *= 10;
    skip_any("0123456789");
    return digits.value;
  }

  // Takes the next word if it has at least `shortest` letters and is a prefix of one of `names`, in
  // any case. Returns that name's position counting from 1, or 0 if there is none.
  int word(std::span<const std::string_view> names, std::size_t shortest) {
    const auto size =
        static_cast<std::size_t>(std::ranges::find_if_not(rest_, is_letter) - rest_.begin());
    for (std::size_t index = 0; size >= shortest && index < names.size(); ++index) {
      if (std::ranges::equal(rest_.substr(0, size), names[index].substr(0, size), {},
                             [](char byte) { return byte | 0x20; })) {
        rest_.remove_prefix(size);
        return static_cast<int>(index) + 1;
      }
    }
    return 0;
  }

 private:
  std::string_view rest_;
};

ParsedTime at_date(std::int64_t year, std::int64_t month, std::int64_t day) {
  if (year < 1 || year > 9999 || month > 12 || day > 31) return {};
  const chrono::year_month_day date{chrono::year(static_cast<int>(year)),
                                    chrono::month(static_cast<unsigned>(month)),
                                    chrono::day(static_cast<unsigned>(day))};
  return date.ok() ? ParsedTime{ParsedTime::kValid, chrono::sys_days(date)} : ParsedTime();
}

ParsedTime at_compact_date(std::int64_t digits) {
  return at_date(digits / 10000, digits / 100 % 100, digits % 100);
}

// Two-digit years follow POSIX: 69 to 99 are in the 1900s, and the rest in the 2000s.
std::int64_t year_of(Number year) {
  if (year.digits == 2) return year.value + (year.value < 69 ? 2000 : 1900);
  return year.digits == 4 ? year.value : 0;
}

ParsedTime read_date(Cursor& in, DateOrder order) {
  if (in.word(kWeekdays, 3) != 0) in.skip_any(", ");
  if (const int month = in.word(kMonths, 3)) {  // Jan 31, 2024
    in.skip_any(" .-/");
    const Number day = in.number(2);
    in.word(std::array<std::string_view, 4>{"st", "nd", "rd", "th"}, 2);
    in.skip_any(" ,-/");
    const Number year = in.number(4);
    return year.digits == 4 ? at_date(year.value, month, day.value) : ParsedTime();
  }
  const Number first = in.number(8);
  if (first.digits == 8) return at_compact_date(first.value);
  if (!in.take_any("-/. ")) return {};
  in.skip_any(" ");
  const int named_month = in.word(kMonths, 3);
  const Number second = named_month != 0 ? Number{named_month, 2} : in.number(2);
  const bool year_first = first.digits == 4 || order == DateOrder::kYearFirst;
  if (first.digits == 4 && in.done()) return at_date(first.value, second.value, 1);
  if (!in.take_any("-/. ")) return {};
  in.skip_any(" ");
  const Number third = in.number(year_first ? 2 : 4);
  if (year_first) return at_date(year_of(first), second.value, third.value);
  if (first.digits > 2) return {};

  const ParsedTime day_first = at_date(year_of(third), second.value, first.value);
  if (named_month != 0 || order == DateOrder::kDayFirst) return day_first;
  const ParsedTime month_first = at_date(year_of(third), first.value, second.value);
  if (order == DateOrder::kMonthFirst) return month_first;
  return {day_first.status == ParsedTime::kValid || month_first.status == ParsedTime::kValid
              ? ParsedTime::kNeedsOrder
              : ParsedTime::kInvalid};
}

std::optional<Duration> read_clock(Cursor& in) {
  Number hour = in.number(2);
  if (hour.digits == 0) return std::nullopt;
  std::array<std::int64_t, 2> minute_and_second{};
  std::int64_t millionths = 0;
  for (std::int64_t& part : minute_and_second) {
    if (!in.take_any(":") && !is_digit(in.peek())) break;
    const Number number = in.number(2);
    if (number.digits != 2) return std::nullopt;
    part = number.value;
    if (&part == &minute_and_second.back() && in.take_any(".,")) millionths = in.fraction();
  }
  const auto [minute, second] = minute_and_second;
  in.skip_any(" ");
  if (const int half = in.word(std::array<std::string_view, 2>{"am", "pm"}, 2)) {
    if (hour.value < 1 || hour.value > 12) return std::nullopt;
    hour.value = hour.value % 12 + 12 * (half - 1);
  }
  const Duration clock = chrono::hours(hour.value) + chrono::minutes(minute) +
                         chrono::seconds(second) + Duration(millionths);
  if (minute > 59 || second > 60 || (hour.value > 23 && clock != chrono::hours(24)))
    return std::nullopt;
  return clock;
}

// Zone names other than UTC and GMT are not accepted, because most abbreviations are ambiguous. It
// sets `has_zone` if there is an offset.
std::optional<Duration> read_offset(Cursor& in, bool& has_zone) {
  in.skip_any(" ");
  has_zone |= in.word(std::array<std::string_view, 2>{"utc", "gmt"}, 3) != 0 || in.take_any("Zz");
  const bool behind = in.peek() == '-';
  if (!in.take_any("+-")) return Duration(0);
  has_zone = true;
  const Number hours = in.number(2);
  const bool has_colon = in.take_any(":");
  const Number minutes = in.number(2);
  if (hours.digits == 0 || hours.value > 23 || minutes.value > 59 || minutes.digits == 1 ||
      (has_colon && minutes.digits == 0))
    return std::nullopt;
  return (chrono::hours(hours.value) + chrono::minutes(minutes.value)) * (behind ? -1 : 1);
}

// After an offset, Go, Java and JavaScript also name the zone. Go may add its monotonic clock.
void skip_zone_name(Cursor& in) {
  in.skip_rest_within("[", "]");
  in.skip_rest_within(" (", ")");
  if (!in.take_any(" ")) return;
  if (in.take_any("+-")) {
    in.number(4);
  } else if (Cursor half = in; half.word(std::array<std::string_view, 2>{"am", "pm"}, 2) == 0) {
    in.skip_any("ABCDEFGHIJKLMNOPQRSTUVWXYZ");
  }
  in.skip_rest_within(" m=", "");
}

// Reads a number as time since 1970. As a heuristic, its unit is the first of seconds,
// milliseconds, microseconds and nanoseconds that gives a time before the year 5138. Empty if the
// text is not a number, or should be read as a date such as 20240131.
std::optional<ParsedTime> read_epoch(std::string_view text, DateOrder order) {
  Cursor in(text);
  const bool negative = in.take_any("-");
  Number whole = in.number(18);
  const Number nineteenth = in.number(1);
  const bool has_point = in.take_any(".");
  const std::int64_t millionths = has_point ? in.fraction() : 0;
  if (whole.digits == 0 || !in.done()) return std::nullopt;

  if (order == DateOrder::kSerial) {
    if (negative || whole.value > 3'000'000) return ParsedTime();
    const auto time_of_day = chrono::round<chrono::seconds>(Duration(millionths * 86400));
    return ParsedTime{ParsedTime::kValid, chrono::sys_days(chrono::year(1899) / 12 / 30) +
                                              chrono::days(whole.value) + time_of_day};
  }
  const bool is_plain = !negative && !has_point && order != DateOrder::kEpoch;
  const std::int64_t date_digits = whole.digits == 14 ? whole.value / 1'000'000 : whole.value;
  const bool spells_date = is_plain && (whole.digits == 8 || whole.digits == 14) &&
                           date_digits > 1900'00'00 && date_digits < 2200'00'00 &&
                           at_compact_date(date_digits).status == ParsedTime::kValid;
  if (spells_date && (whole.digits == 14 || order != DateOrder::kUnknown)) return std::nullopt;
  const std::int64_t hour_digits = whole.digits == 12 ? whole.value / 100 : whole.value;
  const bool spells_hour = is_plain && (whole.digits == 10 || whole.digits == 12) &&
                           hour_digits > 1990'00'00'00 && hour_digits < 2100'00'00'00 &&
                           hour_digits % 100 < 24 && whole.value % 100 < 60 &&
                           at_compact_date(hour_digits / 100).status == ParsedTime::kValid;
  if (spells_hour && order == DateOrder::kYearFirst) return std::nullopt;

  std::int64_t micros = whole.value;
  if (nineteenth.digits == 1) {
    micros = whole.value / 100;
  } else if (whole.value < 100'000'000'000) {
    micros = whole.value * 1'000'000 + millionths;
  } else if (whole.value < 100'000'000'000'000) {
    micros = whole.value * 1000 + millionths / 1000;
  } else if (whole.value >= 100'000'000'000'000'000) {
    micros = whole.value / 1000;
  }
  return ParsedTime{spells_date   ? ParsedTime::kMayBeDate
                    : spells_hour ? ParsedTime::kMayBeHour
                                  : ParsedTime::kValid,
                    Time(Duration(negative ? -micros : micros)), true};
}

// Sun Mar 10 08:00:00 2024, with any offset before the year or after it.
ParsedTime read_ctime(std::string_view text) {
  Cursor in(text);
  if (in.word(kWeekdays, 3) != 0) in.skip_any(" ");
  const int month = in.word(kMonths, 3);
  in.skip_any(" ");
  const Number day = in.number(2);
  in.skip_any(" ");
  const auto clock = read_clock(in);
  bool has_zone = false;
  auto offset = read_offset(in, has_zone);
  in.skip_any(" ");
  const Number year = in.number(4);
  if (offset && !has_zone) offset = read_offset(in, has_zone);
  const ParsedTime date = at_date(year.value, month, day.value);
  if (date.status != ParsedTime::kValid || year.digits != 4 || !clock || !offset || !in.done())
    return {};
  return {ParsedTime::kValid, date.time + *clock - *offset, has_zone};
}

ParsedTime read_date_and_clock(std::string_view text, DateOrder order) {
  Cursor in(text);
  ParsedTime parsed = read_date(in, order);
  if (parsed.status == ParsedTime::kInvalid) return read_ctime(text);
  if (parsed.status != ParsedTime::kValid || in.done()) return parsed;
  in.skip_any("Tt_:,@ ");
  const auto clock = read_clock(in);
  const auto offset = read_offset(in, parsed.has_zone);
  if (parsed.has_zone) skip_zone_name(in);
  if (!clock || !offset || !in.done()) return {};
  parsed.time += *clock - *offset;
  return parsed;
}

}  // namespace

ParsedTime read_time(std::string_view text, DateOrder order) {
  text = trimmed(text);
  const auto epoch = read_epoch(text, order);
  const ParsedTime parsed = epoch ? *epoch : read_date_and_clock(text, order);
  return is_valid(parsed.time) ? parsed : ParsedTime();
}

std::string_view time_problem(ParsedTime::Status status) {
  if (status == ParsedTime::kNeedsOrder)
    return "does not say which number is the day; give --dates dmy or --dates mdy";
  if (status >= ParsedTime::kMayBeDate)
    return "could be a date or a number of seconds; give --dates ymd or --dates epoch";
  return "is not a time such as 2024-01-31T12:00:00Z, or an epoch number";
}

}  // namespace subsum::detail

subsum::Time subsum::parse_time(std::string_view text) {
  const detail::ParsedTime parsed = detail::read_time(text, detail::DateOrder::kUnknown);
  if (parsed.is_valid_alone()) return parsed.time;
  throw Error(fmt::format("{} {}", detail::excerpt(text),
                          detail::time_problem(detail::ParsedTime::kInvalid)));
}
