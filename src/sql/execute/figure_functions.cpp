// Arithmetic on figures, as SQL functions of their handles.

#include <algorithm>
#include <iterator>
#include <map>

#include "sql/bind/refusals.h"
#include "sql/execute/figures.h"
#include "sql/execute/groups/slack.h"

namespace subsum::detail::sql {
namespace {

using Figure = Figures::Figure;

constexpr Range kAnything{-HUGE_VAL, HUGE_VAL};
constexpr std::size_t kMostAlternatives = 32;

std::size_t number_of(const Cell& handle) { return static_cast<std::size_t>(integer_in(handle)); }
Cell handle_of(std::size_t number) { return static_cast<std::int64_t>(number); }

// A function of one or two numbers, with its derivatives and what is certain of its result.
struct Smooth {
  std::string_view name;
  double (*value)(double, double);
  std::array<double, 2> (*derivatives)(double, double);
  Range (*certain)(Range, Range);
};

Range product_range(Range left, Range right) {
  const auto times = [](double a, double b) { return a == 0 || b == 0 ? 0 : a * b; };
  const auto [low, high] = std::minmax({times(left.low, right.low), times(left.low, right.high),
                                        times(left.high, right.low), times(left.high, right.high)});
  return {low, high};
}

Range quotient_range(Range top, Range bottom) {
  if (bottom.low < 0 && bottom.high >= 0) return kAnything;
  if (bottom.low == bottom.high)
    return hull(exactly(top.low / bottom.low), exactly(top.high / bottom.low));
  // A low end of -0 must give the same infinity as one of 0.
  return product_range(top,
                       {1 / bottom.high, 1 / std::abs(bottom.low) * (bottom.low < 0 ? -1 : 1)});
}

Range not_negative(Range /*first*/, Range /*second*/) { return {0, HUGE_VAL}; }
Range any_range(Range /*first*/, Range /*second*/) { return kAnything; }

// The second argument of a logarithm is the natural logarithm of its base.
constexpr std::array kSmoothFunctions{
    Smooth{"+", [](double a, double b) { return a + b; },
           [](double, double) {
             return std::array{1.0, 1.0};
           },
           [](Range a, Range b) { return a + b; }},
    Smooth{"-", [](double a, double b) { return a - b; },
           [](double, double) {
             return std::array{1.0, -1.0};
           },
           [](Range a, Range b) { return a - b; }},
    Smooth{"*", [](double a, double b) { return a * b; },
           [](double a, double b) {
             return std::array{b, a};
           },
           product_range},
    Smooth{"/", [](double a, double b) { return b == 0 ? NAN : a / b; },
           [](double a, double b) {
             return std::array{1 / b, -a / b / b};
           },
           quotient_range},
    Smooth{"sqrt", [](double a, double) { return std::sqrt(a); },
           [](double a, double) {
             return std::array{0.5 / std::sqrt(a), 0.0};
           },
           not_negative},
    Smooth{"exp", [](double a, double) { return std::exp(a); },
           [](double a, double) {
             return std::array{std::exp(a), 0.0};
           },
           not_negative},
    Smooth{"log", [](double a, double b) { return a > 0 ? std::log(a) / b : NAN; },
           [](double a, double b) {
             return std::array{1 / a / b, 0.0};
           },
           any_range},
    Smooth{"power", [](double a, double b) { return std::pow(a, b); },
           [](double a, double b) {
             return std::array{b * std::pow(a, b - 1), std::pow(a, b) * std::log(a)};
           },
           [](Range a, Range b) {
             return a.low >= 0 || (b.low == 2 && b.high == 2) ? Range{0, HUGE_VAL} : kAnything;
           }},
};

class Arithmetic {
 public:
  explicit Arithmetic(Figures& figures) : figures_(figures) {}

