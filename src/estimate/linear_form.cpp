#include "estimate/linear_form.h"

#include <algorithm>
#include <cassert>

namespace subsum::detail {

LinearForm LinearForm::sum(Quantity quantity, std::span<const std::uint32_t> bins) {
  assert(std::ranges::is_sorted(bins));
  LinearForm form;
  form.terms.reserve(bins.size());
  for (const std::uint32_t bin : bins) form.terms.push_back({bin, quantity, 1});
  form.lost_weights.push_back({quantity, exactly(1)});
  return form;
}

void LinearForm::add(const LinearForm& other, double factor) {
  assert(std::ranges::is_sorted(terms, {}, &Term::bin));
  assert(std::ranges::is_sorted(other.terms, {}, &Term::bin));
  if (factor == 0) return;
  constant += factor * other.constant;
  const auto ours = static_cast<std::ptrdiff_t>(terms.size());
  for (const Term& term : other.terms) {
    terms.push_back({term.bin, term.quantity, factor * term.weight});
  }
  std::ranges::inplace_merge(terms, terms.begin() + ours, {}, &Term::bin);
  for (const LostKeyWeights& theirs : other.lost_weights) {
    const Range weights = theirs.range * exactly(factor);
    const auto same = std::ranges::find(lost_weights, theirs.quantity, &LostKeyWeights::quantity);
    if (same == lost_weights.end()) {
      lost_weights.push_back({theirs.quantity, weights});
    } else {
      same->range = same->range + weights;
    }
  }
}

}  // namespace subsum::detail
