// The functions of times, as SQLite, PostgreSQL and DuckDB spell them.

#include <fmt/format.h>
#include <re2/re2.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "base/text/names.h"
#include "base/text/number_text.h"
#include "base/text/utf8.h"
#include "base/time/time.h"
#include "sql/bind/types/buckets.h"
#include "sql/bind/types/calls.h"
#include "sql/bind/types/operators.h"
#include "sql/functions/calendar.h"

namespace subsum::detail::sql {
namespace {

struct Call {
  const std::string& name;
  const Exprs& arguments;
  TypingContext& context;

  [[nodiscard]] ExprPtr instant(std::size_t at) const { return as_instant(arguments[at], name); }

  [[nodiscard]] const std::string& word(std::size_t at, std::string_view example) const {
    if (const std::string* text = arguments[at]->constant_text()) return *text;
    throw UsageError(fmt::format("{} needs text in single quotes, such as '{}'", name, example));
  }

  [[nodiscard]] std::size_t period(std::size_t at) const {
    if (const auto found = find_period(word(at, "day"))) return *found;
    throw UsageError(fmt::format("{}: {} is not a unit of time such as 'hour', 'week' or 'month'",
                                 name, excerpt(word(at, "day"))));
  }
};

Cuts cuts_of(const Period& period) {
  return Cuts(period.bucket,
              period.length == Duration(0) ? std::nullopt : std::optional(period.length));
}

ExprPtr now(const Call& call) {
  const ExprPtr instant = integer_constant(call.context.now.time_since_epoch().count());
  if (call.name == "today" || call.name == "current_date")
    return truncated_to(*find_period("day"), instant, call.name);
  const std::string text = spell_moment(integer_in(instant->value) / 1'000'000, 0, ' ');
  if (call.name == "current_time") return constant(text.substr(11), {Type::kClock});
  return call.name == "now" ? time_from(instant, Type::kTimestamp, {})
                            : constant(text, {Type::kTimestamp});
}

ExprPtr date_trunc(const Call& call) {
  // BigQuery has the unit last.
  const bool is_unit_first =
      call.arguments[0]->constant_text() != nullptr && !call.arguments[0]->type.is_time();
  return truncated_to(call.period(is_unit_first ? 0 : 1), call.instant(is_unit_first ? 1 : 0),
                      call.name, call.arguments[is_unit_first ? 1 : 0]);
}

ExprPtr seconds_in(const ExprPtr& microseconds) {
  return operation("/", {.kind = Type::kReal, .is_count = true},
                   {microseconds, integer_constant(1'000'000)});
}

ExprPtr part_of_interval(const std::string& part, const ExprPtr& interval) {
  const auto period = find_period(part);
  const Duration unit = period ? periods()[*period].length : Duration(0);
  if (interval->type.kind == Type::kInterval && part == "epoch") return seconds_in(interval);
  if (interval->type.kind != Type::kInterval || unit < std::chrono::seconds(1) ||
      unit > std::chrono::days(1))
    throw UsageError("the parts of an interval are epoch, day, hour, minute and second");
  ExprPtr whole = operation("/", {Type::kInteger}, {interval, integer_constant(unit.count())});
  if (unit == std::chrono::days(1)) return whole;
  return operation("%", {Type::kInteger},
                   {whole, integer_constant(unit == std::chrono::hours(1) ? 24 : 60)});
}

ExprPtr part_of(const std::string& part, const ExprPtr& value, const Call& call) {
  if (value->type.is_interval()) return part_of_interval(part, value);
  const auto found = find_time_part(part);
  if (!found && part != "epoch") {
    throw UsageError(fmt::format(
        "{} is not a part of a time, such as year, month, day, dow, hour or epoch", excerpt(part)));
  }
  const bool is_of_weeks = found == find_time_part("week") || found == find_time_part("isoyear");
  const ExprPtr instant =
      read_at(as_instant(value, call.name),
              Cuts(found ? time_parts()[*found].bucket : std::nullopt,
                   is_of_weeks ? std::optional<Duration>(std::chrono::weeks(1)) : std::nullopt),
              fmt::format("taking the {}", part));
  return found ? own_call("time_part", {Type::kInteger}, {position_constant(*found), instant})
               : seconds_in(as_universal(value, call.name));
}

ExprPtr date_part(const Call& call) {
  return part_of(lower_case(call.word(0, "year")), call.arguments[1], call);
}
ExprPtr named_part(const Call& call) { return part_of(call.name, call.arguments[0], call); }

ExprPtr date_diff(const Call& call) {
  const std::size_t period = call.period(0);
  const Cuts cuts = cuts_of(periods()[period]);
  return own_call("periods_between", {Type::kInteger},
                  {position_constant(period), read_at(call.instant(1), cuts, call.name),
                   read_at(call.instant(2), cuts, call.name)});
}

ExprPtr date_add(const Call& call) {
  const Exprs& given = call.arguments;
  if (given.size() == 2) return arithmetic("+", given[0], given[1]);
  return arithmetic("+", given[2], interval_of(given[1], call.word(0, "day")));
}

// The default origins are DuckDB's: weeks start on a Monday, and quarters in January.
ExprPtr time_bucket_call(const Call& call) {
  const ExprPtr width =
      call.arguments[0]->type.is_interval() ? call.arguments[0] : interval_of(call.arguments[0]);
  if (!width->is_constant() || integer_in(width->value) <= 0)
    throw UsageError(fmt::format("{} needs a positive, constant interval", call.name));
  const bool in_months = width->type.kind == Type::kMonths;
  const ExprPtr origin =
      call.arguments.size() > 2
          ? call.instant(2)
          : as_instant(text_constant(in_months ? "2000-01-01" : "2000-01-03"), call.name);
  const auto grain = std::min(width->type.grain, origin->type.grain);
  const Duration phase = Time(Duration(integer_in(origin->value))) - kFirstMonday;
  const Cuts cuts(grain,
                  in_months || !origin->is_constant()
                      ? std::nullopt
                      : std::optional(Duration(std::gcd(integer_in(width->value), phase.count()))));
  return time_from(own_call(in_months ? "bucket_of_months" : "bucket_of_length", {Type::kInteger},
                            {width, read_at(call.instant(1), cuts, call.name), origin}),
                   grain >= TimeUnit::kDay ? Type::kDate : Type::kTimestamp, grain,
                   marked(call.arguments[1], cuts));
}

// Checks one of SQLite's modifiers, and returns the coarsest bucket that it keeps whole.
std::optional<TimeUnit> bucket_for_modifier(const std::string& modifier) {
  static const RE2 shift(
      R"((?i)[-+]?(\d+(?:\.\d*)?|\.\d+) +(second|minute|hour|day|month|year)s?)");
  static const RE2 clock(R"([-+]?\d\d:\d\d(:\d\d(\.\d+)?)?)");
  static const RE2 other(
      "(?i)start of (day|month|year)|weekday [0-6]|unixepoch|julianday|auto|localtime|utc");
  std::string amount;
  std::string unit;
  if (RE2::FullMatch(modifier, shift, &amount, &unit)) {
    const bool is_whole = amount.find('.') == std::string::npos;
    return is_whole ? interval_of(text_constant(amount), unit)->type.grain : std::nullopt;
  }
  if (RE2::FullMatch(modifier, clock)) return std::nullopt;
  if (RE2::FullMatch(modifier, other)) return TimeUnit::kYear;
  throw UsageError(fmt::format(
      "{} is not a modifier of a time, such as '-7 days' or 'start of month'", excerpt(modifier)));
}

// A time and modifiers, as SQLite's own functions take them. A number is a Julian day to them.
Exprs sqlite_arguments(std::span<const ExprPtr> given, std::optional<TimeUnit> needed,
                       const Call& call) {
  if (given.empty()) return {};
  const Type& type = given[0]->type;
  if (type.kind == Type::kBoolean || type.is_interval()) as_instant(given[0], call.name);
  if (const std::string* text = given[0]->constant_text()) {
    const bool is_sqlites = lower_case(*text) == "now" || text->find(':') == 2 ||
                            number_style_of(*text) != NumberStyle::kText;
    if (!is_sqlites) as_instant(given[0], call.name);  // Throws if it is no time.
  }
  const auto gives_unit = [](const ExprPtr& modifier) {
    return is_one_of(lower_case(text_in(modifier->value)), {"unixepoch", "julianday", "auto"});
  };
  Exprs arguments(given.begin(), given.end());
  arguments[0] = own_call(
      "for_sqlite", type,
      {as_time_text(given[0]), truth_constant(call.name == "unixepoch" || call.name == "julianday"),
       truth_constant(std::ranges::any_of(given.subspan(1), gives_unit))});
  for (const ExprPtr& modifier : given.subspan(1)) {
    if (const std::string* text = modifier->constant_text())
      needed = std::min(needed, bucket_for_modifier(*text));
  }
  // A modifier may move the cuts, so then only the key's own buckets answer.
  const ExprPtr checked = read_at(arguments[0], Cuts(needed), call.name);
  if (given.size() == 1) arguments[0] = checked;
  return arguments;
}

ExprPtr sqlite_time(const Call& call) {
  const bool is_date = call.name == "date";
  const Type type = is_date                    ? Type{.kind = Type::kDate, .grain = TimeUnit::kDay}
                    : call.name == "datetime"  ? Type{Type::kTimestamp}
                    : call.name == "time"      ? Type{Type::kClock}
                    : call.name == "julianday" ? Type{Type::kReal}
                                               : Type{Type::kInteger};
  const Exprs arguments = sqlite_arguments(
      call.arguments, is_date ? std::optional(TimeUnit::kDay) : std::nullopt, call);
  // A constant is worked out here, so that a comparison can see whether it cuts a time bucket.
  const std::string* text = arguments.size() == 1 ? arguments[0]->constant_text() : nullptr;
  if (type.is_time() && text != nullptr && text->ends_with('Z'))
    return constant(text->substr(0, 10) + (is_date ? "" : " " + text->substr(11, 8)), type);
  return sqlite_call(call.name, type, arguments);
}

ExprPtr formatted(const ExprPtr& format, const ExprPtr& time, const Call& call,
                  bool is_sqlite = false) {
  ExprPtr instant = as_instant(time, call.name);
  if (const std::string* text = format->constant_text()) {
    format_instant(*text, Time(), is_sqlite);  // Throws if a part of it is unknown.
    instant = read_at(instant, Cuts(bucket_for_format(*text)), call.name);
  }
  return own_call("format_time", {Type::kText}, {format, instant, truth_constant(is_sqlite)});
}

// SQLite has the format first, and DuckDB the time.
ExprPtr strftime_call(const Call& call) {
  const Exprs& given = call.arguments;
  const auto is_format = [](const ExprPtr& value) {
    return value->constant_text() != nullptr &&
           value->constant_text()->find('%') != std::string::npos;
  };
  if (given.size() == 2 &&
      (given[0]->type.is_time() || (!is_format(given[0]) && is_format(given[1]))))
    return formatted(given[1], given[0], call);
  const std::string* format = given[0]->constant_text();
  if (format != nullptr && !is_format(given[0]))
    throw UsageError(fmt::format("{} is not a date format such as '%Y-%m-%d'", excerpt(*format)));
  if (given.size() == 2 && given[1]->type.is_time())
    return formatted(given[0], given[1], call, true);
  Exprs arguments =
      sqlite_arguments(std::span(given).subspan(1),
                       format != nullptr ? bucket_for_format(*format) : std::nullopt, call);
  arguments.insert(arguments.begin(), text_constant("%Y-%m-%d %H:%M:%f"));
  return formatted(given[0], sqlite_call("strftime", {Type::kTimestamp}, arguments), call, true);
}

ExprPtr to_char(const Call& call) {
  if (call.arguments[0]->type.kind == Type::kReal && !call.arguments[0]->type.is_spelled)
    throw UsageError("to_char formats only times; printf formats numbers");
  constexpr std::array<std::pair<std::string_view, std::string_view>, 19> kPatterns{{
      {"IYYY", "%G"}, {"YYYY", "%Y"}, {"YY", "%y"}, {"MM", "%m"},    {"FMMonth", "%B"},
      {"Mon", "%b"},  {"DDD", "%j"},  {"DD", "%d"}, {"FMDay", "%A"}, {"Dy", "%a"},
      {"HH24", "%H"}, {"HH12", "%I"}, {"HH", "%I"}, {"MI", "%M"},    {"SS", "%S"},
      {"IW", "%V"},   {"ID", "%u"},   {"AM", "%p"}, {"PM", "%p"},
  }};
  std::string format;
  for (std::string_view rest = call.word(1, "YYYY-MM"); !rest.empty();) {
    const auto* const found = std::ranges::find_if(kPatterns, [&](const auto& pattern) {
      return rest.starts_with(pattern.first) ||
             (pattern.first.back() <= 'Z' && rest.starts_with(lower_case(pattern.first)));
    });
    if (found == kPatterns.end() && rest.find_first_of(" -/:.,_0123456789") != 0) {
      throw UsageError(
          fmt::format("to_char: {} is not a date format such as 'YYYY-MM-DD HH24:MI'; "
                      "strftime has more",
                      excerpt(rest)));
    }
    format += found == kPatterns.end() ? rest.substr(0, 1) : found->second;
    rest.remove_prefix(found == kPatterns.end() ? 1 : found->first.size());
  }
  return formatted(text_constant(format), call.arguments[0], call);
}

ExprPtr name_of_part(const Call& call) {
  return formatted(text_constant(call.name == "dayname" ? "%A" : "%B"), call.arguments[0], call);
}

ExprPtr make_date(const Call& call) {
  const Exprs numbers =
      each(call.arguments, [&](const ExprPtr& part) { return as_number(part, call.name); });
  return time_from(own_call("make_date", {Type::kInteger}, numbers), Type::kDate, {});
}

ExprPtr time_since_epoch(const ExprPtr& microseconds) {
  const bool is_utc = Locale::current().zone.is_utc();
  return time_from(
      is_utc ? microseconds : own_call("from_universal", {Type::kInteger}, {microseconds}),
      Type::kTimestamp, {});
}

ExprPtr to_timestamp(const Call& call) {
  const ExprPtr seconds = as_number(call.arguments[0], call.name);
  return time_since_epoch(arithmetic("*", seconds, integer_constant(1'000'000)));
}

ExprPtr last_day(const Call& call) {
  const ExprPtr month = truncated_to(*find_period("month"), call.instant(0), call.name);
  return arithmetic("-", arithmetic("+", month, interval_of(text_constant("1 month"))),
                    integer_constant(1));
}

// As in DuckDB, it goes either way between a time and milliseconds.
ExprPtr epoch_ms(const Call& call) {
  const ExprPtr& value = call.arguments[0];
  const ExprPtr thousand = integer_constant(1000);
  if (value->type.is_number()) return time_since_epoch(arithmetic("*", value, thousand));
  read_at(value, {}, call.name);
  return operation("/", {Type::kInteger}, {as_universal(value, call.name), thousand});
}

ExprPtr time_zone(const Call& call) {
  const TimeZone& own = Locale::current().zone;
  if (TimeZone(call.word(0, "UTC")).name() == own.name()) return call.arguments[1];
  throw UsageError(fmt::format(
      "times are in {}; add an INTERVAL to move them to another zone, or build with --time-zone",
      own.is_utc() ? "UTC" : own.name()));
}

ExprPtr interval_call(const Call& call) {
  return interval_of(call.arguments[0], call.arguments.size() > 1 ? call.word(1, "day") : "");
}

struct TimeFunction {
  std::vector<std::string> names;
  std::size_t least;
  std::size_t most;
  ExprPtr (*bind)(const Call&);
};

const std::vector<TimeFunction>& time_function_table() {
  static const std::vector<TimeFunction> table{
      {{"now", "today", "current_date", "current_time", "current_timestamp"}, 0, 0, now},
      {{"date_trunc", "datetrunc"}, 2, 2, date_trunc},
      {{"date_part", "datepart"}, 2, 2, date_part},
      {{"year", "quarter", "month", "week", "weekofyear", "isoyear", "day", "dayofmonth",
        "dayofweek", "weekday", "isodow", "dayofyear", "hour", "minute", "second", "epoch"},
       1,
       1,
       named_part},
      {{"date_diff", "datediff"}, 3, 3, date_diff},
      {{"date_add", "dateadd"}, 2, 3, date_add},
      {{"time_bucket", "date_bin"}, 2, 3, time_bucket_call},
      {{"date", "datetime", "time", "julianday", "unixepoch"}, 0, kMostArguments, sqlite_time},
      {{"strftime"}, 1, kMostArguments, strftime_call},
      {{"to_char"}, 2, 2, to_char},
      {{"dayname", "monthname"}, 1, 1, name_of_part},
      {{"make_date"}, 3, 3, make_date},
      {{"to_timestamp"}, 1, 1, to_timestamp},
      {{"last_day"}, 1, 1, last_day},
      {{"epoch_ms"}, 1, 1, epoch_ms},
      {{"timezone"}, 2, 2, time_zone},
      {{"interval"}, 1, 2, interval_call},
  };
  return table;
}

}  // namespace

ExprPtr truncated_to(std::size_t period, const ExprPtr& instant, std::string_view use,
                     const ExprPtr& source) {
  const Cuts cuts = cuts_of(periods()[period]);
  return time_from(own_call("truncate", {Type::kInteger},
                            {position_constant(period), read_at(instant, cuts, use)}),
                   cuts.unit >= TimeUnit::kDay ? Type::kDate : Type::kTimestamp, cuts.unit,
                   source ? marked(source, cuts) : nullptr);
}

ExprPtr time_call(const std::string& name, const Exprs& arguments, TypingContext& context) {
  for (const auto& [names, least, most, bind] : time_function_table()) {
    if (std::ranges::count(names, name) == 0) continue;
    check_argument_count(name, arguments.size(), least, most);
    return bind({name, arguments, context});
  }
  return nullptr;
}

std::vector<std::string> time_function_names() {
  std::vector<std::string> all;
  for (const TimeFunction& function : time_function_table())
    all.insert(all.end(), function.names.begin(), function.names.end());
  return all;
}

}  // namespace subsum::detail::sql
