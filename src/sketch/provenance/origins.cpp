#include "sketch/provenance/origins.h"

#include <algorithm>
#include <bit>
#include <set>
#include <utility>

namespace subsum::detail {
namespace {

// Of 40 bits, as in the files of version 1.1, so that their origins match.
std::uint64_t hash_of(const Contents& contents) {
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
  return whole.next() >> 24;
}

}  // namespace

void start_origin(Contents& contents) {
  Provenance& provenance = contents.provenance;
  provenance.own_origin = {fresh_seed() >> (64 - 8 * kDigestBytes), provenance.has_fresh_seed};
}

bool is_distinctive(const Contents& contents) {
  constexpr std::size_t kEnoughFigures = 8;
  std::set<double> figures;
  for (std::size_t bin = 0; bin < contents.bins.size() && figures.size() < kEnoughFigures; ++bin) {
    for (const Lane& lane : contents.bins.lanes) {
      if (lane.seen[bin] != 0) figures.insert(lane.seen[bin]);
    }
  }
  return !contents.exact() || figures.size() >= kEnoughFigures;
}

void take_origin_from_sources(Provenance& provenance) {
  const auto source = std::ranges::find_if(
      provenance.sources, [](const SourceRecord& record) { return record.first_taken != 0; });
  if (source == provenance.sources.end() ||
      std::ranges::any_of(provenance.origins, &Origin::is_stored))
    return;
  Random id(source->content.digest);
  id.mix(source->first_taken);
  id.mix(source->partitions);
  id.mix(source->content.is_plain() ? source->name : 0);
  provenance.origins.push_back({id.next() >> (64 - 8 * kDigestBytes), true});
  if (provenance.own_origin) provenance.own_origin->is_stored = false;
}

void identify(Contents& contents) {
  Provenance& provenance = contents.provenance;
  const std::optional<Origin> own = std::exchange(provenance.own_origin, {});
  if (contents.rows == 0) return;
  if (own) provenance.origins.push_back(*own);
  if (std::ranges::none_of(provenance.origins, &Origin::is_stored) && is_distinctive(contents))
    provenance.origins.push_back({hash_of(contents), true});
}

}  // namespace subsum::detail
