#include "subsum/sketch.h"

#include <nanobind/stl/filesystem.h>

#include "bindings.h"
#include "subsum/accumulator.h"
#include "subsum/input.h"
#include "subsum/store.h"

namespace subsum::python {
namespace {

template <typename Write>
nb::bytes written_without_gil(Write write) {
  std::string bytes;
  {
    const WithoutGil unlocked;
    bytes = write();
  }
  return nb::bytes(bytes.data(), bytes.size());
}

template <auto kRead>
auto read_without_gil(const nb::bytes& bytes) {
  const std::string_view view(bytes.c_str(), bytes.size());
  const WithoutGil unlocked;
  return kRead(view);
}

void bind_accumulator(nb::module_& module) {
  nb::class_<Accumulator>(module, "Accumulator")
      .def(nb::init<Settings, std::vector<std::uint64_t>>())
      .def_prop_rw(
          "sketch", [](Accumulator& self) { return Sketch(self.sketch()); },
          [](Accumulator& self, const Sketch& sketch) { self.sketch() = sketch; })
      .def("merge", nb::overload_cast<const Sketch&>(&Accumulator::merge), ReleaseGil())
      .def("merge", nb::overload_cast<const Accumulator&>(&Accumulator::merge), ReleaseGil())
      .def("losses", &Accumulator::losses, ReleaseGil())
      .def(
          "finish", [](const Accumulator& self) { return self.finish(); }, ReleaseGil())
      .def("to_bytes",
           [](const Accumulator& self, std::size_t bins_factor) {
             return written_without_gil([&] { return self.to_bytes(bins_factor); });
           })
      .def_static("from_bytes", read_without_gil<Accumulator::from_bytes>);
}

}  // namespace

void bind_sketch(nb::module_& module) {
  nb::class_<Settings>(module, "Settings")
      .def(nb::init<std::vector<std::string>, std::vector<std::string>>())
      .def("set_list",
           [](Settings& self, const std::string& name, std::vector<std::string> names) {
             self.set_list(name, std::move(names));
           })
      .def("set", [](Settings& self, const std::string& name,
                     const Typed& typed) { self.set(name, typed.value); })
      .def("new_sketch", &Settings::new_sketch);
  nb::class_<Sketch>(module, "Sketch")
      .def(
          "copy", [](const Sketch& sketch) { return sketch; }, ReleaseGil())
      .def("merge", &Sketch::merge, ReleaseGil())
      .def("resize", &Sketch::resize, ReleaseGil())
      .def("save", &save, ReleaseGil())
      .def("to_bytes",
           [](const Sketch& sketch) {
             return written_without_gil([&] { return to_bytes(sketch); });
           })
      .def_prop_ro("keys", [](const Sketch& sketch) { return sketch.schema().keys; })
      .def_prop_ro("metrics", [](const Sketch& sketch) { return sketch.schema().metrics; })
      .def_prop_ro("input_columns",
                   [](const Sketch& sketch) { return input_columns(sketch.schema()); })
      .def_prop_ro("bins", [](const Sketch& sketch) { return sketch.options().bins; })
      .def_prop_ro("margins",
                   [](const Sketch& sketch) {
                     const Options options = sketch.options();
                     return options.margins.value_or(options.bins / 2);
                   })
      .def_prop_ro("rows", &Sketch::rows);
  module.def("load", &load, ReleaseGil());
  module.def("from_bytes", read_without_gil<from_bytes>);
  bind_accumulator(module);
}

}  // namespace subsum::python