  Cell smooth(std::string_view name, const Cell& left, const Cell& right) {
    const Smooth& function = *std::ranges::find(kSmoothFunctions, name, &Smooth::name);
    auto result = applied(function, number_of(left), number_of(right));
    if (!result) return {};
    const auto lefts = cases_of(left);
    const auto rights = cases_of(right);
    result->has_interval &= lefts.size() * rights.size() <= kMostAlternatives;
    for (std::size_t pair = 1; result->has_interval && pair < lefts.size() * rights.size();
         ++pair) {
      auto other = applied(function, lefts[pair / rights.size()], rights[pair % rights.size()]);
      if (other && other->has_interval)
        result->alternatives.push_back(number_of(figures_.add(*other)));
    }
    return figures_.add(std::move(*result));
  }

  // `shown` is the rounded value, as SQLite gives it.
  Cell rounded(const Cell& handle, const Cell& shown, std::int64_t digits) {
    if (is_null(shown)) return {};
    Figure result = following(handle);
    result.value = shown;
    result.rounded_to =
        std::pow(10.0, -static_cast<double>(std::clamp<std::int64_t>(digits, -30, 30)));
    return figures_.add(std::move(result));
  }

  Cell compared(const std::string& sign, const Cell& left, const Cell& right) {
    if (is_null(figures_.value(left)) || is_null(figures_.value(right))) return {};
    const auto holds = [&](double order) {
      return order == 0 ? sign.find('=') != std::string::npos
                        : sign.find(order < 0 ? '<' : '>') != std::string::npos;
    };
    const bool truth = holds(compare_cells(figures_.value(left), figures_.value(right), {}));
    const auto gap = figures_.interval(smooth("-", left, right));
    const bool is_decided = gap && holds(gap->low) == truth && holds(gap->high) == truth &&
                            (gap->low > 0 || gap->high < 0 || holds(0) == truth);
    return condition(truth_cell(truth), is_decided);
  }

  Cell condition(const Cell& truth, bool is_decided) {
    return figures_.add(
        {.value = truth, .has_interval = false, .is_decided = is_decided, .is_uncertain = true});
  }

  // `truth` is the result of AND, OR or NOT, as SQLite gives it. One decided operand with that
  // value is enough if it is `absorbing`.
  Cell combined(const Cell& truth, const Cell& absorbing, Arguments operands) {
    const auto is_decided = [&](const Cell& handle) {
      return is_null(handle) || figures_[handle].is_decided;
    };
    const auto absorbs = [&](const Cell& handle) {
      return !is_null(truth) && truth == absorbing && is_decided(handle) &&
             figures_.value(handle) == truth;
    };
    return condition(
        truth, std::ranges::all_of(operands, is_decided) || std::ranges::any_of(operands, absorbs));
  }

  Cell chosen(const Cell& test, const Cell& if_true, const Cell& if_false) {
    const bool is_true = number_in(figures_.value(test)).value_or(0) != 0;
    const Cell& taken = is_true ? if_true : if_false;
    const Cell& other = is_true ? if_false : if_true;
    if (is_null(figures_.value(taken))) return {};
    Figure result = following(taken);
    result.is_uncertain |= figures_[test].is_uncertain && result.certain.low == result.certain.high;
    if (!is_null(test) && !figures_[test].is_decided && !is_null(figures_.value(other))) {
      std::ranges::copy(cases_of(other), std::back_inserter(result.alternatives));
      result.certain = hull(result.certain, figures_[other].certain);
      result.is_uncertain = true;
      result.is_decided = false;
      result.has_interval &=
          figures_[other].has_interval && result.alternatives.size() < kMostAlternatives;
      if (!result.has_interval) result.alternatives.clear();
    }
    return figures_.add(std::move(result));
  }

  // The greater of two if `sign` is ">", and the lesser if it is "<". NULLs are skipped.
  Cell extreme(const std::string& sign, const Cell& left, const Cell& right) {
    if (is_null(figures_.value(left))) return right;
    if (is_null(figures_.value(right))) return left;
    Figure result = following(chosen(compared(sign, left, right), left, right));
    const Range a = figures_[left].certain;
    const Range b = figures_[right].certain;
    result.certain = sign == ">" ? Range{std::max(a.low, b.low), std::max(a.high, b.high)}
                                 : Range{std::min(a.low, b.low), std::min(a.high, b.high)};
    return figures_.add(std::move(result));
  }

