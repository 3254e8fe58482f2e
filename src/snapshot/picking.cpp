#include "snapshot/picking.h"

namespace subsum::detail {

std::vector<double> low_shares(const Estimator& estimator, const Picked& picked,
                               double confidence) {
  std::vector<double> shares(picked.forms.size(), 1);
  if (shares.size() >= picked.candidates) return shares;
  const auto share_of = [&](std::size_t groups) {
    return static_cast<double>(groups) / static_cast<double>(picked.candidates);
  };
  std::vector<std::size_t> doubtful;
  for (std::size_t at = 0; at < shares.size(); ++at) {
    const LinearForm& form = *picked.forms[at];
    const Estimate estimate =
        estimator.estimate(form, picked.dependence, confidence,
                           {estimator.needed_a_bin(form), share_of(shares.size())});
    if (estimate.low < estimate.high && estimate.low <= picked.runner_up) doubtful.push_back(at);
  }
  for (const std::size_t at : doubtful) shares[at] = share_of(doubtful.size());
  return shares;
}

}  // namespace subsum::detail
