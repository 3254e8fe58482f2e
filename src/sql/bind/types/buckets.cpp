#include "sql/bind/types/buckets.h"

#include <fmt/format.h>

#include <array>

namespace subsum::detail::sql {
namespace {

[[noreturn]] void refuse_finer(const Type& time, std::string_view use) {
  const auto& [column, bucket] = time.bucket_column;
  const bool is_minutes = bucket.unit == TimeUnit::kMinute && bucket.length != Duration(0);
  throw UsageError(fmt::format(
      "{0} is kept by the {1}, and {2} cuts through a bucket. Build with a finer one, or write "
      "{3}('{1}', {0}) for the start of each",
      column, bucket.description(), use, is_minutes ? "time_bucket" : "date_trunc"));
}

bool spares(const Cuts& cuts, const Type& time) {
  return !time.bucket || cuts.spare(time.bucket_column.bucket);
}

bool has_same_bucket(const Type& other, const Type& time) {
  return other.bucket && other.bucket_column.bucket == time.bucket_column.bucket;
}

Cuts cuts_at(Time wall) { return Cuts(unit_starting_at(wall), wall - kFirstMonday); }

}  // namespace

ExprPtr marked(const ExprPtr& time, const Cuts& cuts) {
  if (time->op == Expr::kKey) {
    Expr key = *time;
    key.cuts = cuts;
    return make(std::move(key));
  }
  const bool keeps_instant =
      time->op == Expr::kCall && time->name.starts_with(kOwnPrefix) &&
      is_one_of(time->function(), {"instant", "instant_or_null", "universal", "universal_or_null",
                                   "compared_instant", "timestamp_text", "for_sqlite"});
  if (!keeps_instant) return time;
  return with_arguments(
      time, each(time->arguments, [&](const ExprPtr& part) { return marked(part, cuts); }));
}

ExprPtr read_at(const ExprPtr& time, const Cuts& cuts, std::string_view use) {
  if (!spares(cuts, time->type)) refuse_finer(time->type, use);
  return marked(time, cuts);
}

ExprPtr read_as_text(const ExprPtr& value, std::size_t length, std::string_view use) {
  if (!value->type.bucket) return value;
  // How much of 2024-03-10T08:30 each unit fixes.
  constexpr std::array<std::size_t, 5> kLengths{17, 14, 11, 8, 5};
  std::optional<TimeUnit> unit;
  for (std::size_t at = 0; at < kLengths.size() && length <= kLengths[at]; ++at)
    unit = static_cast<TimeUnit>(at);
  return read_at(value, Cuts(unit), use);
}

void check_not_cut(const Type& time, const ExprPtr& other, std::string_view use) {
  if (other->is_constant() && is_null(other->value)) return;
  const ExprPtr own = as_instant(other, use);
  const Cuts cuts =
      own->is_constant() ? cuts_at(Time(Duration(integer_in(own->value)))) : Cuts(own->type.grain);
  if (!has_same_bucket(own->type, time) && !spares(cuts, time)) refuse_finer(time, use);
}

ExprPtr limited_instant(const ExprPtr& instant, const Type& time, const std::string& sign,
                        const ExprPtr& limit, TypingContext& context) {
  constexpr std::string_view kUse = "a comparison with a time";
  const bool takes_limit_below = sign == "<=" || sign == ">";
  const auto& [column, bucket] = time.bucket_column;
  if (!limit->is_constant()) {
    if (!time.bucket) return instant;
    const Type other = as_instant(limit, kUse)->type;
    // Groups and dates are whole buckets. A row's time of day may lie on either side of another's.
    const bool is_of_rows = bucket.unit < TimeUnit::kDay && instant->has(Expr::kHasKey);
    if (has_same_bucket(other, time)
            ? sign != "=" && (is_of_rows || other.bucket_column.name != column)
            : takes_limit_below || !spares(Cuts(other.grain), time))
      refuse_finer(time, "a comparison with these times");
    return instant;
  }
  const ExprPtr own = as_instant(limit, kUse);
  if (!own->is_constant() || is_null(own->value)) return instant;
  const Time wall{Duration(integer_in(own->value))};
  // The last second of a bucket stands for its end.
  const Cuts cuts = cuts_at(takes_limit_below ? std::chrono::floor<std::chrono::seconds>(wall) +
                                                    std::chrono::seconds(1)
                                              : wall);
  if (!time.bucket) return sign == "=" || takes_limit_below ? instant : marked(instant, cuts);
  if (spares(cuts, time) && sign != "=") return marked(instant, cuts);
  if (spares(cuts, time)) {
    if (bucket.unit < TimeUnit::kDay || bucket.length != Duration(0))
      context.note(fmt::format("{0} is kept by the {1}, so = takes the whole {1}", column,
                               bucket.description()));
    return instant;
  }
  const TimeZone& zone = Locale::current().zone;
  const Time moment{Duration(integer_in(as_universal(limit, kUse)->value))};
  const Time start = bucket.start_at(moment, zone);
  Exprs arguments{instant, integer_constant(start.time_since_epoch().count())};
  const std::int64_t offset = (moment - start).count();
  if (!takes_limit_below) arguments.push_back(integer_constant(offset));
  if (takes_limit_below || sign == "=") arguments.push_back(integer_constant(offset + 1));
  context.note(fmt::format(
      "{0} is kept by the {1}, and a limit cuts through a bucket, that of {2}: the bounds span it, "
      "and estimates count its rows as at its start",
      column, bucket.description(), bucket.spell(moment, zone)));
  return make({Expr::kCut,
               {.kind = Type::kInteger, .bucket = time.bucket, .bucket_column = time.bucket_column},
               {},
               std::move(arguments)});
}

void refuse_cut(const Expr& cut, std::string_view user) {
  const auto& [column, bucket] = cut.type.bucket_column;
  throw UsageError(fmt::format(
      "{0} is kept by the {1}, and a limit cuts through a bucket, that of {2}, which {3} cannot "
      "allow for. Use >= and < with the start of a bucket",
      column, bucket.description(),
      bucket.spell(Time(Duration(integer_in(cut.arguments[1]->value))), Locale::current().zone),
      user));
}

}  // namespace subsum::detail::sql