  Cell absolute(const Cell& handle) {
    if (is_null(figures_.value(handle))) return {};
    Figure result = following(extreme(">", handle, smooth("-", figures_.add_exact(0.0), handle)));
    result.certain.low = std::max(result.certain.low, 0.0);
    return figures_.add(std::move(result));
  }

  // A NULL from the sample may stand for rows that were lost, so what replaces it is not exact.
  Cell first_value(Arguments handles) {
    for (const Cell& handle : handles) {
      if (is_null(figures_.value(handle))) continue;
      if (&handle == handles.data()) return handle;
      Figure result = following(handle);
      result.is_uncertain = true;
      return figures_.add(std::move(result));
    }
    return {};
  }

 private:
  [[nodiscard]] std::vector<std::size_t> cases_of(const Cell& handle) const {
    std::vector<std::size_t> cases = figures_[handle].alternatives;
    cases.insert(cases.begin(), number_of(handle));
    return cases;
  }

  // A new figure that equals the given one.
  [[nodiscard]] Figure following(const Cell& handle) const {
    Figure copy = figures_[handle];
    if (!copy.is_constant()) copy.inputs = {{number_of(handle), 1}};
    copy.frame = {};
    copy.leaf.reset();
    return copy;
  }

  [[nodiscard]] std::optional<Figure> applied(const Smooth& function, std::size_t left,
                                              std::size_t right) const {
    const std::array operands{&figures_[handle_of(left)], &figures_[handle_of(right)]};
    const auto first = number_in(operands[0]->value);
    const auto second = number_in(operands[1]->value);
    if (!first || !second || std::isnan(function.value(*first, *second))) return std::nullopt;
    Figure result{.value = function.value(*first, *second),
                  .center = function.value(operands[0]->center, operands[1]->center),
                  .certain = function.certain(operands[0]->certain, operands[1]->certain),
                  .slack = slack_through(function.value, operands[0]->center, operands[0]->slack,
                                         operands[1]->center, operands[1]->slack)};
    const auto derivatives = function.derivatives(operands[0]->center, operands[1]->center);
    for (std::size_t at = 0; at < operands.size(); ++at) {
      result.is_uncertain |= operands[at]->is_uncertain;
      result.has_interval &= operands[at]->has_interval;
      if (operands[at]->is_constant()) continue;
      result.inputs.emplace_back(at == 0 ? left : right, derivatives[at]);
      const std::string_view name = function.name;
      result.is_curved |= name == "*"   ? result.inputs.size() == 2
                          : name == "/" ? at == 1
                                        : name != "+" && name != "-";
      // Where a curve is flat, a straight line says nothing of its error.
      result.has_interval &= std::isfinite(derivatives[at]);
      result.is_uncertain |=
          derivatives[at] == 0 && operands[1 - at]->certain.low != operands[1 - at]->certain.high;
      result.is_uncertain |= derivatives[at] == 0 && function.name == "power";
    }
    result.has_interval &= std::isfinite(result.center);
    return result;
  }

  Figures& figures_;
};

// Its results share one run, so a running sum takes constant space for each row.
class FigureSum final : public Aggregator {
 public:
  enum class Kind : std::uint8_t { kSum, kTotal, kAverage };

  FigureSum(Figures& figures, Kind kind) : figures_(figures), kind_(kind) {}

  void add(Arguments row) override { change(row[0], 1); }
  void remove(Arguments row) override { change(row[0], -1); }

  Cell value() override {
    if (frame_.size() == 0) return kind_ == Kind::kTotal ? figures_.add_opaque(0.0) : Cell();
    Cell sum =
        figures_.add({.value = value_.value(),
                      .center = center_.value(),
                      .frame = frame_,
                      .certain = {may_be_negative_ > 0 ? -HUGE_VAL : 0, HUGE_VAL},
                      .slack = {std::min(0.0, slack_[0].value()), std::max(0.0, slack_[1].value())},
                      .has_interval = without_interval_ == 0,
                      .is_uncertain = true});
    return kind_ == Kind::kAverage
               ? Arithmetic(figures_).smooth(
                     "/", sum, figures_.add_exact(static_cast<std::int64_t>(frame_.size())))
               : sum;
  }

