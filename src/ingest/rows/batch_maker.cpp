#include "ingest/rows/batch_maker.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "ingest/rows/skip_tally.h"
#include "sketch/state/decay.h"

namespace subsum::detail {
namespace {

constexpr std::string_view kSmallTimeProblem =
    "is too small to be clearly a time; give --dates epoch or --dates serial";

bool is_plain_number(std::string_view text) { return std::abs(read_short_number(text, true)) > 0; }

}  // namespace

void DateLookalikes::add(const DateLookalikes& more) {
  for (const auto& [column, theirs] : more.columns) {
    Tally& ours = columns[column];
    if (ours.alike == 0) ours.first = theirs.first;
    ours.alike += theirs.alike;
    ours.others += theirs.others;
  }
}

void DateLookalikes::check(ReadMonitor& monitor) const {
  for (const auto& [column, tally] : columns) {
    if (tally.alike > tally.others)
      throw Error(fmt::format("{} {}", tally.first, time_problem(ParsedTime::kMayBeDate)));
    if (tally.alike > 0)
      monitor.note(tally.first + " is read as an epoch number; if it is a date, give --dates ymd");
  }
}

BatchMaker::BatchMaker(const InputColumns& wanted, const ParseOptions& options,
                       ReadMonitor& monitor, Sink sink)
    : rows(wanted, options,
           [this](Rows& /*own*/, std::size_t count, const Rows::Place& place) {
             take(count, place);
           }),
      options_(options),
      monitor_(monitor),
      sink_(std::move(sink)),
      times_(Rows::kCapacity) {}

// Fills `times_`, and turns words such as NA into NULLs.
void BatchMaker::read_times(std::size_t column, std::size_t count, const Rows::Place& place) {
  if (const auto given = rows.times.find(column); given != rows.times.end()) {
    std::ranges::copy(given->second, times_.begin());
    return;
  }
  auto& [values, nulls] = rows.texts[column];
  DateLookalikes::Tally& tally = lookalikes.columns[column];
  std::uint64_t others = 0;
  const TimeZone& zone = rows.wanted.zone;
  ParsedTime parsed;
  std::optional<std::string_view> parsed_text;  // Neighbouring rows often have the same time.
  for (std::size_t row = 0; row < count; ++row) {
    if (nulls[row] != 0) continue;
    if (values[row] != parsed_text) {
      parsed = read_time(parsed_text.emplace(values[row]), options_.dates);
      parsed.time = parsed.in(zone);
      if (!is_valid(parsed.time) || !is_valid(zone.to_wall(parsed.time))) parsed = {};
    }
    times_[row] = parsed.time;
    if (parsed.status >= ParsedTime::kMayBeDate) {
      if (tally.alike++ == 0)
        tally.first = fmt::format("{}: column {}: {}", place(row).text,
                                  excerpt(rows.wanted.texts[column]), excerpt(values[row]));
    } else if (parsed.status == ParsedTime::kValid) {
      ++others;
    } else if (means_null(values[row])) {
      nulls[row] = 1;
    } else if (parsed.status == ParsedTime::kNeedsOrder) {
      rows.reject_value(row, rows.wanted.texts[column], values[row], time_problem(parsed.status),
                        Rows::Problem::kDoubt);
    } else {
      rows.reject_value(row, rows.wanted.texts[column], values[row], time_problem(parsed.status));
    }
  }
  tally.others += others;
  // A spreadsheet's day numbers for the years 2000 to 2099, if misread as seconds, fall in this
  // range.
  const auto may_be_serial = [](Time time) {
    return time >= Time(std::chrono::seconds(36526)) && time < Time(std::chrono::seconds(73051));
  };
  if (options_.dates == DateOrder::kUnknown && count > 0 && nulls[0] == 0 &&
      is_plain_number(values[0]) &&
      std::ranges::all_of(std::span(times_).first(count), may_be_serial)) {
    rows.reject_value(0, rows.wanted.texts[column], values[0], kSmallTimeProblem,
                      Rows::Problem::kDoubt);
  }
}

void BatchMaker::read_decay_times(std::size_t count, const Rows::Place& place) {
  read_times(rows.texts.size() - 1, count, place);
  const std::string& name = rows.wanted.texts.back();
  for (std::size_t row = 0; row < count; ++row) {
    if (rows.texts.back().nulls[row] != 0) {
      rows.reject(row, fmt::format("column {} has no time, which decay needs", excerpt(name)),
                  Rows::Problem::kValue);
    } else if (is_in_future(times_[row])) {
      rows.reject_value(row, name, format_time(times_[row]), kFutureTimeProblem);
    }
  }
}

void BatchMaker::put_in_buckets(std::size_t column, const Bucket& bucket, std::size_t count) {
  auto& [values, nulls] = rows.texts[column];
  // A small number is more likely a year, an hour or a spreadsheet's day than a time in early 1970,
  // so the user must say which it is.
  const bool is_explicit = rows.times.contains(column) || options_.dates == DateOrder::kEpoch ||
                           options_.dates == DateOrder::kSerial;
  for (std::size_t row = 0; !is_explicit && row < count; ++row) {
    if (nulls[row] == 0 && !rows.problems.contains(row) &&
        std::chrono::abs(times_[row].time_since_epoch()) < std::chrono::days(100) &&
        is_plain_number(values[row])) {
      rows.reject_value(row, rows.wanted.texts[column], values[row], kSmallTimeProblem,
                        Rows::Problem::kDoubt);
    }
  }
  const auto start_of = [is_second = !bucket.unit](Time time) -> Time {
    if (is_second) return std::chrono::floor<std::chrono::seconds>(time);
    return std::chrono::floor<std::chrono::minutes>(time);
  };
  std::optional<Time> last_start;
  std::string_view spelling;
  for (std::size_t row = 0; row < count; ++row) {
    if (nulls[row] != 0) continue;
    const Time start = start_of(times_[row]);
    if (start != last_start)
      spelling = rows.arena.copy(bucket.spell(last_start.emplace(start), rows.wanted.zone));
    values[row] = spelling;
  }
}

std::size_t BatchMaker::drop_bad_rows(std::size_t count, const Rows::Place& place) {
  if (const auto& [row, problem] = *rows.problems.begin(); !monitor_.has_skipped.exchange(true))
    monitor_.note(
        fmt::format("skipping bad rows, such as {}: {}", place(row).text, problem.message));

  std::size_t kept = 0;
  for (std::size_t row = 0; row < count; ++row) {
    if (const auto bad = rows.problems.lower_bound(row);
        bad != rows.problems.end() && bad->first == row) {
      if (rows.tally != nullptr) rows.tally->add(bad->second);
      continue;
    }
    const auto move_up = [&](auto& column) {
      column.values[kept] = column.values[row];
      column.nulls[kept] = column.nulls[row];
    };
    std::ranges::for_each(rows.texts, move_up);
    std::ranges::for_each(rows.numbers, move_up);
    for (auto& [column, integers] : rows.integers) integers[kept] = integers[row];
    for (auto& [column, own] : rows.ids) own.ids[kept] = own.ids[row];
    times_[kept++] = times_[row];
  }
  monitor_.count("bad rows were skipped", "bad row was skipped", count - kept);
  skipped += count - kept;
  return kept;
}

void BatchMaker::take(std::size_t count, const Rows::Place& place) {
  const auto& buckets = rows.wanted.buckets;
  if (rows.tally != nullptr) rows.tally->rows += count;
  for (std::size_t column = 0; column < rows.unread.size(); ++column) {
    for (const Unread& value : rows.unread[column])
      rows.problems.emplace(value.row, rows.problem_of(column, value));
  }
  for (std::size_t key = 0; key < buckets.size(); ++key) {
    if (!buckets[key]) continue;
    read_times(key, count, place);
    put_in_buckets(key, *buckets[key], count);
  }
  if (rows.texts.size() > buckets.size()) read_decay_times(count, place);

  const auto fatal = std::ranges::find_if(rows.problems, [&](const auto& problem) {
    return !options_.skip_bad_rows || problem.second.kind == Rows::Problem::kDoubt;
  });
  if (fatal == rows.problems.end()) return pass_on(count, place);
  const std::size_t row = fatal->first;
  const std::string problem = fatal->second.message;
  rows.problems.erase(rows.problems.lower_bound(row), rows.problems.end());
  if (passes_on_before_failing) pass_on(row, place);
  throw BadRow(place(row), problem);
}

void BatchMaker::pass_on(std::size_t count, const Rows::Place& place) {
  const auto& buckets = rows.wanted.buckets;
  const bool has_decay = rows.texts.size() > buckets.size();
  if (!rows.problems.empty()) count = drop_bad_rows(count, place);
  batch_.keys.clear();
  batch_.metrics.clear();
  for (const auto& key : std::span(rows.texts).first(buckets.size()))
    batch_.keys.push_back({std::span(key.values.data(), count), key.nulls_if_any(count)});
  for (const auto& [key, integers] : rows.integers)
    batch_.keys[key].values = std::span(integers.data(), count);
  for (const auto& metric : rows.numbers)
    batch_.metrics.push_back({std::span(metric.values.data(), count), metric.nulls_if_any(count)});
  batch_.times = std::span(times_).first(has_decay ? count : 0);
  if (count > 0) sink_(batch_);
}

}  // namespace subsum::detail
