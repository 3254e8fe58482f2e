#include "ingest/rows/rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>
#include <cstring>

#include "base/text/utf8.h"

namespace subsum::detail {
namespace {

// The engine is faster on a column that says it has no NULLs.
std::span<const std::uint8_t> nulls_if_any(const std::vector<std::uint8_t>& nulls,
                                           std::size_t count) {
  return {nulls.data(), std::memchr(nulls.data(), 1, count) == nullptr ? 0 : count};
}

std::string value_problem(std::string_view column, std::string_view value,
                          std::string_view problem) {
  return fmt::format("column {}: {} {}", excerpt(column), excerpt(value), problem);
}

}  // namespace

Rows::Rows(const Schema& schema, ParseOptions options, ReadMonitor& monitor, Sink sink)
    : wanted(schema),
      texts(wanted.texts.size()),
      numbers(wanted.numbers.size()),
      options_(std::move(options)),
      monitor_(monitor),
      sink_(std::move(sink)),
      times_(kCapacity) {
  for (const std::string& key : schema.keys) units_.push_back(KeyName(key).unit);
}

void Rows::clear(std::size_t row) {
  for (auto& column : texts) column.set(row, std::nullopt);
  for (auto& column : numbers) column.set(row, std::nullopt);
}

void Rows::reject(std::size_t row, const std::string& problem) {
  problems_.try_emplace(row, problem);
}

void Rows::reject_value(std::size_t row, std::string_view column, std::string_view value,
                        std::string_view problem) {
  reject(row, value_problem(column, value, problem));
}

void Rows::mark_ambiguous(std::size_t row, std::string_view column, std::string_view value,
                          std::string_view problem) {
  if (!first_ambiguity_ || row < first_ambiguity_->first)
    first_ambiguity_.emplace(row, value_problem(column, value, problem));
}

void Rows::set_unusual_number(std::size_t column, std::size_t row, std::string_view text,
                              DecimalMark mark) {
  const auto [status, value] = read_number(text, mark);
  numbers[column].set(row, status == ParsedNumber::kValid ? std::optional(value) : std::nullopt);
  if (status <= ParsedNumber::kNull || (status == ParsedNumber::kNan && options_.nan_is_null))
    return;
  // If the user gave the decimal mark, a number that needs the other one is invalid, not ambiguous.
  if (status == ParsedNumber::kNeedsMark && !options_.decimal_mark) {
    mark_ambiguous(row, wanted.numbers[column], text, number_problem(status));
  } else {
    reject_value(row, wanted.numbers[column], text,
                 is_utf8(text) ? number_problem(
                                     status == ParsedNumber::kNan ? status : ParsedNumber::kInvalid)
                               : kNotUtf8);
  }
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
    } else if (parsed.status == ParsedTime::kNeedsOrder) {
      mark_ambiguous(row, wanted.texts[column], values[row], time_problem(parsed.status));
    } else {
      reject_value(row, wanted.texts[column], values[row], time_problem(parsed.status));
    }
  }
  // A spreadsheet's day numbers for the years 2000 to 2099, if misread as seconds, fall in this
  // range.
  const auto may_be_serial = [](Time time) {
    return time >= Time(std::chrono::seconds(36526)) && time < Time(std::chrono::seconds(73051));
  };
  if (options_.dates == DateOrder::kUnknown && count > 0 &&
      std::ranges::all_of(std::span(times_).first(count), may_be_serial)) {
    monitor_.note(
        fmt::format("column {} is read as seconds from 1970; if it has a spreadsheet's day "
                    "numbers, give --dates serial",
                    excerpt(wanted.texts[column])));
  }
  // A few epoch times look like dates such as 20240131 by chance. If the whole batch does, they may
  // really be dates.
  if (first_maybe_date && all_may_be_dates) {
    mark_ambiguous(*first_maybe_date, wanted.texts[column], values[*first_maybe_date],
                   time_problem(ParsedTime::kMayBeDate));
  }
}

void Rows::put_in_buckets(std::size_t column, TimeUnit unit, std::size_t count) {
  auto& [values, nulls] = texts[column];
  // A small number is more likely a year, an hour or a spreadsheet's day than a time in early 1970,
  // so the user must say which it is.
  const bool is_explicit =
      options_.dates == DateOrder::kEpoch || options_.dates == DateOrder::kSerial;
  for (std::size_t row = 0; !is_explicit && !first_ambiguity_ && row < count; ++row) {
    if (nulls[row] == 0 && !problems_.contains(row) &&
        std::chrono::abs(times_[row].time_since_epoch()) < std::chrono::days(100) &&
        std::abs(read_short_number(values[row], true)) > 0) {
      mark_ambiguous(row, wanted.texts[column], values[row],
                     "is too small to be clearly a time; give --dates epoch or --dates serial");
    }
  }
  std::optional<std::chrono::sys_time<std::chrono::minutes>> last_minute;
  std::string_view bucket;
  for (std::size_t row = 0; row < count; ++row) {
    if (nulls[row] != 0) continue;
    const auto minute = std::chrono::floor<std::chrono::minutes>(times_[row]);
    if (minute != last_minute) bucket = arena.copy(time_bucket(last_minute.emplace(minute), unit));
    values[row] = bucket;
  }
}

std::size_t Rows::drop_bad_rows(std::size_t count, const Place& place) {
  const auto message = [&](const auto& problem) {
    return fmt::format("{}: {}", place(problem.first), problem.second);
  };
  if (first_ambiguity_ && (options_.skip_bad_rows || problems_.empty() ||
                           first_ambiguity_->first < problems_.begin()->first))
    throw Error(message(*first_ambiguity_));
  if (!options_.skip_bad_rows) throw Error(message(*problems_.begin()));
  if (!monitor_.has_skipped.exchange(true))
    monitor_.note("skipping bad rows, such as " + message(*problems_.begin()));
  monitor_.count("bad rows were skipped", problems_.size());
  skipped += problems_.size();

  std::size_t kept = 0;
  for (std::size_t row = 0; row < count; ++row) {
    if (problems_.contains(row)) continue;
    const auto move_up = [&](auto& column) {
      column.values[kept] = column.values[row];
      column.nulls[kept] = column.nulls[row];
    };
    std::ranges::for_each(texts, move_up);
    std::ranges::for_each(numbers, move_up);
    times_[kept++] = times_[row];
  }
  problems_.clear();
  return kept;
}

void Rows::flush(std::size_t count, const Place& place) {
  assert(count <= kCapacity);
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
  if (first_ambiguity_ || !problems_.empty()) count = drop_bad_rows(count, place);

  batch_.keys.clear();
  batch_.metrics.clear();
  for (const auto& [values, nulls] : std::span(texts).first(units_.size())) {
    batch_.keys.push_back({std::span(values.data(), count), nulls_if_any(nulls, count)});
  }
  for (const auto& [values, nulls] : numbers)
    batch_.metrics.push_back({std::span(values.data(), count), nulls_if_any(nulls, count)});
  batch_.times = std::span(times_).first(has_decay ? count : 0);
  if (count > 0) sink_(batch_);
  arena.clear();
}

}  // namespace subsum::detail
