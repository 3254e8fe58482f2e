#pragma once

#include <cassert>
#include <optional>
#include <span>

#include "sketch/state/coded_contents.h"

namespace subsum::detail {

/// One entry's numbers, in the lanes that its question needs. They are 0 in the others.
struct EntryNumbers {
  const Lane* lanes;
  std::size_t at;

  [[nodiscard]] double in(std::size_t lane, const Plane Lane::*plane) const {
    return (lanes[lane].*plane)[at];
  }
  [[nodiscard]] double estimate(std::size_t lane) const { return lanes[lane].estimate(at); }
  [[nodiscard]] const Variances& variances(std::size_t lane, DrawKind kind) const {
    return lanes[lane].variances[kind];
  }
};

/// A sketch's bins, then its margins' cells, and then its strata's values, all by column. The later
/// ones are NULL in the columns that they lack. Immutable.
class Entries {
 public:
  /// It keeps the ascending `columns`, which must include those of every margin. The bins must have
  /// their lane of sizes.
  Entries(CodedBins bins, std::span<const Margin> margins, const Strata& strata,
          std::span<const std::size_t> columns);

  [[nodiscard]] const CodedBins& bins() const { return bins_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool is_bin(std::uint32_t entry) const { return entry < bins_.size(); }

  /// With an id for every entry.
  [[nodiscard]] const CodedColumn& column(std::size_t position) const {
    assert(bins_.keys[position].ids.size() == size_);
    return bins_.keys[position];
  }

  [[nodiscard]] std::optional<std::string_view> value(std::size_t entry,
                                                      std::size_t position) const {
    const std::string_view text = column(position)[entry];
    return text.data() == nullptr ? std::nullopt : std::optional(text);
  }

  EntryNumbers operator[](std::uint32_t entry) const {
    return is_bin(entry) ? EntryNumbers{bins_.lanes.data(), entry}
                         : EntryNumbers{cells_.data(), entry - bins_.size()};
  }

 private:
  CodedBins bins_;
  Lanes cells_;
  std::size_t size_;
};

}  // namespace subsum::detail
