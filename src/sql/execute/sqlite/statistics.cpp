#include "sql/execute/sqlite/statistics.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <numeric>

#include "sql/bind/refusals.h"
#include "subsum/error.h"

namespace subsum::detail::sql {
namespace {

using Rows = std::deque<std::vector<Cell>>;

// Keeps its rows, and works the statistic out when it is asked for.
class Collector final : public Aggregator {
 public:
  Collector(Cell (*statistic)(const Rows&), Budget& budget)
      : statistic_(statistic), budget_(budget) {}

  void add(Arguments row) override {
    budget_.spend(row.size() * sizeof(Cell));
    rows_.emplace_back(row.begin(), row.end());
  }

  void remove(Arguments /*row*/) override { rows_.pop_front(); }

  Cell value() override {
    if (rows_.size() > 1000) budget_.check();
    return rows_.empty() ? Cell() : statistic_(rows_);
  }

 private:
  Cell (*statistic_)(const Rows&);
  Budget& budget_;
  Rows rows_;
};

std::vector<double> numbers_of(const Rows& rows) {
  std::vector<double> numbers;
  for (const auto& row : rows) {
    if (const auto number = number_in(row[0])) numbers.push_back(*number);
  }
  return numbers;
}

Cell any_value(const Rows& rows) {
  const auto found = std::ranges::find_if(rows, [](const auto& row) { return !is_null(row[0]); });
  return found == rows.end() ? Cell() : found->front();
}

// The second argument is how the value was written.
Cell only_value(const Rows& rows) {
  for (const auto& row : rows) {
    if (compare_cells(row[0], rows[0][0], {}) != 0) refuse(Refusal::kUngrouped, text_in(row[1]));
  }
  return rows[0][0];
}

Cell single_row(const Rows& rows) {
  if (rows.size() > 1) throw UsageError("a subquery that stands for one value has several rows");
  return rows[0][0];
}

Cell quantile(const Rows& rows) {
  const double level = number_in(rows[0][1]).value_or(-1);
  if (level < 0 || level > 1) throw UsageError("a quantile is from 0 to 1");
  std::vector<double> numbers = numbers_of(rows);
  if (numbers.empty()) return {};
  std::ranges::sort(numbers);
  const double place = level * static_cast<double>(numbers.size() - 1);
  return std::lerp(numbers[static_cast<std::size_t>(place)],
                   numbers[static_cast<std::size_t>(std::ceil(place))], place - std::floor(place));
}

template <std::size_t kLostDegrees, bool kIsRoot>
Cell variance(const Rows& rows) {
  const std::vector<double> numbers = numbers_of(rows);
  if (numbers.size() <= kLostDegrees) return {};
  const double mean =
      std::accumulate(numbers.begin(), numbers.end(), 0.0) / static_cast<double>(numbers.size());
  double squares = 0;
  for (const double number : numbers) squares += (number - mean) * (number - mean);
  const double result = squares / static_cast<double>(numbers.size() - kLostDegrees);
  return kIsRoot ? std::sqrt(result) : result;
}

// The arguments are the value, what to rank it by, and the order of that as text.
template <int kSign>
Cell value_at_extreme(const Rows& rows) {
  const auto order = static_cast<TextOrder>(integer_in(rows[0][2]));
  const std::vector<Cell>* best = nullptr;
  for (const auto& row : rows) {
    if (is_null(row[0]) || is_null(row[1])) continue;
    if (best == nullptr || kSign * compare_cells(row[1], (*best)[1], order) > 0) best = &row;
  }
  return best == nullptr ? Cell() : best->front();
}

}  // namespace

void define_statistics(Database& database, Budget& budget) {
  constexpr std::array<std::pair<std::string_view, Cell (*)(const Rows&)>, 10> kStatistics{{
      {"any_value", any_value},
      {"only", only_value},
      {"single", single_row},
      {"quantile", quantile},
      {"var_samp", variance<1, false>},
      {"var_pop", variance<0, false>},
      {"stddev_samp", variance<1, true>},
      {"stddev_pop", variance<0, true>},
      {"arg_max", value_at_extreme<1>},
      {"arg_min", value_at_extreme<-1>},
  }};
  for (const auto& entry : kStatistics)
    database.define_aggregate(entry.first, [&budget, statistic = entry.second] {
      return std::make_unique<Collector>(statistic, budget);
    });
}

}  // namespace subsum::detail::sql
