#include <chrono>

#include "base/text/names.h"
#include "bindings.h"
#include "ingest/arrow/batches.h"
#include "ingest/build.h"
#include "ingest/file_list.h"
#include "subsum/query.h"

namespace subsum::python {
namespace {

using detail::Owned;
using detail::ParseOptions;
using Text = const std::optional<std::string>&;
using Notes = std::vector<std::string>;

constexpr const char* kStreamName = "the data";

Owned<ArrowArrayStream> stream_in(const nb::handle& exporter) {
  const nb::object capsule = exporter.attr("__arrow_c_stream__")();
  auto* stream =
      static_cast<ArrowArrayStream*>(PyCapsule_GetPointer(capsule.ptr(), "arrow_array_stream"));
  if (stream == nullptr) throw nb::python_error();
  if (stream->release == nullptr) throw UsageError("the Arrow stream has already been read");
  return Owned<ArrowArrayStream>(*stream);
}

// Lets Ctrl-C through while the GIL is released.
class Interruptible : public detail::Source {
 public:
  explicit Interruptible(std::unique_ptr<Source> source) : source_(std::move(source)) {}

  detail::Piece next() override {
    if (const auto now = Clock::now(); now - checked_ > std::chrono::milliseconds(100)) {
      checked_ = now;
      const nb::gil_scoped_acquire locked;
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
    }
    return source_->next();
  }

  [[nodiscard]] bool ended() const override { return source_->ended(); }

 private:
  using Clock = std::chrono::steady_clock;

  std::unique_ptr<Source> source_;
  Clock::time_point checked_ = Clock::now();
};

// If this throws, `sketch` is left without its contents; the package then goes back to a copy.
Notes add_rows(Sketch& sketch, std::unique_ptr<detail::Source> rows, const ParseOptions& options,
               std::optional<std::size_t> threads, detail::ReadMonitor& progress) {
  {
    Interruptible source(std::move(rows));
    const std::size_t count = detail::thread_count(threads);
    detail::Builder builder(std::exchange(sketch, Sketch(sketch.schema(), {.seed = 0})), source,
                            options, count, progress);
    builder.run();
    sketch = std::move(builder).result();
  }
  return progress.take_notes();
}

Notes add_files(Sketch& sketch, std::vector<std::string> paths, const ParseOptions& options,
                std::optional<std::size_t> threads) {
  detail::ReadMonitor progress;
  return add_rows(sketch, detail::open_files(std::move(paths), sketch.schema(), options, progress),
                  options, threads, progress);
}

Notes add_stream(Sketch& sketch, const nb::handle& exporter, const ParseOptions& options,
                 std::optional<std::size_t> threads) {
  Owned<ArrowArrayStream> stream = stream_in(exporter);
  const nb::gil_scoped_release unlocked;
  detail::ReadMonitor progress;
  return add_rows(
      sketch,
      detail::arrow_source(std::move(stream), kStreamName, detail::InputColumns(sketch.schema())),
      options, threads, progress);
}

// Reads all of a small stream before it adds any of it, so that a failure changes nothing.
Notes add_small_stream(Sketch& sketch, const nb::handle& exporter, const ParseOptions& options) {
  Owned<ArrowArrayStream> stream = stream_in(exporter);
  const nb::gil_scoped_release unlocked;
  detail::ReadMonitor progress;
  detail::add_all_or_nothing(
      sketch,
      *detail::arrow_source(std::move(stream), kStreamName, detail::InputColumns(sketch.schema())),
      options, progress);
  return progress.take_notes();
}

Table table_from_stream(const std::string& name, const nb::handle& exporter) {
  Owned<ArrowArrayStream> stream = stream_in(exporter);
  const nb::gil_scoped_release unlocked;
  const detail::ArrowColumns all(detail::schema_of(stream, name));
  auto [columns, rows] = detail::read_table(all.names, [&](const detail::InputColumns& wanted) {
    return detail::arrow_source(std::move(stream), name, wanted);
  });
  return {name, std::move(columns), std::move(rows)};
}

Table table_from_file(const std::string& name, const std::string& path) {
  auto [columns, rows] = detail::read_table(path);
  return {name, std::move(columns), std::move(rows)};
}

template <typename Enum>
std::optional<Enum> chosen(std::string_view option, Text name,
                           std::span<const std::string_view> names) {
  return name ? std::optional(static_cast<Enum>(detail::choice(option, *name, names)))
              : std::nullopt;
}

void construct_options(ParseOptions* options, Text input_format, Text encoding, Text delimiter,
                       Text decimal, Text dates, std::optional<bool> header,
                       std::optional<std::size_t> skip_lines, bool keep_blank_rows,
                       bool nan_is_null, bool skip_bad_rows) {
  new (options) ParseOptions{
      .format =
          chosen<detail::InputFormat>("input_format", input_format, detail::kInputFormatNames),
      .encoding = encoding,
      .delimiter = delimiter ? std::optional(detail::parse_delimiter(*delimiter)) : std::nullopt,
      .decimal_mark = chosen<detail::DecimalMark>("decimal", decimal, detail::kDecimalMarkNames),
      .header = header,
      .skip_lines = skip_lines,
      .dates = chosen<detail::DateOrder>("dates", dates, detail::kDateOrderNames)
                   .value_or(detail::DateOrder::kUnknown),
      .keep_blank_rows = keep_blank_rows,
      .nan_is_null = nan_is_null,
      .skip_bad_rows = skip_bad_rows};
}

}  // namespace

void bind_reading(nb::module_& module) {
  const auto optional = [](const char* name) { return nb::arg(name) = nb::none(); };
  nb::class_<ParseOptions>(module, "ReadOptions")
      .def("__init__", construct_options, optional("input_format"), optional("encoding"),
           optional("delimiter"), optional("decimal"), optional("dates"), optional("header"),
           optional("skip_lines"), nb::arg("keep_blank_rows") = false,
           nb::arg("nan_is_null") = false, nb::arg("skip_bad_rows") = false);
  nb::class_<Table>(module, "Table")
      .def_static("from_stream", table_from_stream)
      .def_static("from_file", table_from_file, ReleaseGil());
  module.def("add_files", add_files, nb::arg("sketch"), nb::arg("paths"), nb::arg("options"),
             nb::arg("threads").none(), ReleaseGil());
  module.def("add_stream", add_stream, nb::arg("sketch"), nb::arg("stream"), nb::arg("options"),
             nb::arg("threads").none());
  module.def("add_small_stream", add_small_stream);
}

}  // namespace subsum::python
