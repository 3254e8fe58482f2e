#include "batches.h"

#include <cerrno>

#include "subsum/subsum.h"

// As Arrow's C stream interface defines it.
extern "C" struct ArrowArrayStream {
  int (*get_schema)(ArrowArrayStream*, ArrowSchema*);
  int (*get_next)(ArrowArrayStream*, ArrowArray*);
  const char* (*get_last_error)(ArrowArrayStream*);
  void (*release)(ArrowArrayStream*);
  void* private_data;
};

namespace subsum::python {
namespace {

struct Batches {
  static Batches& of(ArrowArrayStream* stream) {
    return *static_cast<Batches*>(stream->private_data);
  }

  nb::object schema;
  nb::object iterator;
  std::string error = {};
};

template <typename Structure>
void take_from(const nb::object& capsule, Structure* out) {
  auto& exported = *static_cast<Structure*>(nb::cast<nb::capsule>(capsule).data());
  *out = exported;
  exported.release = nullptr;
}

int next_batch(ArrowArrayStream* stream, ArrowArray* rows) {
  const WithGil locked;
  Batches& self = Batches::of(stream);
  *rows = {};
  try {
    const nb::object batch = nb::steal(next_item(self.iterator.ptr()));
    if (PyErr_Occurred() != nullptr) throw nb::python_error();
    if (batch) take_from(batch.attr("__arrow_c_array__")()[1], rows);
    return 0;
  } catch (const nb::python_error& error) {
    if (!error.matches(PyExc_Exception)) throw;
    self.error = nb::repr(error.value()).c_str();
    return EIO;
  }
}

}  // namespace

Input input_from_batches(nb::object schema, nb::handle batches, const std::string& name,
                         const ReadOptions& options) {
  ArrowArrayStream stream{[](ArrowArrayStream* own, ArrowSchema* out) {
                            const WithGil locked;
                            outliving_python([&] {
                              take_from(Batches::of(own).schema.attr("__arrow_c_schema__")(), out);
                            });
                            return 0;
                          },
                          next_batch,
                          [](ArrowArrayStream* own) { return Batches::of(own).error.c_str(); },
                          [](ArrowArrayStream* own) {
                            const WithGil locked;
                            outliving_python([&] { delete &Batches::of(own); });
                            own->release = nullptr;
                          },
                          new Batches{std::move(schema), nb::iter(batches)}};
  return {stream, name, options};
}

}  // namespace subsum::python
