#pragma once

#include <filesystem>
#include <string_view>

#include "sketch/state/coded_contents.h"
#include "store/envelope.h"

namespace subsum::detail {

/// A sketch that stays as its file has it, apart from its outline. Its bins and margins are
/// decoded, and checked, each time that they are asked for.
class StoredSketch {
 public:
  /// Throws Error as `from_bytes` does, for all but a fault in those. `decode` puts the name in its
  /// messages.
  StoredSketch(std::string_view bytes, std::string name);

  /// Its profiles have every kind only for the columns whose names may mean a time bucket.
  Outline outline;

  [[nodiscard]] std::size_t bins() const { return bins_; }

  /// The shape of each margin, and whether it is whole.
  [[nodiscard]] const std::vector<std::pair<MarginShape, bool>>& margins() const {
    return margins_;
  }

  /// Decodes the margins of some columns, and the bins with their values in others. With none of
  /// those, it has no bins. Both lists are ascending.
  [[nodiscard]] CodedContents decode(std::span<const std::size_t> of_margins,
                                     std::span<const std::size_t> of_bins) const;

 private:
  StoredSketch(const Body& body, std::string_view bytes, std::string name);

  std::string bytes_;
  std::string name_;
  std::size_t bins_ = 0;
  std::vector<std::pair<MarginShape, bool>> margins_;
};

/// Reads all of a body. Throws Error for a partial state.
Contents read_finished(const Body& body);

/// Loads a file as `load` does.
StoredSketch load_stored(const std::filesystem::path& path);

}  // namespace subsum::detail
