// The state of the aggregates that build and merge.

#include <fmt/format.h>
#include <simdjson.h>

#include "objects.h"
#include "subsum/accumulator.h"
#include "subsum/row_adder.h"
#include "subsum/store.h"

namespace subsum::postgres {
namespace {

TypedValue option_value(simdjson::dom::element value) {
  if (value.is_null()) return {};
  if (value.is_string()) return std::string(value.get_string().value());
  if (value.is_uint64()) return value.get_uint64().value();
  if (value.is_number()) return value.get_double().value();
  return false;  // No option takes a boolean, a list or an object, so this is refused by name.
}

Settings read_options(CoreText json) {
  Settings settings;
  if (json.data == nullptr) return settings;
  simdjson::dom::parser parser;
  simdjson::dom::object options;
  if (parser.parse(json.data, json.size).get(options) != simdjson::SUCCESS)
    throw UsageError(R"(the options must be a JSON object, such as {"bins": 1024})");
  for (const auto& [name, value] : options) settings.set(name, option_value(value));
  return settings;
}

// The leader is worker -1.
Accumulator accumulator_for(const Settings& settings, int worker) {
  if (worker < 0) return Accumulator(settings);
  return Accumulator(settings, std::array{static_cast<std::uint64_t>(worker)});
}

void assign(TypedValue& target, const CoreValue& value) {
  switch (value.kind) {
    case CoreValue::kValueNull:
      target = std::monostate();
      return;
    case CoreValue::kValueText:  // The last row's string is reused, to save an allocation.
      if (!std::holds_alternative<std::string>(target)) target = std::string();
      std::get<std::string>(target) = view(value.text);
      return;
    case CoreValue::kValueDecimal:
      target = Decimal{std::string(view(value.text))};
      return;
    case CoreValue::kValueInteger:
      target = value.integer;
      return;
    case CoreValue::kValueBoolean:
      target = value.integer != 0;
      return;
    case CoreValue::kValueFloat:
      target = static_cast<float>(value.real);
      return;
    case CoreValue::kValueDouble:
      target = value.real;
      return;
    case CoreValue::kValueDate:
      target = std::chrono::floor<std::chrono::days>(Time(Duration(value.integer)));
      return;
    case CoreValue::kValueLocalTime:
    case CoreValue::kValueInstant:
      target = Timestamp{value.integer, 6, value.kind == CoreValue::kValueInstant};
      return;
  }
}

struct BuildPlan {
  Settings settings;
  RowAdder adder;
  std::vector<TypedValue> row;
};

}  // namespace

extern "C" {

bool core_plan(CoreTexts columns, CoreTexts keys, CoreTexts metrics, CoreText options,
               size_t* positions, size_t* count, CoreObject** made) {
  return guarded([&] {
    Settings settings = read_options(options);
    settings.keys = strings(keys);
    settings.metrics = strings(metrics);
    RowAdder adder(settings.new_sketch().schema(), strings(columns));
    std::ranges::copy(adder.positions(), positions);
    *count = adder.positions().size();
    *made = box(BuildPlan{std::move(settings), std::move(adder), std::vector<TypedValue>(*count)});
  });
}

bool core_state_new(const CoreObject* plan, int worker, CoreObject** made) {
  return guarded([&] { *made = box(accumulator_for(unbox<BuildPlan>(plan).settings, worker)); });
}

bool core_state_add(CoreObject* state, CoreObject* plan, const CoreValue* values) {
  return guarded([&] {
    auto& build = unbox<BuildPlan>(plan);
    for (TypedValue& value : build.row) assign(value, *values++);
    build.adder.add(unbox<Accumulator>(state).sketch(), build.row);
  });
}

bool core_state_merge(CoreObject** state, CoreText sketch, CoreText options, int worker) {
  return guarded([&] {
    const Sketch next = from_bytes(view(sketch));
    if (*state == nullptr) *state = box(accumulator_for(read_options(options), worker));
    unbox<Accumulator>(*state).merge(next);
  });
}

bool core_state_combine(CoreObject** state, const CoreObject* other) {
  return guarded([&] {
    if (*state == nullptr) {
      *state = box(unbox<Accumulator>(other));
    } else {
      unbox<Accumulator>(*state).merge(unbox<Accumulator>(other));
    }
  });
}

size_t core_state_memory(const CoreObject* state) { return unbox<Accumulator>(state).memory(); }

bool core_state_pack(const CoreObject* state, CoreObject** made) {
  return guarded([&] { *made = box(unbox<Accumulator>(state).to_bytes()); });
}

bool core_state_unpack(CoreText bytes, CoreObject** made) {
  return guarded([&] { *made = box(Accumulator::from_bytes(view(bytes))); });
}

bool core_state_finish(const CoreObject* state, CoreObject** made) {
  return guarded([&] { *made = box(to_bytes(unbox<Accumulator>(state).finish())); });
}
}

}  // namespace subsum::postgres
