#include "subsum/classic.h"

#include "bindings.h"
#include "subsum/settings.h"

namespace subsum::python {

// These keep the GIL, which is what makes them safe on several threads.
void bind_classic(nb::module_& module) {
  using Seed = std::optional<std::uint64_t>;
  using Saving = classic::SpaceSaving;
  using Hold = classic::SampleAndHold;
  const auto seed = nb::arg("seed").none();

  nb::class_<classic::Summary>(module, "Summary")
      .def("update", [](classic::Summary& summary, const std::string& key) { summary.update(key); })
      .def("counts", [](const classic::Summary& summary) {
        nb::dict counts;
        for (const auto& [key, count] : summary.counts()) counts[to_python(key)] = count;
        return counts;
      });
  nb::class_<Saving, classic::Summary>(module, "SpaceSaving")
      .def(
          "__init__",
          [](Saving* self, std::size_t bins, bool unbiased, Seed given) {
            new (self) Saving(
                bins, unbiased ? Saving::Variant::kUnbiased : Saving::Variant::kDeterministic,
                given);
          },
          nb::arg("bins"), nb::arg("unbiased"), seed)
      .def(nb::init<const Sketch&>())
      .def("sketch", &Saving::sketch)
      .def("threshold", &Saving::threshold)
      .def(
          "merge",
          [](Saving& self, const Saving& other, const std::optional<std::string>& reduction) {
            Settings settings;
            if (reduction) settings.set("reduction", *reduction);
            self.merge(other, settings.reduction);
          },
          nb::arg("other"), nb::arg("reduction").none())
      .def("estimate", [](const Saving& self, const nb::callable& matches, double confidence) {
        const Estimate estimate = self.estimate(
            [&](std::string_view key) {
              return nb::cast<bool>(nb::bool_(matches(to_python(key))));
            },
            confidence);
        return nb::make_tuple(estimate.value, estimate.variance, estimate.low, estimate.high);
      });
  nb::class_<classic::MisraGries, classic::Summary>(module, "MisraGries")
      .def(nb::init<std::size_t>())
      .def("add", [](classic::MisraGries& self, const std::string& key,
                     double weight) { self.update(key, weight); })
      .def("error", &classic::MisraGries::error);
  nb::class_<classic::LossyCounting, classic::Summary>(module, "LossyCounting")
      .def(nb::init<std::size_t>());
  nb::class_<Hold, classic::Summary>(module, "SampleAndHold")
      .def(
          "__init__",
          [](Hold* self, std::size_t bins, bool step, Seed given) {
            new (self) Hold(bins, step ? Hold::Variant::kStep : Hold::Variant::kAdaptive, given);
          },
          nb::arg("bins"), nb::arg("step"), seed);
  nb::class_<classic::BottomK, classic::Summary>(module, "BottomK")
      .def(nb::init<std::size_t, Seed>(), nb::arg("bins"), seed);
  nb::class_<classic::PrioritySampling, classic::Summary>(module, "PrioritySampling")
      .def(nb::init<std::size_t, Seed>(), nb::arg("bins"), seed)
      .def("add", [](classic::PrioritySampling& self, const std::string& key, double weight) {
        self.update(key, weight);
      });
}

}  // namespace subsum::python
