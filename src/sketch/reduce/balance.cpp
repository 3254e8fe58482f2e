#include "sketch/reduce/balance.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>

#include "base/system/tasks.h"
#include "sketch/reduce/balancer.h"
#include "sketch/reduce/sampling.h"

namespace subsum::detail {
namespace {

// The number of binary digits that probabilities are rounded to. That rounding is not balanced, so
// this heuristic makes it fine enough to leave only about 0.1% of the variance.
int bits_for(std::size_t items_per_pick) {
  return std::clamp(static_cast<int>(std::bit_width(items_per_pick)) + 1, 4, 14);
}

// One systematic rounding runs through all the blocks, so their chances add up to the target.
std::vector<Share> shares_of(const Blocks& blocks, std::span<const std::uint32_t> light,
                             std::span<const double> probabilities, std::size_t target,
                             Random& random) {
  const int bits = bits_for(light.size() / target);
  std::uint64_t left = std::uint64_t{target} << bits;
  double reached = 1 - random.uniform();
  std::vector<Share> shares;
  for (const std::vector<std::uint32_t>& positions : blocks.positions) {
    Share& share = shares.emplace_back(Share{{}, {}, bits, 0, reached});
    share.bins.reserve(positions.size());
    share.probabilities.reserve(positions.size());
    for (const std::uint32_t position : positions) {
      share.bins.push_back(light[position]);
      share.probabilities.push_back(probabilities[position]);
      reached += probabilities[position] * (1 << bits);
    }
    share.chances = shares.size() == blocks.positions.size()
                        ? left
                        : std::min(left, static_cast<std::uint64_t>(reached));
    left -= share.chances;
    reached -= std::floor(reached);
  }
  return shares;
}

// The errors of a slice that several blocks have parts of add up. Any other slice has just one.
Imbalances united(std::span<const BlockSample> samples, std::size_t undivided_column) {
  std::optional<Imbalances> all;
  for (const BlockSample& sample : samples) add_imbalances(all, sample.imbalances, false);
  for (auto& [columns, squares] : all.value()) {
    if (columns.first != undivided_column && columns.second != undivided_column) continue;
    for (std::size_t lane = 0; lane < squares.size(); ++lane) {
      squares[lane] = 0;
      for (const BlockSample& sample : samples)
        squares[lane] = std::max(squares[lane], sample.imbalances.at(columns)[lane]);
    }
  }
  return std::move(all).value();
}

}  // namespace

std::vector<std::uint32_t> balanced_sample(Contents& contents, std::span<const std::uint32_t> light,
                                           std::span<const double> probabilities,
                                           std::size_t target, Effort effort,
                                           std::optional<std::size_t> block_count) {
  assert(light.size() == probabilities.size());
  assert(target > 0 && are_probabilities_for(probabilities, target));
  const Blocks blocks = in_blocks(contents.bins.keys, contents.schema.keys.size(), light,
                                  block_count.value_or(target / kPicksInBlock));
  const std::vector<Share> shares =
      shares_of(blocks, light, probabilities, target, contents.random);
  const std::uint64_t seed = contents.random.next();
  std::vector<BlockSample> samples(shares.size());
  for_each_task(shares.size(), light.size(), [&](std::size_t block) {
    Random random(seed);
    random.mix(block);
    samples[block] = sample_of(contents, shares[block], random, effort);
  });
  add_imbalances(contents.imbalances, united(samples, blocks.column), false);

  // The undecided chances add up to whole picks, and a systematic sample takes those.
  const std::uint64_t certain = std::uint64_t{1} << shares.front().bits;
  std::uint64_t reached = contents.random.below(certain);
  std::vector<std::uint32_t> picked;
  picked.reserve(target);
  for (std::size_t block = 0; block < samples.size(); ++block) {
    for (const std::uint32_t position : samples[block].picked)
      picked.push_back(blocks.positions[block][position]);
    for (const auto& [position, chance] : samples[block].undecided) {
      reached += chance;
      if (reached >= certain) picked.push_back(blocks.positions[block][position]);
      reached %= certain;
    }
  }
  return picked;
}

}  // namespace subsum::detail
