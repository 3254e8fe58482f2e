#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "subsum/batch.h"
#include "subsum/error.h"

namespace subsum {

namespace detail {
class Engine;
struct Access;
}  // namespace detail

/// The columns of a sketch. Within each list, names must differ in more than letter case.
struct Schema {
  std::vector<std::string> keys;          ///< The columns to filter and group by: at least one.
  std::vector<std::string> metrics = {};  ///< The summed columns. Rows are always counted too.

  friend bool operator==(const Schema&, const Schema&) = default;
};

struct Options {
  /// The most bins that a snapshot or a stored sketch holds. Four times the bins halve the error
  /// on an arbitrary filter. While the distinct keys fit, every answer is exact.
  std::size_t bins = 4096;

  /// The most bins held in memory while rows arrive: at least twice `bins`. It sets the memory
  /// used, and not the stored size. A larger one lowers the error of GROUP BY answers and slows
  /// updates. The default is 32 times `bins`, at most 65,536, but never under 4 times `bins`.
  std::optional<std::size_t> workspace = std::nullopt;

  /// The same seed and rows give the same sketch, however the rows are cut into batches.
  /// Sketches of different data may share a seed. The default is a fresh one.
  std::optional<std::uint64_t> seed = std::nullopt;
};

/// Summarises a stream of rows in bounded memory. Take a `Snapshot` to ask it questions.
///
/// Memory follows the contents, up to the workspace. Const methods may run on several threads at
/// once; the others need exclusive access. A method that throws `Error` changes nothing.
class Sketch {
 public:
  explicit Sketch(Schema schema, const Options& options = {});
  Sketch(const Sketch& other);
  Sketch(Sketch&& other) noexcept;
  Sketch& operator=(const Sketch& other);
  Sketch& operator=(Sketch&& other) noexcept;
  ~Sketch();

  /// Adds one row. A metric is NULL or a number of magnitude at most 1e100; NaN is refused.
  void update(std::span<const Value> key, std::span<const std::optional<double>> metrics = {});
  void update(std::initializer_list<Value> key,
              std::initializer_list<std::optional<double>> metrics = {});

  /// Adds rows as if one by one, several times faster.
  void update(const Batch& batch);

  /// Adds the rows that `other` summarises. The schemas must be equal. The result has the larger
  /// of the two bin limits, in whichever order they are merged.
  void merge(const Sketch& other);

  /// Sets the bin limit. Raising it does not bring back keys that were already sampled away.
  void resize(std::size_t bins);

  [[nodiscard]] const Schema& schema() const;
  [[nodiscard]] std::size_t bins() const;
  [[nodiscard]] std::size_t workspace() const;
  [[nodiscard]] std::uint64_t seed() const;
  [[nodiscard]] std::uint64_t rows() const;

 private:
  friend struct detail::Access;
  explicit Sketch(std::unique_ptr<detail::Engine> engine);

  std::unique_ptr<detail::Engine> engine_;
};

}  // namespace subsum
