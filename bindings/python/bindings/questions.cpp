#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/variant.h>

#include <array>

#include "bindings.h"
#include "subsum/diff.h"
#include "subsum/info.h"
#include "subsum/query.h"

namespace subsum::python {
namespace {

using Text = const std::optional<std::string>&;

constexpr std::size_t kCellsBetweenSignalChecks = 65536;

constexpr std::array kTypeNames{"unknown", "boolean", "integer",  "real",
                                "text",    "date",    "timestamp"};

nb::object cell_to_python(const Cell& cell) {
  const auto* text = std::get_if<std::string>(&cell);
  return text != nullptr ? to_python(*text) : nb::cast(cell);
}

// Asks without the GIL, and returns ([(name, is_estimate, type, values), ...], notes).
template <typename Ask>
nb::tuple answer(Ask ask) {
  Result result;
  {
    const WithoutGil unlocked;
    result = ask();
  }
  nb::list columns;
  for (std::size_t column = 0; column < result.columns.size(); ++column) {
    nb::list values;
    for (const auto& row : result.rows) {
      if (values.size() % kCellsBetweenSignalChecks == 0) check_signals();
      values.append(cell_to_python(row[column]));
    }
    columns.append(nb::make_tuple(to_str(result.columns[column].name),
                                  result.columns[column].role != Result::Column::Role::kValue,
                                  kTypeNames[static_cast<std::size_t>(result.columns[column].type)],
                                  values));
  }
  return nb::make_tuple(columns, result.notes);
}

void construct_snapshot(Snapshot* snapshot, const std::vector<const Sketch*>& sketches, Text at) {
  const auto time = at ? std::optional(parse_time_argument(*at)) : std::nullopt;
  if (sketches.size() == 1) {
    new (snapshot) Snapshot(*sketches.front(), time);
    return;
  }
  new (snapshot) Snapshot(
      sketches.size(), [&](std::size_t number) { return *sketches[number]; }, time);
}

}  // namespace

void bind_questions(nb::module_& module) {
  nb::class_<Snapshot>(module, "Snapshot")
      .def("__init__", construct_snapshot, nb::arg("sketches"), nb::arg("at").none(), ReleaseGil())
      .def_prop_ro("keys", [](const Snapshot& snapshot) { return snapshot.schema().keys; })
      .def_prop_ro("metrics", [](const Snapshot& snapshot) { return snapshot.schema().metrics; })
      .def_prop_ro("warnings", &Snapshot::warnings)
      .def("query",
           [](const Snapshot& snapshot, const std::string& sql, double confidence,
              std::vector<Table> tables, const Parameters& parameters) {
             return answer([&] {
               return query(snapshot, sql,
                            {confidence, std::move(tables), parameters, check_signals});
             });
           })
      .def(
          "top",
          [](const Snapshot& snapshot, std::size_t k, std::vector<std::string> by, Text metric,
             const std::string& where, double confidence, const std::vector<Table>& tables,
             const Parameters& parameters) {
            return answer([&] {
              return top(snapshot, {k, std::move(by), metric, confidence, check_signals}, where,
                         tables, parameters);
            });
          },
          nb::arg("k"), nb::arg("by"), nb::arg("metric").none(), nb::arg("where"),
          nb::arg("confidence"), nb::arg("tables"), nb::arg("parameters"))
      .def("join_size", [](const Snapshot& left, const Snapshot& right,
                           std::vector<std::pair<std::string, std::string>> on,
                           const std::string& left_where, const std::string& right_where,
                           double confidence) {
        return answer([&] {
          return join_size_result(
              left, right, {std::move(on), left_where, right_where, confidence, check_signals});
        });
      });
  module.def(
      "diff",
      [](const Snapshot& first, const Snapshot& second, std::size_t k, std::vector<std::string> by,
         Text metric, const std::string& where, const std::string& before, const std::string& after,
         double confidence, std::vector<Table> tables, const Parameters& parameters) {
        return answer([&] {
          return diff(first, second,
                      {k, std::move(by), metric, where, before, after, confidence,
                       std::move(tables), parameters, check_signals});
        });
      },
      nb::arg("first"), nb::arg("second"), nb::arg("k"), nb::arg("by"), nb::arg("metric").none(),
      nb::arg("where"), nb::arg("before"), nb::arg("after"), nb::arg("confidence"),
      nb::arg("tables"), nb::arg("parameters"));
  nb::class_<Parameters>(module, "Parameters")
      .def(nb::init<>())
      .def("append",
           [](Parameters& self, const Typed& typed) { self.positional.push_back(typed.value); })
      .def("set", [](Parameters& self, const std::string& name, const Typed& typed) {
        self.named[name] = typed.value;
      });
  module.def(
      "info",
      [](const Sketch& sketch, const Snapshot& snapshot) {
        return Info(sketch, snapshot).fields();
      },
      ReleaseGil());
}

}  // namespace subsum::python
