#include <nanobind/stl/filesystem.h>

#include <utility>

#include "batches.h"
#include "subsum/input.h"

namespace subsum::python {
namespace {

Input input_from_stream(const nb::handle& exporter, const std::string& name,
                        const ReadOptions& options) {
  const nb::object capsule =
      outliving_python([&] { return exporter.attr("__arrow_c_stream__")(); });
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

nb::list list_of(const std::vector<std::string>& texts) {
  nb::list list;
  for (const std::string& text : texts) list.append(to_str(text));
  return list;
}

nb::tuple columns_of(Input& input) {
  InputSummary summary;
  {
    const WithoutGil unlocked;
    summary = columns(input);
  }
  nb::list rows;
  for (const auto& [name, type, values, nulls, examples] : summary.columns)
    rows.append(nb::make_tuple(to_str(name), type, values, nulls, list_of(examples)));
  return nb::make_tuple(summary.format, summary.rows, rows, list_of(summary.suggested.keys),
                        list_of(summary.suggested.metrics));
}

}  // namespace

void bind_reading(nb::module_& module) {
  nb::class_<Shaping>(module, "Shaping")
      .def(nb::init<const std::string&, const std::vector<std::string>&>())
      .def_static("continuing", &Shaping::continuing, nb::arg(), nb::arg().none(), nb::arg())
      .def("input_columns", &Shaping::input_columns);
  nb::class_<ReadOptions>(module, "ReadOptions")
      .def(nb::init<>())
      .def_rw("input_format", &ReadOptions::input_format, nb::arg().none())
      .def_rw("encoding", &ReadOptions::encoding, nb::arg().none())
      .def_rw("delimiter", &ReadOptions::delimiter, nb::arg().none())
      .def_rw("decimal", &ReadOptions::decimal, nb::arg().none())
      .def_rw("dates", &ReadOptions::dates, nb::arg().none())
      .def_rw("header", &ReadOptions::header, nb::arg().none())
      .def_rw("skip_lines", &ReadOptions::skip_lines, nb::arg().none())
      .def_rw("log_format", &ReadOptions::log_format, nb::arg().none())
      .def_rw("quoting", &ReadOptions::quoting, nb::arg().none())
      .def_rw("keep_blank_rows", &ReadOptions::keep_blank_rows)
      .def_rw("keep_odd_rows", &ReadOptions::keep_odd_rows)
      .def_rw("continues", &ReadOptions::continues)
      .def("continuing", &ReadOptions::continuing)
      .def_rw("nan_is_null", &ReadOptions::nan_is_null)
      .def_rw("skip_bad_rows", &ReadOptions::skip_bad_rows)
      .def_rw("pad_short_rows", &ReadOptions::pad_short_rows)
      .def_rw("first_table", &ReadOptions::first_table)
      .def_rw("shaping", &ReadOptions::shaping);
  nb::class_<Input>(module, "Input")
      .def(nb::init<std::vector<std::string>, const ReadOptions&>())
      .def_static("from_stream", input_from_stream)
      .def_static("from_batches", input_from_batches)
      .def("take_notes", &Input::take_notes);
  nb::class_<Table>(module, "Table").def_static("read", &read_table, ReleaseGil());
  module.def("with_rows", with_rows, nb::arg("sketch"), nb::arg("input"), nb::arg("threads").none(),
             ReleaseGil());
  module.def("sketch_files", [](const std::filesystem::path& path) {
    const std::vector<std::string> files = sketch_files({path});
    return std::vector<std::filesystem::path>(files.begin(), files.end());
  });
  module.def("columns", columns_of);
  module.def("add_rows", &add_rows, ReleaseGil());
}

}  // namespace subsum::python
