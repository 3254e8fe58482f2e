#include "subsum/settings.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <functional>

#include "sketch/access.h"
#include "sketch/defaults.h"
#include "sketch/state/columns/names.h"

namespace subsum {
namespace {

constexpr std::array<std::string_view, 13> kNames{
    "bins",    "workspace", "seed",      "resolution", "reduction", "time", "half_life",
    "margins", "stratify",  "time_zone", "exact",      "key",       "sum"};

// Only a cap, since a sketch with a resolution sizes itself.
constexpr std::size_t kBinsWithResolution = 1 << 20;

std::vector<std::string> names_between_commas(std::string_view text) {
  std::vector<std::string> names;
  for (std::size_t first = 0; first < text.size(); first += names.back().size() + 1)
    names.emplace_back(text.substr(first, text.find(',', first) - first));
  return names;
}

// The value given for an option, read as the type that the option needs. NULL gives nothing.
struct OptionValue {
  [[nodiscard]] std::optional<std::uint64_t> whole() const {
    if (const auto* large = std::get_if<std::uint64_t>(&value)) return *large;
    if (const auto* number = std::get_if<std::int64_t>(&value); number != nullptr && *number >= 0)
      return *number;
    return null_or_refuse("a whole number from 0");
  }

  [[nodiscard]] std::optional<double> real() const {
    if (const auto* number = std::get_if<double>(&value)) return *number;
    if (const auto* number = std::get_if<float>(&value)) return *number;
    if (const auto* number = std::get_if<std::int64_t>(&value)) return *number;
    if (const auto* number = std::get_if<std::uint64_t>(&value)) return *number;
    return null_or_refuse("a number");
  }

  template <typename Convert = std::identity>
  [[nodiscard]] auto text(Convert convert = {}) const {
    const auto* word = std::get_if<std::string>(&value);
    return word != nullptr ? std::optional(convert(*word)) : null_or_refuse("a string");
  }

  [[nodiscard]] std::nullopt_t null_or_refuse(std::string_view kind) const {
    if (std::holds_alternative<std::monostate>(value)) return std::nullopt;
    throw UsageError(fmt::format("the option '{}' must be {}", name, kind));
  }

  std::string_view name;
  const TypedValue& value;
};

void check_still_exact(const detail::Contents& stored, const detail::Outline& asked) {
  for (const detail::MarginShape& own : asked.named_margins) {
    const std::string name = name_of(own, asked);
    const detail::MarginShape shape = shape_named(stored, name);
    const auto gives_it = [&](const detail::Margin& margin) {
      return margin.shape.covers(shape) && (margin.is_whole() || margin.is_named);
    };
    if (stored.exact() || std::ranges::count(stored.named_margins, shape) > 0 ||
        std::ranges::any_of(stored.margins, gives_it))
      continue;
    throw Error(
        fmt::format("{} cannot be kept exact, since the earlier rows were sampled without it; "
                    "start a new sketch",
                    name));
  }
}

}  // namespace

void Settings::set(std::string_view name, const TypedValue& value) {
  detail::choice("option", name, kNames);
  const OptionValue given{name, value};
  if (name == "bins") bins = given.whole();
  if (name == "workspace") workspace = given.whole();
  if (name == "seed") seed = given.whole();
  if (name == "resolution") resolution = given.real();
  if (name == "reduction") reduction = given.text(detail::reduction_named);
  if (name == "time_zone") time_zone = given.text();
  if (name == "time") time = given.text();
  if (name == "half_life") half_life = given.text(parse_duration);
  if (name == "margins") margins = given.whole();
  if (name == "key") key = given.text(names_between_commas);
  if (name == "sum") sum = given.text(names_between_commas);
  if (name == "stratify" || name == "exact")
    set_list(name, given.text(names_between_commas).value_or(std::vector<std::string>()));
}

void Settings::set_list(std::string_view name, std::vector<std::string> names) {
  if (name == "stratify" || name == "exact") {
    (name == "exact" ? exact : stratify) = std::move(names);
  } else if (name == "key" || name == "sum") {
    (name == "key" ? key : sum) = std::move(names);
  } else {
    set(name, false);  // No other takes a list or a boolean, so this is refused by name.
  }
}

std::span<const std::string_view> Settings::choices(std::string_view name) {
  if (name == "reduction") return detail::kReductionNames;
  return {};
}

std::span<const std::string_view> Settings::names() { return kNames; }

Sketch detail::empty_like(Schema schema, const Options& defaults, const Settings& settings) {
  if (settings.time.has_value() != settings.half_life.has_value())
    throw UsageError("a time column and a half-life go together");
  if (!settings.keys.empty()) schema.keys = settings.keys;
  if (!settings.metrics.empty()) schema.metrics = settings.metrics;
  if (settings.time) schema.decay = Decay{*settings.time, *settings.half_life};
  if (settings.time_zone) schema.time_zone = *settings.time_zone;
  return Sketch(
      std::move(schema),
      {settings.bins.value_or(defaults.bins), settings.workspace, settings.seed,
       settings.resolution ? settings.resolution : defaults.resolution,
       settings.reduction.value_or(defaults.reduction),
       settings.margins ? settings.margins : defaults.margins,
       settings.stratify.empty() ? defaults.stratify : settings.stratify, settings.exact});
}

Sketch Settings::new_sketch() const {
  if (key || sum) throw UsageError("the options 'key' and 'sum' are for a merge");
  return detail::empty_like({}, {.bins = resolution ? kBinsWithResolution : Options().bins}, *this);
}

Sketch Settings::resume(const Sketch& stored) const {
  Settings kept = *this;
  if (!workspace && !bins)
    kept.workspace = detail::Access::engine(stored).contents().chosen_workspace;
  Sketch sketch = detail::empty_like(stored.schema(), stored.options(), kept);
  check_mergeable(stored.schema(), sketch.schema());
  if (!exact.empty()) {
    check_still_exact(detail::Access::engine(stored).flushed(),
                      detail::Access::engine(sketch).contents());
  }
  const Options asked = sketch.options();
  sketch.merge(stored);
  detail::Access::engine(sketch).set_limits({asked.bins, asked.resolution, asked.margins});
  return sketch;
}

}  // namespace subsum
