#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "subsum/settings.h"

namespace subsum {

/// A sketch in the making, from rows, from other sketches, or from the work of several workers. It
/// keeps its whole workspace until `finish`, so the bins are cut to their limit only once.
///
/// Settings with keys build a sketch with those columns. Settings without keys merge sketches: the
/// first one gives the columns, unless `key` or `sum` keeps fewer, and the result has the largest
/// bin limit unless `bins` is set. A merge is balanced unless `reduction` is set or the first
/// sketch is a Misra-Gries one.
class Accumulator {
 public:
  /// `worker` tells the workers of one job apart, with numbers such as a stage and a partition.
  /// Different workers draw independently from one seed, even on equal rows. Leave it empty for the
  /// accumulator that finishes. Invalid settings are a UsageError, here or at the first merge.
  explicit Accumulator(Settings settings = {}, std::span<const std::uint64_t> worker = {});

  /// The sketch to add rows to. Throws UsageError if the columns are not known yet.
  Sketch& sketch();

  /// These add the rows that the argument summarises. Memory does not grow with their number.
  void merge(const Sketch& other);
  void merge(const Accumulator& other);

  /// Roughly the bytes of memory that it holds, for a host that limits memory.
  [[nodiscard]] std::size_t memory() const;

  /// The state, to send to another worker. It has every bin, or at most `bins_factor` times as many
  /// as the finished sketch. It is not a .subsum file, but later releases read it too, since a
  /// host may keep it in a checkpoint.
  [[nodiscard]] std::string to_bytes(std::optional<std::size_t> bins_factor = {}) const;

  /// Reads such a state, or a .subsum file. Throws Error if the bytes are damaged.
  static Accumulator from_bytes(std::string_view bytes);

  /// The result so far. Throws UsageError if there was nothing to merge.
  [[nodiscard]] Sketch finish() const&;
  [[nodiscard]] Sketch finish() &&;

  /// Notes for a user on the answers that were exact in all the sketches that it has been given,
  /// and will not be once the result is stored.
  [[nodiscard]] std::vector<std::string> losses() const;

 private:
  void add(const Sketch& other, bool is_finished);
  [[nodiscard]] const Sketch& started() const;

  Settings settings_;
  std::optional<Sketch> sketch_;

  // The margins that were whole in every sampled sketch so far, by name. Empty if none was sampled.
  std::optional<std::vector<std::string>> whole_in_parts_;
};

}  // namespace subsum
