#include "subsum/sketch.h"

#include <nanobind/stl/filesystem.h>

#include "bindings.h"
#include "ingest/rows/parse_options.h"
#include "sketch/access.h"
#include "sketch/settings.h"
#include "sketch/state/names.h"
#include "subsum/store.h"

namespace subsum::python {
namespace {

using Names = std::vector<std::string>;

void construct(Sketch* sketch, Names keys, Names metrics, std::optional<std::size_t> bins,
               std::optional<std::size_t> workspace, std::optional<std::uint64_t> seed,
               std::optional<double> resolution, const std::optional<std::string>& reduction,
               std::optional<std::string> time, const std::optional<std::string>& half_life) {
  detail::Settings settings{{std::move(keys), std::move(metrics)},
                            std::move(time),
                            {},
                            bins,
                            workspace,
                            seed,
                            resolution};
  if (half_life) settings.half_life = detail::parse_duration(*half_life);
  if (reduction) settings.reduction = detail::reduction_named(*reduction);
  new (sketch) Sketch(settings.new_sketch());
}

nb::bytes bytes_of(const Sketch& sketch) {
  std::string bytes;
  {
    const nb::gil_scoped_release unlocked;
    bytes = to_bytes(sketch);
  }
  return nb::bytes(bytes.data(), bytes.size());
}

}  // namespace

void bind_sketch(nb::module_& module) {
  nb::class_<Sketch>(module, "Sketch")
      .def("__init__", construct, nb::arg("keys"), nb::arg("metrics"), nb::arg("bins").none(),
           nb::arg("workspace").none(), nb::arg("seed").none(), nb::arg("resolution").none(),
           nb::arg("reduction").none(), nb::arg("time").none(), nb::arg("half_life").none())
      .def(
          "copy", [](const Sketch& sketch) { return sketch; }, ReleaseGil())
      .def("merge", &Sketch::merge, ReleaseGil())
      .def("resize", &Sketch::resize, ReleaseGil())
      .def(
          "set_limits",
          [](Sketch& sketch, std::size_t bins, std::optional<double> resolution) {
            sketch.resize(bins);
            detail::Access::engine(sketch).set_limits(bins, resolution);
          },
          nb::arg("bins"), nb::arg("resolution").none(), ReleaseGil())
      .def("save", &save, ReleaseGil())
      .def("to_bytes", bytes_of)
      .def_prop_ro("keys", [](const Sketch& sketch) { return sketch.schema().keys; })
      .def_prop_ro("metrics", [](const Sketch& sketch) { return sketch.schema().metrics; })
      .def_prop_ro("input_columns",
                   [](const Sketch& sketch) { return detail::InputColumns(sketch.schema()).all(); })
      .def_prop_ro("bins", [](const Sketch& sketch) { return sketch.options().bins; })
      .def_prop_ro("seed", [](const Sketch& sketch) { return sketch.options().seed; })
      .def_prop_ro("rows", &Sketch::rows);
  module.def("load", &load, ReleaseGil());
  module.def("from_bytes", [](const nb::bytes& bytes) {
    const std::string_view view(bytes.c_str(), bytes.size());
    const nb::gil_scoped_release unlocked;
    return from_bytes(view);
  });
  module.def(
      "merge_target",
      [](const Sketch& first, std::optional<std::size_t> bins, std::optional<std::uint64_t> seed,
         const std::optional<std::string>& reduction) {
        return detail::merge_target(
            first, {.bins = bins,
                    .seed = seed,
                    .reduction = reduction ? std::optional(detail::reduction_named(*reduction))
                                           : std::nullopt});
      },
      nb::arg("first"), nb::arg("bins").none(), nb::arg("seed").none(),
      nb::arg("reduction").none());
}

}  // namespace subsum::python
