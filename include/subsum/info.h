#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "subsum/snapshot.h"

namespace subsum {

/// What `subsum info` shows. `Sketch` and `Snapshot` say what each member means.
struct Info {
  explicit Info(const Sketch& sketch);

  /// Faster, if a snapshot of the sketch as it is now is at hand.
  Info(const Sketch& sketch, const Snapshot& snapshot);

  /// NULL, a flag, a count, a seed, a real number, text or a list of names.
  using Field = std::variant<std::monostate, bool, std::int64_t, std::uint64_t, double, std::string,
                             std::vector<std::string>>;

  /// The same facts under the names that every front end shows, in order. Later releases may add
  /// fields, so look them up by name.
  [[nodiscard]] std::vector<std::pair<std::string, Field>> fields() const;

  Schema schema;
  Options options;
  std::uint64_t rows;
  std::uint64_t skipped_rows;
  std::size_t bins_used;
  bool exact;
  double threshold;
  std::optional<Time> newest;
  std::vector<double> sums;  ///< The exact total of each metric.

  std::vector<std::string> key_names;  ///< As questions use them; see `Snapshot::schema`.

  std::size_t margin_limit;  ///< `Options::margins`, with its default filled in.

  /// The key columns, alone or together, on which every answer is exact though the bins are not. A
  /// time that is kept more coarsely than its key has its bucket, as in "ts:day".
  std::vector<std::vector<std::string>> exact_margins;

  /// The margins of several columns, and those of `Options::exact`, that have only the heaviest
  /// values of one column: such as "path+status by path".
  std::vector<std::string> lists;

  std::size_t strata;  ///< The values that have a stratum of their own.

  /// What its owner should know, such as that some values have no stratum of their own.
  std::vector<std::string> notes;

  Recipe recipe;
  std::size_t sources;  ///< The files and pipes whose content it remembers.
};

/// The fields as the command prints them. The seed is a string, since JSON readers round numbers.
std::string to_json(const Info& info);

}  // namespace subsum
