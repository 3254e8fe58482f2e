#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cfloat>
#include <charconv>
#include <cmath>
#include <utility>

#include "base/text/names.h"
#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "shaping/column_step.h"
#include "sql/bind/types/calls.h"

namespace subsum::detail::sql {
namespace {

class RowShaper : public Shaper {
 public:
  explicit RowShaper(const RowPlan& plan) : plan_(plan), notes_(plan.notes) {
    if (plan.filter) {
      filter_.emplace(plan.filter, database_, printer_);
      plain_filter_.emplace(case_of({plan.filter, integer_constant(1), integer_constant(0)}),
                            database_, printer_);
    }
    list_computed(plan.filter);
    for (const ExprPtr& expr : plan.derived) {
      const bool is_key = outputs_.size() < plan.text_outputs;
      Output& output = outputs_.emplace_back();
      if (!expr) continue;
      list_computed(expr);
      if (!is_key || (expr->type.kind == Type::kBoolean && !expr->type.is_spelled)) {
        output.step.emplace(expr, database_, printer_);
        output.function.emplace(expr, database_, printer_);
      } else if (expr->op != Expr::kColumn || expr->source != RowPlan::kText) {
        output.function.emplace(expr, database_, printer_);
      }
    }
  }

  void start(std::span<const Column<std::string_view>> texts,
             std::span<const Column<double>> numbers, std::span<const std::vector<Unread>> unread,
             std::size_t count, TextArena& arena) override {
    batch_ = {texts, as_spelled(numbers, count), unread, count};
    arena_ = &arena;
    for (const std::vector<std::size_t>& columns : plan_.divisions) {
      batch_.is_real.push_back(
          std::ranges::count_if(columns, [&](std::size_t at) { return has_fractions(at); }) > 0);
    }
    std::erase_if(computed_, [&](std::size_t column) {
      if (!has_value(column, [](double value) { return std::abs(value) >= 0x1p53; })) return false;
      notes_.push_back(
          fmt::format("column {} has numbers of over 15 digits, which arithmetic rounds; CAST it "
                      "AS INTEGER to keep them",
                      excerpt(plan_.numbers[column])));
      return true;
    });
  }

  const Column<double>* filter(std::vector<Failure>& failures) override {
    if (!filter_) return nullptr;
    return &run(*filter_, *plain_filter_, all_rows_, failures);
  }

  Values derived(std::size_t position, std::span<const std::uint8_t> wanted,
                 std::vector<Failure>& failures) override {
    auto& [step, function, texts] = outputs_[position];
    if (!step && !function) return {.texts = &batch_.texts[plan_.derived[position]->index]};
    if (step) {
      const Column<double>& numbers = run(*step, *function, wanted, failures);
      if (position >= plan_.text_outputs) return {.numbers = &numbers};
      texts.nulls = numbers.nulls;
      for (std::size_t row = 0; row < batch_.count; ++row)
        texts.values[row] = spell_boolean(numbers.values[row] != 0);
      return {.texts = &texts};
    }
    const Locale locale(plan_.zone, plan_.notation);
    for (std::size_t row = 0; row < batch_.count; ++row) {
      if (wanted[row] == 0) continue;
      const auto& [value, failure, is_error] = function->at(batch_, row);
      texts.set(row, spelled(value));
      if (failure) failures.push_back({row, failure, is_error});
    }
    return {.texts = &texts};
  }

  std::vector<std::string> take_notes() override { return std::exchange(notes_, {}); }

 private:
  // A key that is just an input column has neither a step nor a function.
  struct Output {
    std::optional<ColumnStep> step;
    std::optional<RowFunction> function;
    Column<std::string_view> texts;
  };

  // A 32-bit 0.1 is the key 0.1, so it must also compare as that, and not as 0.100000001.
  std::span<const Column<double>> as_spelled(std::span<const Column<double>> numbers,
                                             std::size_t count) {
    const auto is_single = [&](const std::string& name) {
      return find_name(plan_.declared.singles, name).has_value();
    };
    if (std::ranges::none_of(plan_.numbers, is_single)) return numbers;
    respelled_.assign(numbers.begin(), numbers.end());
    for (std::size_t column = 0; column < numbers.size(); ++column) {
      if (!is_single(plan_.numbers[column])) continue;
      for (double& value : std::span(respelled_[column].values).first(count)) {
        if (std::abs(value) > FLT_MAX || static_cast<float>(value) != value) continue;
        std::array<char, 24> digits;
        const char* end =
            std::to_chars(digits.begin(), digits.end(), static_cast<float>(value)).ptr;
        value = to_double({digits.data(), end});
      }
    }
    return respelled_;
  }

