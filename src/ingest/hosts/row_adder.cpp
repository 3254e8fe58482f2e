#include "subsum/row_adder.h"

#include <fmt/format.h>

#include <cmath>

#include "base/text/utf8.h"
#include "ingest/rows/columns.h"
#include "ingest/rows/input_columns.h"
#include "ingest/rows/parse_options.h"

namespace subsum {
namespace {

bool is_null(const TypedValue& value) { return std::holds_alternative<std::monostate>(value); }

Time time_in(const TypedValue& value, const std::string& column, const detail::TimeZone& zone,
             detail::DateOrder dates) {
  if (is_null(value))
    throw Error(fmt::format("column '{}' is NULL, and decay needs every row's time", column));
  if (const auto* stamp = std::get_if<Timestamp>(&value);
      stamp != nullptr && stamp->decimals == 6) {
    const Time time{Duration(stamp->ticks)};
    return stamp->has_zone || !detail::is_valid(time) ? time : zone.from_wall(time);
  }
  if (const auto* date = std::get_if<std::chrono::sys_days>(&value))
    return detail::is_valid(*date) ? zone.from_wall(*date) : *date;
  const std::string text = *spell_key(value);
  const auto parsed = detail::read_time(text, dates);
  if (parsed.is_valid_alone()) return parsed.in(zone);
  throw Error(fmt::format("column '{}' has {}, which is not clearly a time; cast it to a timestamp",
                          column, detail::excerpt(text)));
}

struct MetricReader {
  std::optional<double> operator()(std::monostate /*null*/) const { return std::nullopt; }

  std::optional<double> operator()(const Decimal& exact) const {
    const auto number = detail::read_number(exact.digits, detail::DecimalMark::kPoint);
    if (number.status == detail::ParsedNumber::kValid) return number.value;
    if (number.status == detail::ParsedNumber::kNan && nan_is_null) return std::nullopt;
    throw Error(fmt::format("metric '{}' is {}; it must be a number from -1e100 to 1e100", column,
                            detail::excerpt(exact.digits)));
  }

  template <typename Other>
  std::optional<double> operator()(const Other& value) const {
    if constexpr (std::is_floating_point_v<Other>) {
      if (nan_is_null && std::isnan(value)) return std::nullopt;
    }
    if constexpr (std::is_arithmetic_v<Other>) return static_cast<double>(value);
    throw UsageError(fmt::format("the metric '{}' must have a numeric or boolean type", column));
  }

  const std::string& column;
  bool nan_is_null;
};

}  // namespace

struct RowAdder::Times {
  detail::TimeZone zone;
  detail::DateOrder dates;
  std::vector<std::optional<detail::Bucket>> buckets;
};

RowAdder::RowAdder(Schema schema, std::span<const std::string> columns, const ReadOptions& options)
    : schema_(std::move(schema)),
      names_(detail::InputColumns(schema_, columns).all()),
      positions_(detail::locate_columns(names_, columns, "the row")),
      nan_is_null_(options.nan_is_null),
      spellings_(schema_.keys.size()),
      key_(schema_.keys.size(), std::nullopt),
      metrics_(schema_.metrics.size()) {
  const detail::InputColumns wanted(schema_, columns);
  times_ = std::make_shared<const Times>(
      Times{wanted.zone, detail::parse_options_from(options).dates, wanted.buckets});
}

Value RowAdder::key_value(std::size_t key, const TypedValue& value) {
  if (is_null(value)) return std::nullopt;
  if (const auto& bucket = times_->buckets[key])
    return spellings_[key] = bucket->spell(time_in(value, names_[key], times_->zone, times_->dates),
                                           times_->zone);
  if (const auto* text = std::get_if<std::string>(&value)) return *text;
  if (const auto* integer = std::get_if<std::int64_t>(&value)) return *integer;
  return spellings_[key] = *spell_key(value);
}

void RowAdder::add(Sketch& sketch, std::span<const TypedValue> values) {
  if (values.size() != names_.size())
    throw UsageError(fmt::format("the row has {} values, not {}", values.size(), names_.size()));
  const std::size_t keys = key_.size();
  for (std::size_t key = 0; key < keys; ++key) key_[key] = key_value(key, values[key]);
  const std::span metrics = values.last(metrics_.size());
  for (std::size_t metric = 0; metric < metrics.size(); ++metric)
    metrics_[metric] =
        std::visit(MetricReader{schema_.metrics[metric], nan_is_null_}, metrics[metric]);
  sketch.update(key_, metrics_,
                schema_.decay ? std::optional(time_in(values[keys], names_[keys], times_->zone,
                                                      times_->dates))
                              : std::nullopt);
}

}  // namespace subsum
