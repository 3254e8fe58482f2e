#include <fmt/format.h>
#include <xxhash.h>

#include <algorithm>

#include "classic/state.h"
#include "sketch/keys/key_hash.h"

namespace subsum::detail {

std::size_t TextHash::operator()(std::string_view text) const {
  return XXH3_64bits_withSeed(text.data(), text.size(), process_secret());
}

void check_weight(double weight) {
  if (is_in_range(weight)) return;
  throw Error(fmt::format("a weight must be a number from -1e100 to 1e100, not {}", weight));
}

}  // namespace subsum::detail

namespace subsum::classic {

Summary::Summary(std::unique_ptr<detail::SummaryState> state) : state_(std::move(state)) {}
Summary::Summary(Summary&& other) noexcept = default;
Summary& Summary::operator=(Summary&& other) noexcept = default;
Summary::~Summary() = default;

void Summary::update(std::string_view key) { state_->update(key); }

std::vector<Bin> Summary::counts() const {
  std::vector<Bin> bins = state_->counts();
  std::ranges::sort(bins, [](const Bin& left, const Bin& right) {
    return left.count != right.count ? left.count > right.count : left.key < right.key;
  });
  return bins;
}

double Summary::count(const Predicate& matches) const {
  double sum = 0;
  for (const Bin& bin : counts()) sum += matches(bin.key) ? bin.count : 0;
  return sum;
}

}  // namespace subsum::classic
