#pragma once

#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <span>
#include <system_error>
#include <utility>

namespace subsum::detail {

/// The SplitMix64 generator. Unlike the standard distributions, its draws are the same on every
/// platform, and its whole state is one word that can be stored with a sketch.
class Random {
 public:
  explicit Random(std::uint64_t state) : state_(state) {}

  std::uint64_t next() {
    state_ += 0x9e3779b97f4a7c15;
    std::uint64_t bits = (state_ ^ (state_ >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
  }

  /// Uniform on (0, 1].
  double uniform() {
    return static_cast<double>(static_cast<std::int64_t>(next() >> 11) + 1) * 0x1p-53;
  }

  /// Uniform on [0, bound), with a bias of at most bound / 2^64.
  std::uint64_t below(std::uint64_t bound) {
    return static_cast<std::uint64_t>((static_cast<__uint128_t>(next()) * bound) >> 64);
  }

  template <typename T>
  void shuffle(std::span<T> items) {
    for (std::size_t left = items.size(); left > 1; --left) {
      std::swap(items[left - 1], items[below(left)]);
    }
  }

  /// Mixes `data` into the state, so that generators with one seed diverge on different data.
  void mix(std::uint64_t data) { state_ = Random(next() ^ data).next(); }

  [[nodiscard]] std::uint64_t state() const { return state_; }

 private:
  std::uint64_t state_;
};

inline std::uint64_t fresh_seed() {
  std::uint64_t seed = 0;
  if (getentropy(&seed, sizeof seed) != 0) throw std::system_error(errno, std::generic_category());
  return seed;
}

}  // namespace subsum::detail
