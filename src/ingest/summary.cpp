// What `subsum columns` shows.

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

#include "base/text/names.h"
#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "ingest/bytes/text.h"
#include "ingest/input_state.h"
#include "ingest/logs/pattern.h"
#include "ingest/rows/batch_maker.h"

namespace subsum::detail {
namespace {

constexpr std::uint64_t kSummarisedRows = 100'000;
constexpr std::size_t kMostSummaryBytes = 128 << 20;
constexpr std::size_t kMostSuggestedKeys = 5;
constexpr std::size_t kMostSuggestedMetrics = 2;

using Counts = std::unordered_map<std::string, std::uint64_t>;

// Whether a word of the name is among `words`, each of which has a space on both sides. The name's
// words end at punctuation and before a capital.
bool has_word(const std::string& name, std::string_view words) {
  std::string word;
  char last = 0;
  for (const char byte : name + " ") {
    const bool is_letter = (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
    if (!is_letter || (byte <= 'Z' && last >= 'a')) {
      if (!word.empty() && words.find(" " + lower_case(word) + " ") != std::string_view::npos)
        return true;
      word.clear();
    }
    if (is_letter) word += byte;
    last = byte;
  }
  return false;
}

class ColumnValues {
 public:
  ColumnValues(const Counts& counts, const ParseOptions& options)
      : counts_(counts), options_(options) {}

  [[nodiscard]] std::string type_for(const std::string& name) const {
    if (all_are([](const std::string& /*text*/) { return false; })) return "empty";
    if (all_are([](const std::string& text) { return boolean_in(text).has_value(); }))
      return "boolean";
    const auto is_time = [&](const std::string& text) {
      const ParsedTime parsed = read_time(text, options_.dates);
      const bool is_recent =
          parsed.time > Time(std::chrono::years(30)) && parsed.time < Time(std::chrono::years(70));
      if (number_style_of(trimmed(text)) == NumberStyle::kText)
        return parsed.status != ParsedTime::kInvalid;
      return parsed.status == ParsedTime::kValid && is_recent &&
             has_word(name, " time ts timestamp date at start end epoch ");
    };
    if (all_are(is_time)) return "time";
    if (all_are(
            [](const std::string& text) { return number_style_of(text) == NumberStyle::kInteger; }))
      return "integer";
    if (all_are(is_like_address)) return "address";
    const auto is_number = [&](const std::string& text) {
      const auto status = read_number(text, options_.assumed_mark()).status;
      return number_style_of(text) != NumberStyle::kCode &&
             (status == ParsedNumber::kValid || status == ParsedNumber::kNeedsMark);
    };
    return all_are(is_number) ? "real" : "text";
  }

  // The unit to suggest, from the span of the times. Empty if the times need an option.
  [[nodiscard]] std::optional<std::string> unit_of_time() const {
    Time first = Time::max();
    Time last = Time::min();
    bool has_clock = false;
    for (const auto& [text, count] : counts_) {
      if (means_null(text)) continue;
      const ParsedTime parsed = read_time(text, options_.dates);
      if (parsed.status != ParsedTime::kValid) return std::nullopt;
      first = std::min(first, parsed.time);
      last = std::max(last, parsed.time);
      has_clock |= parsed.time != std::chrono::floor<std::chrono::days>(parsed.time);
    }
    return last - first > std::chrono::days(200)               ? "month"
           : last - first > std::chrono::days(7) || !has_clock ? "day"
                                                               : "hour";
  }

  [[nodiscard]] bool is_summable() const {
    return all_are([&](const std::string& text) {
      return read_number(text, options_.assumed_mark()).status == ParsedNumber::kValid;
    });
  }

  [[nodiscard]] std::vector<std::string> commonest() const {
    std::vector<std::pair<std::string, std::uint64_t>> top(
        std::min<std::size_t>(3, counts_.size()));
    std::ranges::partial_sort_copy(counts_, top, [](const auto& left, const auto& right) {
      return left.second != right.second ? left.second > right.second : left.first < right.first;
    });
    std::vector<std::string> values;
    values.reserve(top.size());
    for (auto& [value, count] : top) values.push_back(std::move(value));
    return values;
  }

 private:
  template <typename Test>
  [[nodiscard]] bool all_are(Test test) const {
    return std::ranges::all_of(
        counts_, [&](const auto& one) { return means_null(one.first) || test(one.first); });
  }

  const Counts& counts_;
  const ParseOptions& options_;
};

// A heuristic: one time, what looks like amounts, and the columns that repeat their values.
class Suggestion {
 public:
  void consider(const InputSummary::Column& column, const ColumnValues& values,
                std::uint64_t rows) {
    const std::string& name = column.name;
    const bool is_number = column.type == "integer" || column.type == "real";
    const bool is_label = has_word(name,
                                   " id no number port srcport dstport status code year month day "
                                   "hour minute zip version protocol flight index lat lon ");
    const bool is_amount = has_word(name,
                                    " bytes packets count quantity qty amount price revenue cost "
                                    "clicks views size distance duration latency ibyt ipkt ") ||
                           name == "request_time";
    // A log with a header has some fields twice, and `time` after the date that is part of it.
    const bool is_repeat = name == "request" || name.find('-') != std::string::npos;
    if (column.type == "empty" || !is_utf8(name) || KeyName(name, {&name, 1}).bucket) return;
    if (column.type == "time") {
      const auto unit = values.unit_of_time();
      if (unit && (time_.empty() || name == "time")) time_ = name + ":" + *unit;
    } else if (is_number && !is_label &&
               (is_amount || column.type == "real" || column.values > 100)) {
      if (values.is_summable()) metrics_.emplace_back(is_amount && !is_repeat ? 0 : 1, name);
    } else {
      const bool is_usual = has_word(name, " ip path status srcaddr dstaddr dstport user country ");
      const bool is_unique = rows > 100 && 2 * column.values > rows;
      keys_.emplace_back(column.values < 2        ? 4
                         : is_unique || is_repeat ? 3
                         : is_usual               ? 0
                         : is_number              ? 2
                                                  : 1,
                         name);
    }
  }

  Schema schema() && {
    Schema schema;
    for (auto* ranked : {&keys_, &metrics_}) std::ranges::stable_sort(*ranked, {}, &Ranked::first);
    for (const auto& [rank, name] : keys_) {
      if (schema.keys.size() < kMostSuggestedKeys && (rank < 3 || schema.keys.empty()))
        schema.keys.push_back(name);
    }
    if (!time_.empty()) schema.keys.push_back(time_);
    for (const auto& [rank, name] : metrics_) {
      if (schema.keys.empty()) {
        schema.keys.push_back(name);
      } else if (schema.metrics.size() < kMostSuggestedMetrics &&
                 (rank == 0 || schema.metrics.empty())) {
        schema.metrics.push_back(name);
      }
    }
    return schema;
  }

 private:
  using Ranked = std::pair<int, std::string>;  // The lowest rank is the best.

  std::vector<Ranked> keys_;
  std::vector<Ranked> metrics_;
  std::string time_;
};

// Counts the values of the first rows. Files after the first may lack some of its columns.
std::vector<Counts> count_values(InputState& state, const std::vector<std::string>& names,
                                 InputSummary& summary) {
  std::vector<Counts> counts(names.size());
  std::size_t bytes = 0;
  struct Enough {};
  BatchMaker maker(InputColumns::plain(names), state.options, state.monitor,
                   [&](const Batch& batch) {
                     if (summary.rows >= kSummarisedRows || bytes > kMostSummaryBytes)
                       throw Enough();
                     for (std::size_t column = 0; column < names.size(); ++column) {
                       const auto& [values, nulls] = batch.keys[column];
                       const auto texts = std::get<std::span<const std::string_view>>(values);
                       if (column == 0) summary.rows += texts.size();
                       for (std::size_t row = 0; row < texts.size(); ++row) {
                         if ((nulls.empty() || nulls[row] == 0) &&
                             counts[column][std::string(texts[row])]++ == 0)
                           bytes += 64 + texts[row].size();
                       }
                     }
                   });
  try {
    state.read_into(maker.rows);
    summary.is_whole = true;
  } catch (const Enough&) {
    summary.is_whole = false;
  } catch (const Error& error) {
    if (summary.rows == 0) throw;
    state.monitor.note(error.what());
  }
  return counts;
}

}  // namespace
}  // namespace subsum::detail

subsum::InputSummary subsum::columns(Input& input) {
  detail::InputState& state = detail::InputState::of(input);
  state.options.skip_bad_rows = true;
  std::vector<std::string> all = state.columns();
  std::erase(all, "");
  if (const auto name = std::ranges::find_if_not(all, detail::is_utf8); name != all.end())
    state.monitor.note(
        fmt::format("the column name {} {}", detail::excerpt(*name), detail::kNotUtf8));
  InputSummary summary{state.stream ? "Arrow" : state.first_file().description()};
  const auto typed = state.typed_columns();
  std::vector<std::string> names = all;
  std::erase_if(names, [&](const std::string& name) {
    return std::ranges::count(all, name) > 1 ||
           (typed && std::ranges::count(typed->unreadable, name) > 0);
  });
  const std::vector<detail::Counts> counts = detail::count_values(state, names, summary);
  detail::Suggestion suggestion;
  for (const std::string& name : all) {
    InputSummary::Column& column =
        summary.columns.emplace_back(InputSummary::Column{name, "unreadable"});
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) continue;
    const detail::Counts& own = counts[static_cast<std::size_t>(found - names.begin())];
    const detail::ColumnValues values(own, state.options);
    column = {name, values.type_for(name), own.size(), summary.rows, values.commonest()};
    for (const auto& [value, count] : own) column.nulls -= count;
    suggestion.consider(column, values, summary.rows);
  }
  summary.suggested = std::move(suggestion).schema();
  return summary;
}
