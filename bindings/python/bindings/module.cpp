#include "bindings.h"
#include "subsum/error.h"

namespace subsum::python {
namespace {

void raise_as(const char* type, const std::exception& error) {
  const nb::object message =
      nb::module_::import_("subsum._advice").attr("for_python")(printable(error.what()).c_str());
  PyErr_SetObject(nb::module_::import_("subsum._errors").attr(type).ptr(), message.ptr());
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  if (!thrown) wait_for_process_to_end();  // The thread is being killed; see outliving_python.
  try {
    std::rethrow_exception(thrown);
  } catch (const UsageError& error) {
    raise_as("UsageError", error);
  } catch (const Error& error) {
    raise_as("Error", error);
  }
}

}  // namespace

nb::object to_python(std::string_view text) {
  if (PyObject* decoded = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), nullptr))
    return nb::steal(decoded);
  PyErr_Clear();
  return nb::bytes(text.data(), text.size());
}

nb::str to_str(std::string_view text) {
  PyObject* decoded = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "backslashreplace");
  if (decoded == nullptr) throw nb::python_error();
  return nb::steal<nb::str>(decoded);
}

}  // namespace subsum::python

NB_MODULE(_core, module) {             // NOLINT(performance-unnecessary-value-param)
  nanobind::set_leak_warnings(false);  // A daemon thread keeps its objects to the end.
  nanobind::register_exception_translator(subsum::python::translate);
  module.attr("version") = SUBSUM_VERSION;
  nanobind::module_::import_("atexit").attr("register")(
      nanobind::cpp_function(subsum::python::stop_other_threads));
  subsum::python::bind_values(module);
  subsum::python::bind_sketch(module);
  subsum::python::bind_reading(module);
  subsum::python::bind_questions(module);
  subsum::python::bind_classic(module);
}
