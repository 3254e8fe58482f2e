#include "sketch/merge/origins.h"

#include <bit>

namespace subsum::detail {

void identify(Contents& contents) {
  if (contents.rows == 0 || !contents.origins.empty()) return;
  const Bins& bins = contents.bins;
  std::uint64_t all_bins = 0;  // A sum, so that the order of the bins makes no difference.
  for (std::size_t bin = 0; bin < bins.size(); ++bin) {
    Random own(bins.keys.digest(bin));
    own.mix(std::bit_cast<std::uint64_t>(bins.lanes[kCountLane].seen[bin]));
    all_bins += own.next();
  }
  Random whole(contents.seed);
  whole.mix(all_bins);
  whole.mix(contents.rows);
  for (const Totals& metric : contents.totals)
    whole.mix(std::bit_cast<std::uint64_t>(metric.sum.value()));
  contents.origins = {whole.next() >> (64 - 8 * kOriginBytes)};
}

}  // namespace subsum::detail
