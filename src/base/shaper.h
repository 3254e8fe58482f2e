#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/column.h"
#include "base/text/notation.h"
#include "base/text/text_arena.h"

// How the readers use SQL on raw rows, without depending on the library that has it.
namespace subsum::detail {

/// Works out the filter and the derived columns for batches of rows, on one thread at a time.
class Shaper {
 public:
  /// Numbers for a metric, and else texts.
  struct Values {
    const Column<double>* numbers = nullptr;
    const Column<std::string_view>* texts = nullptr;
  };

  /// A row on which an expression gave NULL since it could not read a value.
  struct Failure {
    std::size_t row;
    std::shared_ptr<const std::string> message = {};
    bool is_error = false;       ///< If not, the value was only compared.
    std::string_view word = {};  ///< In place of a message, if it was compared with a number.
  };

  virtual ~Shaper() = default;

  /// Starts on a batch, with the columns that its ShapingPlan names. It borrows them, and the
  /// arena. What the other methods return is valid until the next batch. They throw Error if no
  /// row is to blame.
  virtual void start(std::span<const Column<std::string_view>> texts,
                     std::span<const Column<double>> numbers,
                     std::span<const std::vector<Unread>> unread, std::size_t count,
                     TextArena& arena) = 0;

  /// 0 where the filter is false. A null pointer if there is no filter.
  virtual const Column<double>* filter(std::vector<Failure>& failures) = 0;

  /// The derived column for one of the plan's `outputs`. Rows that `wanted` marks 0 may be left
  /// out.
  virtual Values derived(std::size_t output, std::span<const std::uint8_t> wanted,
                         std::vector<Failure>& failures) = 0;

  virtual std::vector<std::string> take_notes() = 0;
};

/// What a Shaping does for one sketch. Safe to share between threads.
class ShapingPlan {
 public:
  /// Where one of the sketch's columns comes from.
  struct Output {
    bool is_derived;
    std::size_t input;  ///< If not: its position among the texts, or the numbers for a metric.
  };

  virtual ~ShapingPlan() = default;

  [[nodiscard]] virtual std::unique_ptr<Shaper> new_shaper() const = 0;

  /// The input columns to read.
  std::vector<std::string> texts;
  std::vector<std::string> numbers;

  std::vector<Output> outputs;            ///< For the wanted texts, and then the wanted numbers.
  std::vector<std::size_t> filter_texts;  ///< The positions of the texts that the filter reads.
};

/// What the input's schema says of its columns. Text files have no schema.
struct DeclaredTypes {
  std::vector<std::string> numbers;
  std::vector<std::string> spelled;  ///< Times and the like, which are read only as text.
  std::vector<std::string> reals;    ///< Floats and decimals, even if their values are whole.
  std::vector<std::string> singles;  ///< Those of 32 bits.
};

/// What a public Shaping holds.
class ShapingRules {
 public:
  virtual ~ShapingRules() = default;

  [[nodiscard]] virtual bool derives(std::string_view name) const = 0;

  /// Throws UsageError if the SQL makes no sense.
  [[nodiscard]] virtual std::shared_ptr<const ShapingPlan> plan(
      std::span<const std::string> wanted_texts, std::span<const std::string> wanted_numbers,
      const DeclaredTypes& declared, const TimeZone& zone, Notation notation) const = 0;

  /// For a sketch's recipe, as in StoredRecipe. There is a definition for every derived column.
  std::string filter;
  std::uint32_t filter_digest = 0;
  std::vector<std::string> derive;
  std::map<std::string, std::uint32_t> definitions;
};

}  // namespace subsum::detail
