// The reader of Parquet and Arrow files that is compiled into the Python module, for when the
// native one does not load. It only passes calls to subsum._arrow_files.

#include <nanobind/nanobind.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>
#include <unistd.h>

#include <cerrno>
#include <stdexcept>
#include <string>

#include "ingest/arrow/plugin.h"

namespace subsum::detail {
namespace {

namespace nb = nanobind;

// Calls come on any thread, without the GIL.
template <typename Work>
auto in_python(Work work) {
  const nb::gil_scoped_acquire locked;
  try {
    return work();
  } catch (const nb::python_error& error) {
    // Ctrl-C is raised again once the call is back in Python.
    if (error.matches(PyExc_KeyboardInterrupt)) PyErr_SetInterrupt();
    throw std::runtime_error(nb::str(error.value()).c_str());
  }
}

// A Python object that may be dropped without the GIL.
using Held = std::shared_ptr<nb::object>;

Held held(nb::object object) {
  return {new nb::object(std::move(object)), [](const nb::object* dropped) {
            const nb::gil_scoped_acquire locked;
            delete dropped;
          }};
}

template <typename Structure>
void move_out(const nb::object& capsule, Structure& out) {
  auto& source = *static_cast<Structure*>(nb::cast<nb::capsule>(capsule).data());
  out = source;
  source.release = nullptr;
}

// Unlike pyarrow's own export of a stream, it lets the schema differ from that of the batches.
struct Batches {
  template <typename Work>
  static int call(ArrowArrayStream* stream, Work work) {
    auto& self = *static_cast<Batches*>(stream->private_data);
    try {
      in_python([&] { work(self); });
      return 0;
    } catch (const std::exception& error) {
      self.error = error.what();
      return EIO;
    }
  }

  Held schema;
  Held iterator;
  std::string error = {};
};

Owned<ArrowArrayStream> exported(Batches batches) {
  Owned<ArrowArrayStream> out;
  out.private_data = new Batches(std::move(batches));
  out.get_schema = [](ArrowArrayStream* stream, ArrowSchema* schema) {
    return Batches::call(stream, [&](const Batches& self) {
      move_out(self.schema->attr("__arrow_c_schema__")(), *schema);
    });
  };
  out.get_next = [](ArrowArrayStream* stream, ArrowArray* rows) {
    return Batches::call(stream, [&](const Batches& self) {
      *rows = {};
      const nb::object batch = nb::builtins()["next"](*self.iterator, nb::none());
      if (!batch.is_none()) move_out(batch.attr("__arrow_c_array__")()[1], *rows);
    });
  };
  out.get_last_error = [](ArrowArrayStream* stream) {
    return static_cast<Batches*>(stream->private_data)->error.c_str();
  };
  out.release = [](ArrowArrayStream* stream) {
    delete static_cast<Batches*>(stream->private_data);
    stream->release = nullptr;
  };
  return out;
}

class PythonFile : public ArrowFile {
 public:
  /// `kind` is a class of subsum._arrow_files. It needs the GIL.
  PythonFile(const char* kind, const nb::object& source)
      : file_(held(nb::module_::import_("subsum._arrow_files").attr(kind)(source))) {}

  [[nodiscard]] Owned<ArrowSchema> schema() const override {
    Owned<ArrowSchema> out;
    in_python(
        [&] { move_out<ArrowSchema>(file_->attr("schema").attr("__arrow_c_schema__")(), out); });
    return out;
  }

  [[nodiscard]] std::vector<std::int64_t> parts() const override {
    return in_python([&] { return nb::cast<std::vector<std::int64_t>>(file_->attr("parts")); });
  }

  Owned<ArrowArrayStream> read(std::size_t part,
                               std::span<const std::vector<std::int64_t>> columns) override {
    return in_python([&] {
      const nb::object found =
          file_->attr("read")(part, std::vector(columns.begin(), columns.end()));
      return exported({held(found[0]), held(found[1])});
    });
  }

 private:
  Held file_;
};

std::unique_ptr<ArrowFile> open_file(const char* kind, int descriptor) {
  const std::unique_ptr<int, void (*)(const int*)> closer(&descriptor,
                                                          [](const int* open) { close(*open); });
  return in_python([&] {
    return std::make_unique<PythonFile>(kind,
                                        nb::cast("/proc/self/fd/" + std::to_string(descriptor)));
  });
}

std::unique_ptr<ArrowFile> open_stream(std::function<std::size_t(std::span<char>)> read) {
  const auto read_bytes = [read = std::move(read)](std::size_t size) {
    // A damaged stream may ask for any size, so pages are touched only as they are filled.
    const auto buffer = std::make_unique_for_overwrite<char[]>(size);  // NOLINT(*-c-arrays)
    {
      const nb::gil_scoped_release released;
      size = read({buffer.get(), size});
    }
    return nb::bytes(buffer.get(), size);
  };
  return in_python(
      [&] { return std::make_unique<PythonFile>("IpcStream", nb::cpp_function(read_bytes)); });
}

}  // namespace

extern "C" [[gnu::visibility("default")]] const ArrowPlugin subsum_arrow_plugin{
    [](int descriptor) { return open_file("ParquetFile", descriptor); },
    [](int descriptor) { return open_file("IpcFile", descriptor); }, open_stream};

}  // namespace subsum::detail
