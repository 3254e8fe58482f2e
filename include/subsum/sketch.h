#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <map>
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

/// Makes a row count half as much for every half-life that it is old.
struct Decay {
  std::string time;  ///< The name of the input column that has the rows' times.
  Duration half_life;

  friend bool operator==(const Decay&, const Decay&) = default;
};

/// The columns of a sketch. Within each list, names must differ in more than letter case.
struct Schema {
  std::vector<std::string> keys;          ///< The columns to filter and group by: at least one.
  std::vector<std::string> metrics = {};  ///< The summed columns. Rows are always counted too.

  std::optional<Decay> decay = std::nullopt;

  /// The zone of time buckets, and of times without an offset: a name such as "Europe/Berlin", or
  /// an offset such as "+05:30". Empty for UTC.
  std::string time_zone = {};

  friend bool operator==(const Schema&, const Schema&) = default;
};

/// Throws an Error that describes both schemas, unless sketches with them can be merged.
void check_mergeable(const Schema& first, const Schema& second);

/// How bins are dropped when there are too many.
enum class Reduction : std::uint8_t {
  kBalanced,   ///< Unbiased, and chosen to preserve the totals of groups.
  kSplitting,  ///< Unbiased, by pivotal sampling. Faster, with several times the error on groups.
  kPriority,   ///< Unbiased, by priority sampling. Groups do not add up to the total.

  /// Biased and deterministic, for counts alone. Estimates are too low, each key's by at most
  /// rows / (bins + 1), and intervals are certain.
  kMisraGries,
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

  /// The smallest share of the total, such as 0.001, that a key needs to be sure of a bin. The
  /// sketch then keeps only as many bins as that takes, up to `bins`, even if more keys would fit.
  std::optional<double> resolution = std::nullopt;

  Reduction reduction = Reduction::kBalanced;

  /// The most cells of margins that are kept beside the bins. A margin is the totals for the values
  /// of one key column, or of a pair, and answers the questions that read only those. The default
  /// is half of the bins, and 0 keeps none.
  std::optional<std::size_t> margins = std::nullopt;

  /// Key columns whose values each get a share of the bins, however rare they are. With S such
  /// strata, one with up to bins / 2S keys is exact. Past bins / 16 strata, the rest share one.
  std::vector<std::string> stratify = {};

  /// Margins to keep beside the usual ones, each such as "time:hour+path+status": key columns, with
  /// times in any coarser bucket. Each has room for 4 times the bins, and at least 16,384 cells.
  /// Past that it keeps all the cells of the heaviest values of its largest column.
  std::vector<std::string> exact = {};
};

/// How a sketch's rows were made from an `Input`. It is empty for rows that were added directly.
struct Recipe {
  /// The SQL of each filter that some of its input went through; empty text for none.
  std::vector<std::string> filters;

  std::vector<std::string> derive;  ///< Each is NAME=EXPR.

  /// The members of `ReadOptions` that were set, by name. A flag is "true" or "false".
  std::map<std::string, std::string> reading;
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

  /// Adds one row. A metric is NULL or a number of magnitude at most 1e100; NaN is refused. A
  /// sketch with decay needs the row's time, and times may come in any order. One that is more
  /// than a day after the machine's clock is refused.
  void update(std::span<const Value> key, std::span<const std::optional<double>> metrics = {},
              const std::optional<Time>& time = std::nullopt);
  void update(std::initializer_list<Value> key,
              std::initializer_list<std::optional<double>> metrics = {},
              const std::optional<Time>& time = std::nullopt);

  /// Adds rows as if one by one, but faster.
  void update(const Batch& batch);

  /// Adds the rows that `other` summarises. It must have the same columns, in any order. The result
  /// has the larger bin limit, the exact margins that both can give, the larger margins and the
  /// smaller resolution, or no resolution if either has none. It keeps this one's reduction, and
  /// its strata if it has any. Biased and unbiased estimates cannot be mixed. Throws Error if the
  /// two certainly share rows, or derive a column differently.
  void merge(const Sketch& other);

  /// Sets the bin limit. Raising it does not bring back keys that were already sampled away.
  void resize(std::size_t bins);

  [[nodiscard]] const Schema& schema() const;

  /// The options in force, with the workspace and the seed filled in.
  [[nodiscard]] Options options() const;

  [[nodiscard]] Recipe recipe() const;

  /// The time of the newest row, if the sketch has decay and rows.
  [[nodiscard]] std::optional<Time> newest() const;

  /// The number of rows, without decay.
  [[nodiscard]] std::uint64_t rows() const;

  /// The number of bad rows that were skipped when its files were read.
  [[nodiscard]] std::uint64_t skipped_rows() const;

 private:
  friend struct detail::Access;
  explicit Sketch(std::unique_ptr<detail::Engine> engine);

  std::unique_ptr<detail::Engine> engine_;
};

}  // namespace subsum
