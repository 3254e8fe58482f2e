#include "ingest/rows.h"

#include <fmt/format.h>

#include <cstring>

#include "ingest/number.h"
#include "text/utf8.h"

namespace subsum::detail {
namespace {

// The engine is faster on a column that says it has no NULLs.
std::span<const std::uint8_t> nulls_if_any(const std::vector<std::uint8_t>& nulls,
                                           std::size_t count) {
  return {nulls.data(), std::memchr(nulls.data(), 1, count) == nullptr ? 0 : count};
}

}  // namespace

Wanted::Wanted(const Schema& schema) : numbers(schema.metrics) {
  for (const std::string& key : schema.keys) texts.push_back(KeyName(key).column);
  if (schema.decay) texts.push_back(schema.decay->column);
}

std::vector<std::string> Wanted::all() const {
  std::vector<std::string> names = texts;
  names.insert(names.end(), numbers.begin(), numbers.end());
  return names;
}

Rows::Rows(const Schema& schema, const ReadOptions& options, Sink sink)
    : wanted(schema),
      texts(wanted.texts.size()),
      numbers(wanted.numbers.size()),
      options_(options),
      sink_(std::move(sink)),
      times_(kCapacity) {
  for (const std::string& key : schema.keys) units_.push_back(KeyName(key).unit);
}

void Rows::reject(std::size_t row, std::string problem) {
  if (!first_problem_ || row < first_problem_->first)
    first_problem_.emplace(row, std::move(problem));
}

void Rows::reject_value(std::size_t row, std::string_view column, std::string_view value,
                        std::string_view problem) {
  reject(row, fmt::format("column {}: {} {}", excerpt(column), excerpt(value), problem));
}

// Fills `times_`, and turns words such as NA into NULLs.
void Rows::read_times(std::size_t column, std::size_t count) {
  auto& [values, nulls] = texts[column];
  std::optional<std::size_t> first_maybe_date;
  bool all_may_be_dates = true;
  ParsedTime parsed;
  std::optional<std::string_view> parsed_text;  // Neighbouring rows often have the same time.
  for (std::size_t row = 0; row < count; ++row) {
    if (nulls[row] != 0) continue;
    if (values[row] != parsed_text)
      parsed = read_time(parsed_text.emplace(values[row]), options_.dates);
    times_[row] = parsed.time;
    if (parsed.status == ParsedTime::kMayBeDate) {
      first_maybe_date = first_maybe_date.value_or(row);
    } else if (parsed.status == ParsedTime::kValid) {
      all_may_be_dates = false;
    } else if (means_null(values[row])) {
      nulls[row] = 1;
    } else {
      reject_value(row, wanted.texts[column], values[row], time_problem(parsed.status));
    }
  }
  // Some counts of seconds spell a date by chance, but not a whole batch of them.
  if (first_maybe_date && all_may_be_dates) {
    reject_value(*first_maybe_date, wanted.texts[column], values[*first_maybe_date],
                 time_problem(ParsedTime::kMayBeDate));
  }
}

void Rows::put_in_buckets(std::size_t column, TimeUnit unit, std::size_t count) {
  auto& [values, nulls] = texts[column];
  std::optional<std::chrono::sys_time<std::chrono::minutes>> last_minute;
  std::string_view bucket;
  for (std::size_t row = 0; row < count; ++row) {
    if (nulls[row] != 0) continue;
    const auto minute = std::chrono::floor<std::chrono::minutes>(times_[row]);
    if (minute != last_minute) bucket = spare.copy(time_bucket(last_minute.emplace(minute), unit));
    values[row] = bucket;
  }
}

void Rows::flush(std::size_t count, const Place& place) {
  for (std::size_t key = 0; key < units_.size(); ++key) {
    if (!units_[key]) continue;
    read_times(key, count);
    put_in_buckets(key, *units_[key], count);
  }
  const bool has_decay = texts.size() > units_.size();
  if (has_decay) {
    read_times(units_.size(), count);
    for (std::size_t row = 0; row < count; ++row) {
      if (texts.back().nulls[row] != 0)
        reject(row, fmt::format("column {} has no time, which decay needs",
                                excerpt(wanted.texts.back())));
    }
  }
  if (first_problem_)
    throw Error(fmt::format("{}: {}", place(first_problem_->first), first_problem_->second));

  batch_.keys.clear();
  batch_.metrics.clear();
  for (const auto& [values, nulls] : std::span(texts).first(units_.size())) {
    batch_.keys.push_back({std::span(values.data(), count), nulls_if_any(nulls, count)});
  }
  for (const auto& [values, nulls] : numbers)
    batch_.metrics.push_back({std::span(values.data(), count), nulls_if_any(nulls, count)});
  batch_.times = std::span(times_).first(has_decay ? count : 0);
  if (count > 0) sink_(batch_);
  spare.clear();
}

}  // namespace subsum::detail
