#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

#include "base/column.h"
#include "sketch/state/key_profile.h"

namespace subsum::detail {

/// What the key columns hold in the rows that a filter leaves out. A query that follows needs it to
/// give each column the type of all its rows. Memory is bounded, and the result does not depend on
/// the order of the rows or on how they are shared between threads.
class LeftOutKeys {
 public:
  /// Adds some ascending rows of the key column at position `key`.
  void add(std::size_t key, const Column<std::string_view>& column,
           std::span<const std::uint32_t> rows);

  void add(const LeftOutKeys& other);

  /// By the position of the key column.
  [[nodiscard]] std::map<std::size_t, KeyProfile> profiles() const;

 private:
  // The distinct values, or the shortest ones if there are too many.
  class ShortestValues {
   public:
    void add(std::string_view value);
    [[nodiscard]] std::vector<std::string> sorted() const;

   private:
    struct Hash {
      using is_transparent = void;  // NOLINT(readability-identifier-naming): the standard's name.
      std::size_t operator()(std::string_view value) const;
    };

    static constexpr std::size_t kMostValues = 16'384;
    static constexpr std::size_t kLongestValue = 100;

    std::unordered_set<std::string, Hash, std::equal_to<>> values_;
    std::string limit_ = std::string(kLongestValue + 1, '\0');  // Only values before it are kept.
  };

  struct Key {
    KeyProfile profile;
    ShortestValues values;
  };

  std::map<std::size_t, Key> keys_;
};

}  // namespace subsum::detail
