#include "sql/functions/functions.h"

#include <algorithm>
#include <cassert>
#include <vector>

namespace subsum::detail::sql {

Cell Function::operator()(Arguments arguments) const {
  return !takes_nulls && std::ranges::any_of(arguments, is_null) ? Cell() : body(arguments);
}

std::span<const Function> all_functions() {
  static const std::vector<Function> all = [] {
    std::vector<Function> functions;
    for (const auto part :
         {reading_functions(), order_functions(), number_functions(), text_functions(),
          pattern_functions(), time_functions(), hierarchy_functions()})
      functions.insert(functions.end(), part.begin(), part.end());
    return functions;
  }();
  return all;
}

const Function& function_named(std::string_view name) {
  const auto found = std::ranges::find(all_functions(), name, &Function::name);
  assert(found != all_functions().end());
  return *found;
}

}  // namespace subsum::detail::sql
