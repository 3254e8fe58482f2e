#include "estimate/form.h"

namespace subsum::detail {

Form Form::sum(Quantity quantity, std::span<const std::uint32_t> bins) {
  Form form;
  form.terms.reserve(bins.size());
  for (const std::uint32_t bin : bins) form.terms.push_back({bin, quantity, 1});
  form.reach.push_back({quantity, exactly(1)});
  return form;
}

void Form::add(const Form& other, double factor) {
  if (factor == 0) return;
  constant += factor * other.constant;
  const auto ours = static_cast<std::ptrdiff_t>(terms.size());
  for (const Term& term : other.terms) {
    terms.push_back({term.bin, term.quantity, factor * term.weight});
  }
  std::ranges::inplace_merge(terms, terms.begin() + ours, {}, &Term::bin);
  for (const Reach& theirs : other.reach) {
    const Range weights = theirs.weights * exactly(factor);
    const auto same = std::ranges::find(reach, theirs.quantity, &Reach::quantity);
    if (same == reach.end()) {
      reach.push_back({theirs.quantity, weights});
    } else {
      same->weights = same->weights + weights;
    }
  }
}

}  // namespace subsum::detail
