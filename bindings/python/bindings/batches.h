#pragma once

#include "bindings.h"
#include "subsum/input.h"

namespace subsum::python {

/// The rows of a Python iterator of record batches. KeyboardInterrupt and its like come out of the
/// reading as they are, which they cannot through pyarrow's own streams.
Input input_from_batches(nb::object schema, nb::handle batches, const std::string& name,
                         const ReadOptions& options);

}  // namespace subsum::python
