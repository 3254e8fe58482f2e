#include "recipe.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <cmath>

#include "base/random.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "ingest/rows/columns.h"
#include "ingest/rows/number.h"
#include "sketch/state/names.h"

namespace subsum::postgres {
namespace {

template <typename T>
T option_value(const simdjson::dom::key_value_pair& option, std::string_view kind) {
  T value{};
  if (option.value.get(value) != simdjson::SUCCESS)
    throw UsageError(fmt::format("the option '{}' must be {}", option.key, kind));
  return value;
}

void set_option(detail::Settings& settings, const simdjson::dom::key_value_pair& option) {
  constexpr std::array<std::string_view, 7> kNames{
      "bins", "workspace", "seed", "resolution", "reduction", "time", "half_life"};
  const std::string_view name = kNames[detail::choice("option", option.key, kNames)];
  const auto whole = [&] { return option_value<std::uint64_t>(option, "a whole number from 0"); };
  const auto text = [&] { return option_value<std::string_view>(option, "a string"); };
  if (option.value.is_null()) return;
  if (name == "bins") settings.bins = whole();
  if (name == "workspace") settings.workspace = whole();
  if (name == "seed") settings.seed = whole();
  if (name == "resolution") settings.resolution = option_value<double>(option, "a number");
  if (name == "reduction") settings.reduction = detail::reduction_named(text());
  if (name == "time") settings.time = text();
  if (name == "half_life") settings.half_life = detail::parse_duration(text());
}

std::string spell(const CoreValue& cell) {
  switch (cell.kind) {
    case CoreValue::kValueText:
      return std::string(view(cell.text));
    case CoreValue::kValueDecimal:
      return std::string(detail::without_trailing_zeros(view(cell.text)));
    case CoreValue::kValueInteger:
      return std::to_string(cell.integer);
    case CoreValue::kValueBoolean:
      return cell.integer != 0 ? "true" : "false";
    case CoreValue::kValueFloat:
      return detail::spell_float(static_cast<float>(cell.real));
    case CoreValue::kValueDouble:
      return detail::spell_real(cell.real);
    case CoreValue::kValueDate:
      return time_bucket(Time(Duration(cell.integer)), TimeUnit::kDay);
    default:
      return cell.kind == CoreValue::kValueInstant
                 ? detail::spell_moment(cell.integer, 6, 'T') + 'Z'
                 : detail::spell_moment(cell.integer, 6, ' ');
  }
}

Time time_in(const CoreValue& cell, const std::string& column) {
  if (cell.kind == CoreValue::kValueNull)
    throw Error(fmt::format("column '{}' is NULL, and decay needs every row's time", column));
  if (cell.kind >= CoreValue::kValueDate) return Time(Duration(cell.integer));
  const std::string text = spell(cell);
  const auto parsed = detail::read_time(text, detail::DateOrder::kUnknown);
  if (parsed.status == detail::ParsedTime::kValid) return parsed.time;
  throw Error(fmt::format("column '{}' has {}, which is not clearly a time; cast it to timestamptz",
                          column, detail::excerpt(text)));
}

std::optional<double> metric_in(const CoreValue& cell, const std::string& column) {
  switch (cell.kind) {
    case CoreValue::kValueNull:
      return std::nullopt;
    case CoreValue::kValueInteger:
    case CoreValue::kValueBoolean:
      return static_cast<double>(cell.integer);
    case CoreValue::kValueFloat:
    case CoreValue::kValueDouble:
      return cell.real;
    case CoreValue::kValueDecimal: {
      const auto number = detail::read_number(view(cell.text), detail::DecimalMark::kPoint);
      if (number.status == detail::ParsedNumber::kValid) return number.value;
      throw Error(fmt::format("metric '{}' is {}; it must be a number from -1e100 to 1e100", column,
                              detail::excerpt(view(cell.text))));
    }
    default:
      throw UsageError(fmt::format("the metric '{}' must have a numeric or boolean type", column));
  }
}

}  // namespace

detail::Settings read_options(CoreText json) {
  detail::Settings settings;
  if (json.data == nullptr) return settings;
  simdjson::dom::parser parser;
  simdjson::dom::object options;
  if (parser.parse(json.data, json.size).get(options) != simdjson::SUCCESS)
    throw UsageError(R"(the options must be a JSON object, such as {"bins": 1024})");
  for (const auto& option : options) set_option(settings, option);
  return settings;
}

detail::Settings for_worker(detail::Settings settings, int worker) {
  if (settings.seed && worker >= 0) {
    detail::Random seeds(*settings.seed);
    seeds.mix(static_cast<std::uint64_t>(worker));
    settings.seed = seeds.next();
  }
  return settings;
}

Recipe::Recipe(detail::Settings settings)
    : settings_(std::move(settings)),
      names_(settings_.columns.keys.begin(), settings_.columns.keys.end()),
      spellings_(names_.size()),
      key_(names_.size(), std::nullopt),
      metrics_(settings_.columns.metrics.size()) {}

std::vector<std::string> Recipe::inputs() const {
  std::vector<std::string> columns;
  columns.reserve(names_.size());
  for (const detail::KeyName& name : names_) columns.push_back(name.column);
  columns.insert(columns.end(), settings_.columns.metrics.begin(), settings_.columns.metrics.end());
  if (settings_.time) columns.push_back(*settings_.time);
  return columns;
}

Value Recipe::key_value(std::size_t key, const CoreValue& cell) {
  if (cell.kind == CoreValue::kValueNull) return std::nullopt;
  if (const auto unit = names_[key].unit)
    return spellings_[key] = time_bucket(time_in(cell, names_[key].column), *unit);
  if (cell.kind == CoreValue::kValueText) return view(cell.text);
  if (cell.kind == CoreValue::kValueInteger) return cell.integer;
  return spellings_[key] = spell(cell);
}

void Recipe::add(Sketch& sketch, const CoreValue* cells) {
  for (std::size_t key = 0; key < key_.size(); ++key) key_[key] = key_value(key, *cells++);
  for (std::size_t metric = 0; metric < metrics_.size(); ++metric)
    metrics_[metric] = metric_in(*cells++, settings_.columns.metrics[metric]);
  sketch.update(key_, metrics_,
                settings_.time ? std::optional(time_in(*cells, *settings_.time)) : std::nullopt);
}

extern "C" bool core_recipe(CoreTexts columns, CoreTexts keys, CoreTexts metrics, CoreText options,
                            size_t* positions, size_t* cells, CoreObject** made) {
  return guarded([&] {
    detail::Settings settings = read_options(options);
    settings.columns = {strings(keys), strings(metrics)};
    Recipe recipe(std::move(settings));
    const auto found = detail::locate_columns(recipe.inputs(), strings(columns), "the row");
    std::ranges::copy(found, positions);
    *cells = found.size();
    *made = box(std::move(recipe));
  });
}

}  // namespace subsum::postgres
