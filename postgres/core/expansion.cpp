// Expands sketches to bins, and estimates over the bins that PostgreSQL then selects.

#include <fmt/format.h>
#include <xxhash.h>

#include <cmath>
#include <map>

#include "question.h"
#include "subsum/bin_table.h"

namespace subsum::postgres {
namespace {

constexpr Estimate kNull{NAN, 0, NAN, NAN};

// Each row is the bin, and then its values in the listed key columns.
TextRows rows_of(const BinTable& bins, std::uint64_t id, std::size_t columns) {
  TextRows rows(bins.size());
  for (std::size_t bin = 0; bin < rows.size(); ++bin) {
    rows[bin].emplace_back(fmt::format("{}:{}", id, bin));
    for (std::size_t column = 0; column < columns; ++column)
      rows[bin].emplace_back(bins.value(bin, column));
  }
  return rows;
}

// The expansions of running queries, by a hash of their arguments: a rescan must give the same
// bins.
std::map<std::uint64_t, std::weak_ptr<const BinTable>> open_expansions;

std::uint64_t id_of(const CoreQuestion& question, const std::vector<std::string>& columns,
                    bool grouped) {
  const std::string arguments =
      fmt::format("{} {} {} {}", question.confidence, question.at != nullptr ? *question.at : 0,
                  grouped, fmt::join(columns, std::string_view("\0", 1)));
  return XXH3_64bits_withSeed(question.sketch.data, question.sketch.size,
                              XXH3_64bits(arguments.data(), arguments.size()));
}

}  // namespace

extern "C" {

bool core_bins(CoreQuestion question, CoreTexts columns, bool grouped, CoreObject** expansion,
               CoreObject** made) {
  return guarded([&] {
    const std::vector<std::string> names = strings(columns);
    const std::uint64_t id = id_of(question, names, grouped);
    const auto found = open_expansions.find(id);
    auto shared = found != open_expansions.end() ? found->second.lock() : nullptr;
    if (!shared) {
      shared.reset(new BinTable(snapshot_for(question), names, grouped, question.confidence),
                   [id](const BinTable* closed) {
                     open_expansions.erase(id);
                     delete closed;
                   });
      open_expansions[id] = shared;
    }
    *expansion = box(shared);
    *made = box(rows_of(*shared, id, names.size()));
  });
}

bool core_estimate(uint64_t expansion, const uint64_t* bins, size_t count, CoreText metric,
                   bool average, double answer[3]) {
  return guarded([&] {
    const auto found = open_expansions.find(expansion);
    if (found == open_expansions.end())
      throw UsageError("bins last only for the query that calls subsum_bins; store the sketch");
    const auto table = found->second.lock();
    const std::span chosen(bins, count);
    const Estimate result = metric.data == nullptr ? table->count(chosen)
                            : average ? table->avg(view(metric), chosen).value_or(kNull)
                                      : table->sum(view(metric), chosen).value_or(kNull);
    std::ranges::copy(std::array{result.value, result.low, result.high}, answer);
  });
}
}

}  // namespace subsum::postgres
