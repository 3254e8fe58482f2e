#include "table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "bars.h"
#include "layout.h"
#include "terminal.h"

namespace subsum::cli {
namespace {

using Role = Result::Column::Role;

std::optional<double> number_in(const Cell& cell) {
  if (const auto* integer = std::get_if<std::int64_t>(&cell)) return static_cast<double>(*integer);
  if (const auto* real = std::get_if<double>(&cell)) return *real;
  return std::nullopt;
}

// Text that could pass for NULL, or for padding, is shown in quotes.
std::string show_value(const Cell& cell) {
  if (std::holds_alternative<std::monostate>(cell)) return "NULL";
  const std::string text = printable(to_text(cell, Role::kValue));
  const bool ambiguous =
      text.empty() || text == "NULL" || text.front() == ' ' || text.back() == ' ';
  return ambiguous ? "'" + text + "'" : text;
}

Shown show_values(const Result& result, std::size_t column) {
  Shown shown{.cells = {printable(result.columns[column].name)}, .is_label = true};
  for (const auto& row : result.rows) {
    shown.cells.push_back(show_value(row[column]));
    if (std::holds_alternative<std::string>(row[column])) shown.right_aligned = false;
  }
  return shown;
}

// The decimals that show two digits of an interval's width, or an exact number's first twelve.
int decimals_needed(double value, double width) {
  if (width > 0) return std::clamp(1 - static_cast<int>(std::floor(std::log10(width))), 0, 20);
  const std::string text =
      fmt::format("{:.{}f}", value,
                  std::clamp(11 - static_cast<int>(std::log10(std::abs(value) + 1e-20)), 1, 20));
  const auto decimals = static_cast<int>(text.find_last_not_of('0') - text.find('.'));
  return decimals > 6 && std::abs(value) >= 0.01 ? 4 : decimals;
}

void show_estimates(const Result& result, std::size_t column, std::vector<Shown>& columns) {
  int decimals = 0;
  bool all_whole = true;
  for (const auto& row : result.rows) {
    const auto value = number_in(row[column]);
    if (!value || !std::isfinite(*value)) continue;
    const double low = number_in(row[column + 1]).value_or(*value);
    const double high = number_in(row[column + 2]).value_or(*value);
    decimals = std::max(decimals, decimals_needed(*value, high - low));
    all_whole &= *value == std::floor(*value) && low == std::floor(low) && high == std::floor(high);
  }
  if (all_whole) decimals = 0;

  // Bounds are rounded outwards, so that they look equal only when they are.
  const double unit = std::pow(10.0, decimals);
  for (const std::size_t part : {column, column + 1, column + 2}) {
    Shown shown{.cells = {printable(result.columns[part].name)}, .is_bound = part != column};
    for (const auto& row : result.rows) {
      auto number = number_in(row[part]);
      if (number && part != column && row[column + 1] != row[column + 2]) {
        number = (part == column + 1 ? std::floor(*number * unit + 1e-6)
                                     : std::ceil(*number * unit - 1e-6)) /
                 unit;
      }
      shown.cells.push_back(number ? with_commas(*number, decimals) : show_value(row[part]));
    }
    columns.push_back(std::move(shown));
  }
}

std::optional<Shown> show_noise(const Result& result) {
  std::optional<Shown> remarks;
  for (const Result::Column& column : result.columns) {
    for (const std::size_t row : column.noise_rows) {
      if (!remarks) remarks = {std::vector<std::string>(result.rows.size() + 1), false};
      remarks->cells[row + 1] = "may be noise";
    }
  }
  return remarks;
}

std::optional<Shown> show_bars(const Result& result, const std::string& drawn,
                               std::size_t used_width, std::size_t width) {
  const auto estimate = std::ranges::find_if(result.columns, [&](const Result::Column& one) {
    return one.role == Role::kEstimate && (drawn.empty() || one.name == drawn);
  });
  const std::size_t room = width - std::min(width, used_width + 3);
  if (estimate == result.columns.end() || result.rows.size() < 2 || room < 8) return std::nullopt;
  const auto column = static_cast<std::size_t>(estimate - result.columns.begin());
  std::vector<std::optional<Estimate>> estimates;
  for (const auto& row : result.rows) {
    const auto value = number_in(row[column]);
    estimates.emplace_back();
    if (value)
      estimates.back() = {*value, 0, number_in(row[column + 1]).value_or(*value),
                          number_in(row[column + 2]).value_or(*value)};
  }
  Shown bars{draw_bars(estimates, std::min<std::size_t>(room, 40)), false};
  const std::string name = printable(estimate->name);
  bars.cells.insert(bars.cells.begin(), display_width(name) <= room ? name : "");
  return bars;
}

}  // namespace

std::string with_commas(double number, int decimals) {
  if (!(std::abs(number) < 1e21)) return fmt::format("{:.6g}", number);
  std::string text = fmt::format("{:.{}f}", std::abs(number), decimals);
  const bool negative = number < 0 && text.find_first_not_of("0.") != std::string::npos;
  for (std::size_t end = std::min(text.find('.'), text.size()); end > 3; end -= 3)
    text.insert(end - 3, 1, ',');
  return negative ? "-" + text : text;
}

std::string to_table(const Result& result, const std::string& drawn) {
  std::vector<Shown> columns;
  for (std::size_t column = 0; column < result.columns.size(); ++column) {
    if (result.columns[column].role == Role::kValue) columns.push_back(show_values(result, column));
    if (result.columns[column].role == Role::kEstimate) show_estimates(result, column, columns);
  }
  if (auto remarks = show_noise(result)) columns.push_back(std::move(*remarks));
  constexpr std::size_t kUnlimited = SIZE_MAX / 4;
  const std::optional<std::size_t> width = output_width();
  if (auto bars = show_bars(result, drawn, width_of(columns), width.value_or(terminal_width())))
    columns.push_back(std::move(*bars));
  return lay_out(columns, width.value_or(kUnlimited));
}

}  // namespace subsum::cli
