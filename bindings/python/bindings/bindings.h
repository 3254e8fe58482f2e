#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <string_view>

#include "gil.h"
#include "subsum/typed_value.h"

// The module subsum._core. It only converts; the package adds locking, defaults and documentation.
namespace subsum::python {

namespace nb = nanobind;

using ReleaseGil = nb::call_guard<WithoutGil>;

void bind_values(nb::module_& module);
void bind_sketch(nb::module_& module);
void bind_reading(nb::module_& module);
void bind_questions(nb::module_& module);
void bind_classic(nb::module_& module);

/// A `TypedValue` as a Python object of its own, so that its type is not guessed from its value.
struct Typed {
  TypedValue value;
};

/// A str, or bytes if the text is not UTF-8.
nb::object to_python(std::string_view text);

/// A str in any case: a byte that is not UTF-8 is written as in \xe9.
nb::str to_str(std::string_view text);

}  // namespace subsum::python
