#include "command.h"

#include "bindings.h"

namespace subsum::python {

void bind_command(nb::module_& module) {
  module.attr("native_arrow") = SUBSUM_NATIVE_ARROW;
  module.def("run_command", [](const std::vector<nb::bytes>& arguments) {
    std::vector<const char*> texts;
    texts.reserve(arguments.size());
    for (const nb::bytes& argument : arguments) texts.push_back(argument.c_str());
    const nb::gil_scoped_release released;
    return cli::run_command(static_cast<int>(texts.size()), texts.data());
  });
}

}  // namespace subsum::python