  void list_computed(const ExprPtr& expr) {
    for_each_part(expr, [&](const ExprPtr& part) {
      for (const ExprPtr& operand : part->arguments) {
        const Expr* const leaf = number_leaf_in(*operand);
        if (part->type.kind == Type::kInteger && leaf != nullptr) computed_.push_back(leaf->index);
      }
    });
  }

  template <typename Test>
  [[nodiscard]] bool has_value(std::size_t column, Test test) const {
    const auto& [values, nulls] = batch_.numbers[column];
    for (std::size_t row = 0; row < batch_.count; ++row) {
      if (test(values[row]) && nulls[row] == 0) return true;
    }
    return false;
  }

  // As 7.0 and 7.00 do.
  [[nodiscard]] bool shows_a_point(std::size_t text) const {
    const auto& [values, nulls] = batch_.texts[text];
    for (std::size_t row = 0; row < batch_.count; ++row) {
      const std::string_view value = nulls[row] == 0 ? values[row] : "";
      if (std::ranges::count(value, '.') > 0 && number_style_of(value) != NumberStyle::kText)
        return true;
    }
    return false;
  }

  // In a query a column with any fraction is real. Here the first rows have to show that.
  bool has_fractions(std::size_t column) {
    RowPlan::Wholeness& known = plan_.wholeness[column];
    if (known.has_fractions && !known.was_whole) return true;
    if (has_value(column, [](double value) { return value != std::trunc(value); }) ||
        (known.text && shows_a_point(*known.text)))
      known.has_fractions = true;
    if (!known.has_fractions && has_value(column, [](double /*value*/) { return true; }))
      known.was_whole = true;
    if (known.has_fractions && known.was_whole) {
      throw Error(
          fmt::format("column {0} began with integers, which / divides without a fraction, and now "
                      "has fractions; multiply it by 1.0 first, or divide with //",
                      excerpt(plan_.numbers[column])));
    }
    return known.has_fractions;
  }

  // A failure does not matter where the rest decides, as in `x = 'none' OR CAST(x AS REAL) > 1`.
  // Where the result is NULL, the plain way says whether it does.
  const Column<double>& run(ColumnStep& step, RowFunction& plain,
                            std::span<const std::uint8_t> wanted, std::vector<Failure>& failures) {
    const Locale locale(plan_.zone, plan_.notation);
    const Column<double>& result = step.run(batch_, wanted, failures);
    std::erase_if(failures, [&](const Failure& failure) { return result.nulls[failure.row] == 0; });
    for (Failure& failure : failures)
      failure.is_error = failure.is_error && plain.at(batch_, failure.row).is_error;
    return result;
  }

  [[nodiscard]] std::optional<std::string_view> spelled(const Cell& value) const {
    if (is_null(value)) return std::nullopt;
    if (const auto* text = std::get_if<std::string>(&value)) return arena_->copy(*text);
    const auto* real = std::get_if<double>(&value);
    return arena_->copy(real != nullptr ? spell_real(*real) : text_in(value));
  }

  const RowPlan& plan_;
  std::vector<std::string> notes_;
  Budget budget_{{}};
  Database database_{budget_};
  Printer printer_{database_};
  std::optional<ColumnStep> filter_;
  std::optional<RowFunction> plain_filter_;
  std::deque<Output> outputs_;
  std::vector<std::size_t> computed_;  // The number columns in integer arithmetic.
  const std::vector<std::uint8_t> all_rows_ = std::vector<std::uint8_t>(kBatchRows, 1);
  std::vector<Column<double>> respelled_;
  RawBatch batch_;
  TextArena* arena_ = nullptr;
};

}  // namespace

std::unique_ptr<Shaper> RowPlan::new_shaper() const { return std::make_unique<RowShaper>(*this); }

}  // namespace subsum::detail::sql
