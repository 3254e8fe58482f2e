#include "bindings.h"
#include "subsum/time.h"

namespace subsum::python {

void bind_values(nb::module_& module) {
  nb::class_<Typed>(module, "Typed")
      .def_static("null", [] { return Typed(); })
      .def_static("text", [](const std::string& text) { return Typed{text}; })
      .def_static("boolean", [](bool flag) { return Typed{flag}; })
      .def_static("integer", [](std::int64_t number) { return Typed{number}; })
      .def_static("unsigned", [](std::uint64_t number) { return Typed{number}; })
      .def_static("real", [](double number) { return Typed{number}; })
      .def_static("single", [](float number) { return Typed{number}; })
      .def_static("decimal", [](const std::string& digits) { return Typed{Decimal{digits}}; })
      .def_static("date",
                  [](int days) { return Typed{std::chrono::sys_days(std::chrono::days(days))}; })
      .def_static("timestamp",
                  [](std::int64_t ticks, int decimals, bool has_zone) {
                    return Typed{Timestamp{ticks, decimals, has_zone}};
                  })
      .def("key", [](const Typed& typed) { return spell_key(typed.value); });
  module.def("microseconds",
             [](const std::string& time) { return parse_time(time).time_since_epoch().count(); });
}

}  // namespace subsum::python
