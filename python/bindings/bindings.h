#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <string_view>

// The module subsum._core. It only converts; the package adds locking, defaults and documentation.
namespace subsum::python {

namespace nb = nanobind;

using ReleaseGil = nb::call_guard<nb::gil_scoped_release>;

void bind_sketch(nb::module_& module);
void bind_reading(nb::module_& module);
void bind_questions(nb::module_& module);
void bind_classic(nb::module_& module);

/// A str, or bytes if the text is not UTF-8.
nb::object to_python(std::string_view text);

}  // namespace subsum::python
