#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "subsum/accumulator.h"

namespace subsum {

/// The Accumulator of one of a host's many groups. All the groups in a process that have a budget
/// share it. The rows and sketches that find no room wait in a temporary file, and are added when
/// the group's result is asked for, so the budget costs no accuracy.
class Group {
 public:
  /// `settings` and `worker` are as for Accumulator, and the settings must be valid. `budget` is in
  /// bytes. A few groups, two for each core, may fill their workspaces whatever it is.
  Group(std::shared_ptr<const Settings> settings, std::vector<std::uint64_t> worker,
        std::optional<std::size_t> budget);

  /// It has no budget.
  explicit Group(Accumulator accumulator);

  /// Adds the bytes of a .subsum file. If they must wait, so does any error in them.
  void merge(std::string_view sketch);
  void merge(const Group& other);

  /// With all that has waited. What is added to it directly is outside the budget.
  Accumulator& accumulator();

  /// The same, for reading. It lasts through later changes to the group.
  [[nodiscard]] std::shared_ptr<const Accumulator> whole() const;

  /// The bytes of the result so far, as a .subsum file.
  [[nodiscard]] std::string finish() const;

  /// Roughly the bytes of memory that it holds.
  [[nodiscard]] std::size_t memory() const;

  Group(const Group& other);
  Group& operator=(const Group&) = delete;
  ~Group();

 private:
  friend class BatchAdder;
  struct State;

  // These take valid rows: a whole batch, or one row of it.
  void update(const Batch& batch);
  void update(const Batch& batch, std::size_t row);
  [[nodiscard]] Schema schema() const;

  std::unique_ptr<State> state_;
};

}  // namespace subsum
