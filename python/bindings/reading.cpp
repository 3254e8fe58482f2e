#include <utility>

#include "bindings.h"
#include "subsum/input.h"

namespace subsum::python {
namespace {

Input input_from_stream(const nb::handle& exporter, const std::string& name,
                        const ReadOptions& options) {
  const nb::object capsule = exporter.attr("__arrow_c_stream__")();
  auto* stream =
      static_cast<ArrowArrayStream*>(PyCapsule_GetPointer(capsule.ptr(), "arrow_array_stream"));
  if (stream == nullptr) throw nb::python_error();
  return {*stream, name, options};
}

Sketch with_rows(const Sketch& sketch, Input& input, std::optional<std::size_t> threads) {
  Builder builder(sketch, input, threads);
  builder.run(std::nullopt, check_signals);
  return std::move(builder).result();
}

}  // namespace

void bind_reading(nb::module_& module) {
  using Word = std::optional<std::string>;
  const auto optional = [](const char* name) { return nb::arg(name) = nb::none(); };
  nb::class_<ReadOptions>(module, "ReadOptions")
      .def(nb::init<Word, Word, Word, Word, Word, std::optional<bool>, std::optional<std::size_t>,
                    bool, bool, bool>(),
           optional("input_format"), optional("encoding"), optional("delimiter"),
           optional("decimal"), optional("dates"), optional("header"), optional("skip_lines"),
           nb::arg("keep_blank_rows") = false, nb::arg("nan_is_null") = false,
           nb::arg("skip_bad_rows") = false);
  nb::class_<Input>(module, "Input")
      .def(nb::init<std::vector<std::string>, const ReadOptions&>())
      .def_static("from_stream", input_from_stream)
      .def("take_notes", &Input::take_notes);
  nb::class_<Table>(module, "Table").def_static("read", &read_table, ReleaseGil());
  module.def("with_rows", with_rows, nb::arg("sketch"), nb::arg("input"), nb::arg("threads").none(),
             ReleaseGil());
  module.def("add_rows", &add_rows, ReleaseGil());
}

}  // namespace subsum::python
