#pragma once

#include <memory>
#include <span>

#include "subsum/group.h"
#include "subsum/input.h"
#include "subsum/settings.h"

struct ArrowArray;
struct ArrowSchema;

namespace subsum {

/// Adds Arrow batches that it only borrows, as a database hands them to an aggregate. It reads
/// values as the readers of files do. Immutable, so threads may share it.
class BatchAdder {
 public:
  /// `keys` and `metrics` are structs, whose fields are those columns under their own names: a key
  /// named "ts:hour" is put in buckets. There need be no `metrics`. With decay, the field that
  /// `Settings::time` names gives the times and is not a column. If there is none, a key such as
  /// "ts:hour" gives them for "ts".
  ///
  /// Of `options`, it uses `dates`, `decimal` and `nan_is_null`. Throws UsageError for invalid
  /// settings, or a field of an unusable type.
  BatchAdder(const ArrowSchema& keys, const ArrowSchema* metrics, Settings settings,
             const ReadOptions& options = {});

  /// Those given, with the keys and metrics filled in.
  [[nodiscard]] const Settings& settings() const;

  /// `sketches` has one sketch for all the rows, or one for each row. They must have been made with
  /// `settings`. A bad row is an Error, after which only some of the rows have been added.
  void add(const ArrowArray& keys, const ArrowArray* metrics,
           std::span<Sketch* const> sketches) const;
  void add(const ArrowArray& keys, const ArrowArray* metrics, std::span<Group* const> groups) const;

 private:
  struct Plan;

  std::shared_ptr<const Plan> plan_;
};

}  // namespace subsum