 private:
  void change(const Cell& handle, std::int64_t sign) {
    const Figure& figure = figures_[handle];
    const auto number = number_in(figure.value);
    if (!number) return;
    const auto factor = static_cast<double>(sign);
    if (sign > 0) figures_.extend(frame_, handle);
    if (sign < 0) ++frame_.first;
    value_.add(factor * *number);
    center_.add(factor * figure.center);
    if (figure.certain.low < 0) may_be_negative_ += sign;
    if (!figure.has_interval || !figure.alternatives.empty() ||
        std::isinf(figure.slack.high - figure.slack.low)) {
      without_interval_ += sign;
    } else {
      slack_[0].add(factor * figure.slack.low);
      slack_[1].add(factor * figure.slack.high);
    }
  }

  Figures& figures_;
  Kind kind_;
  Figures::Frame frame_;
  Sum value_;
  Sum center_;
  std::array<Sum, 2> slack_;
  std::int64_t may_be_negative_ = 0;
  std::int64_t without_interval_ = 0;
};

// min or max of estimates. It is unbiased only if there is one to choose, as in a pivot.
class OnlyEstimate final : public Aggregator {
 public:
  explicit OnlyEstimate(const Figures& figures) : figures_(figures) {}

  void add(Arguments row) override {
    if (!is_null(figures_.value(row[0]))) ++counts_[row[0]];
  }

  void remove(Arguments row) override {
    if (!is_null(figures_.value(row[0])) && --counts_[row[0]] == 0) counts_.erase(row[0]);
  }

  Cell value() override {
    if (counts_.size() > 1) refuse(Refusal::kExtremeEstimate);
    return counts_.empty() ? Cell() : counts_.begin()->first;
  }

 private:
  const Figures& figures_;
  std::map<Cell, std::size_t> counts_;
};

}  // namespace

void define_figure_functions(Database& database, Figures& figures) {
  const auto define = [&](const char* name, Cell (*body)(Arithmetic, Arguments)) {
    database.define(name,
                    [&figures, body](Arguments given) { return body(Arithmetic(figures), given); });
  };
  database.define("value", [&](Arguments given) { return figures.value(given[0]); });
  database.define("exact", [&](Arguments given) { return figures.add_exact(given[0]); });
  database.define("opaque", [&](Arguments given) { return figures.add_opaque(given[0]); });
  database.define(
      "bound", [&](Arguments given) { return figures.read_bound(given[0], number_of(given[1])); });
  define("smooth", [](Arithmetic on, Arguments given) {
    return on.smooth(text_in(given[0]), given[1], given[2]);
  });
  define("rounded", [](Arithmetic on, Arguments given) {
    return on.rounded(given[0], given[1], integer_in(given[2]));
  });
  define("compared", [](Arithmetic on, Arguments given) {
    return on.compared(text_in(given[0]), given[1], given[2]);
  });
  define("decided", [](Arithmetic on, Arguments given) { return on.condition(given[0], true); });
  define("combined", [](Arithmetic on, Arguments given) {
    return on.combined(given[0], given[1], given.subspan(2));
  });
  define("chosen",
         [](Arithmetic on, Arguments given) { return on.chosen(given[0], given[1], given[2]); });
  define("extreme", [](Arithmetic on, Arguments given) {
    return on.extreme(text_in(given[0]), given[1], given[2]);
  });
  define("absolute", [](Arithmetic on, Arguments given) { return on.absolute(given[0]); });
  define("first_figure", [](Arithmetic on, Arguments given) { return on.first_value(given); });
  for (const auto& named : {std::pair("figure_sum", FigureSum::Kind::kSum),
                            std::pair("figure_total", FigureSum::Kind::kTotal),
                            std::pair("figure_avg", FigureSum::Kind::kAverage)})
    database.define_aggregate(named.first, [&figures, kind = named.second] {
      return std::make_unique<FigureSum>(figures, kind);
    });
  database.define_aggregate("only_estimate",
                            [&] { return std::make_unique<OnlyEstimate>(figures); });
}

}  // namespace subsum::detail::sql
