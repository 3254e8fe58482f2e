#include "sql/bind/catalog.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <unordered_map>

#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/time.h"
#include "sketch/state/key_profile.h"
#include "sketch/state/names.h"
#include "sql/functions/calendar.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {
namespace {

using Texts = std::vector<std::string_view>;

Texts with_left_out(Texts values, const KeyProfile* profile) {
  if (profile != nullptr)
    values.insert(values.end(), profile->left_out.begin(), profile->left_out.end());
  return values;
}

// True if one number is written in two ways, as 1.1 and 1.10 are, in styles up to `last`.
bool has_two_spellings(const Texts& values, NumberStyle last, Budget& budget) {
  std::unordered_map<std::string, std::string_view> spellings;
  for (const std::string_view value : values) {
    budget.tick();
    if (number_style_of(value) > last) continue;
    const Cell number = function_named("by_value")(std::array{Cell(std::string(value))});
    if (spellings.try_emplace(text_in(representative(number, {})), value).first->second != value)
      return true;
  }
  return false;
}

std::size_t common_length(const Texts& values) {
  const auto differs = [](std::string_view one, std::string_view next) {
    return one.size() != next.size();
  };
  const bool is_even = std::ranges::adjacent_find(values, differs) == values.end();
  return is_even && !values.empty() ? values.front().size() : 0;
}

std::optional<Range> range_in(const KeyProfile& profile) {
  const bool is_known = profile.has_range() && std::isfinite(profile.greatest - profile.least) &&
                        profile.kinds.has_only(ValueKinds::kNumbers | ValueKinds::kWord);
  return is_known ? std::optional(Range{profile.least, profile.greatest}) : std::nullopt;
}

// Prices such as 2.50 and 10.00 are padded to the shortest length, and versions such as 1.9 and
// 1.10 are not.
bool has_versions(const Texts& values, Budget& budget) {
  std::size_t shortest = SIZE_MAX;
  std::size_t longest_with_zero = 0;
  for (const std::string_view value : values) {
    budget.tick();
    const std::size_t point = value.find('.');
    if (point == std::string_view::npos) continue;
    if (value.ends_with(".00")) return false;
    shortest = std::min(shortest, value.size() - point);
    if (value.ends_with('0')) longest_with_zero = std::max(longest_with_zero, value.size() - point);
  }
  return longest_with_zero > shortest;
}

// The pair of words that has all the values, or a null pointer.
const std::array<std::string_view, 2>* common_truth_words(const Texts& values, Budget& budget) {
  static constexpr std::array<std::array<std::string_view, 2>, 4> kPairs{
      {{"false", "true"}, {"f", "t"}, {"False", "True"}, {"FALSE", "TRUE"}}};
  for (const auto& words : kPairs) {
    const auto is_among_them = [&](std::string_view value) {
      budget.tick();
      return value == words[0] || value == words[1];
    };
    if (std::ranges::all_of(values, is_among_them)) return &words;
  }
  return nullptr;
}

// Empty if it has no number, or has text that is neither a number nor NULL.
std::optional<Range> range_of_numbers(const Texts& values, Budget& budget) {
  KeyProfile profile;
  for (const std::string_view value : values) {
    budget.tick();
    profile.add(value);
  }
  return range_in(profile);
}

bool has_nanoseconds(std::string_view time) {
  const std::size_t point = time.find('.');
  return point != std::string_view::npos &&
         std::min(time.find_first_not_of("0123456789", point + 1), time.size()) > point + 7;
}

bool has_two_spellings_of_a_time(const Texts& values, Budget& budget) {
  std::unordered_map<Duration::rep, std::string_view> spellings;
  return std::ranges::any_of(values, [&](std::string_view value) {
    budget.tick();
    const auto time = read_universal(value);
    return time &&
           spellings.try_emplace(time->time_since_epoch().count(), value).first->second != value;
  });
}

bool has_period_labels(const Texts& values, Budget& budget) {
  const auto is_month = [](std::string_view value) {
    return value.size() == 7 && ValueKinds::kind_of(value) == ValueKinds::kTime;
  };
  return std::ranges::any_of(values, is_month) && has_two_spellings_of_a_time(values, budget);
}

// The type of a column that has no numbers, and values that start as times do. It is a time if most
// of them are times. Nothing, if they are more likely to be codes.
std::optional<Type> time_type(const Texts& values, ValueKinds kinds, Budget& budget) {
  Type type{.kind = Type::kDate, .is_spelled = true, .kinds = kinds, .grain = TimeUnit::kYear};
  std::size_t times = 0;
  std::size_t words = 0;
  bool has_codes = false;
  bool has_months = false;
  bool has_more_digits = false;
  bool sorts_by_bytes = true;
  std::string_view last;
  for (const std::string_view value : values) {
    budget.tick();
    const bool is_shaped = ValueKinds::kind_of(value) == ValueKinds::kTime;
    const auto time = is_shaped && value != last ? read_instant(value) : std::nullopt;
    if (value != last && !time) {
      words += means_null(value) || is_zero_date(value) ? 0 : 1;
      has_codes |= is_shaped && !is_zero_date(value);
      type.kinds.add(ValueKinds::kWord);
      continue;
    }
    ++times;
    if (!time) continue;
    if (type.grain) type.grain = std::min(type.grain, unit_starting_at(*time));
    if (value.size() > 10) type.kind = Type::kTimestamp;
    has_months |= value.size() == 7;
    has_more_digits |= has_nanoseconds(value);
    const bool is_like_last =
        last.empty() ||
        (value.size() == last.size() && value.substr(std::min<std::size_t>(10, value.size()), 1) ==
                                            last.substr(std::min<std::size_t>(10, last.size()), 1));
    sorts_by_bytes &= is_like_last && value.find_first_of("+-", 10) == std::string_view::npos;
    last = value;
  }
  if (times <= words && has_codes && (has_months || times == 0)) return std::nullopt;
  type.exceeds_instants =
      has_more_digits || (type.kind == Type::kTimestamp && !Calendar::current().zone.is_utc());
  if (!sorts_by_bytes) type.order = TextOrder::kInstants;
  if (times <= words) {
    type.kind = Type::kText;
    type.kinds = kinds;
    type.grain.reset();
    type.has_some_times = true;
  } else if (!sorts_by_bytes) {
    type.has_two_spellings = !has_more_digits && has_two_spellings_of_a_time(values, budget);
  }
  return type;
}

}  // namespace

Cell Catalog::Column::cell(const std::optional<std::string_view>& value) const {
  if (!value) return {};
  if (type.is_time() && type.has_two_spellings) {
    const TimeZone& zone = Calendar::current().zone;
    if (const auto time = read_universal(*value))
      return type.kind == Type::kDate ? Bucket{TimeUnit::kDay}.spell(*time, zone)
                                      : zone.format(*time);
  }
  if (!type.is_number()) return std::string(*value);
  return has_integers ? representative(number_from(*value), {}) : number_from(*value);
}

Catalog::Catalog(const Estimator& sketch, std::span<const Table> lookups, Budget& budget)
    : sketch_(sketch), lookups_(lookups), budget_(budget) {
  std::set<std::string> names{"sketch"};
  for (const Table& table : lookups) {
    if (table.name.empty() || !names.insert(lower_case(table.name)).second) {
      throw UsageError(fmt::format(
          "a lookup table cannot be named '{}': the name is empty or taken", table.name));
    }
    if (table.columns.empty())
      throw UsageError(fmt::format("the table {} has no columns", table.name));
    for (std::size_t row = 0; row < table.rows.size(); ++row) {
      if (table.rows[row].size() != table.columns.size()) {
        throw UsageError(fmt::format("row {} of the table {} has {} values for {} columns", row,
                                     table.name, table.rows[row].size(), table.columns.size()));
      }
    }
  }
}

std::size_t Catalog::rows(std::size_t table) const {
  return table == kSketch ? sketch_.contents().bins.size() : lookups_[table].rows.size();
}

std::optional<std::string_view> Catalog::value(std::size_t table, std::size_t row,
                                               std::size_t column) const {
  if (table == kSketch) return sketch_.keys()[row][column];
  return lookups_[table].rows[row][column];
}

const Type& Catalog::type_of(std::size_t table, std::size_t column) {
  auto& columns = used_[table];
  if (!columns.contains(column)) columns.emplace(column, typed(table, column));
  return columns.at(column).type;
}

const Numbering& Catalog::numbered(std::size_t column) {
  const auto [found, is_new] = numbered_.try_emplace(column);
  if (is_new) found->second = number_values(sketch_.keys().column(column));
  return found->second;
}

// Each row's value, unless it is NULL.
Texts Catalog::texts_in(std::size_t table, std::size_t column) const {
  Texts values;
  for (std::size_t row = 0; row < rows(table); ++row) {
    budget_.tick();
    if (const auto text = value(table, row, column)) values.push_back(*text);
  }
  return values;
}

Catalog::Column Catalog::typed(std::size_t table, std::size_t column) {
  if (is_row_number(table, column)) return {{Type::kInteger}};
  Texts values = table == kSketch ? sketch_.keys().column(column, numbered(column).firsts)
                                  : texts_in(table, column);
  if (table == kSketch)
    std::erase_if(values, [](std::string_view text) { return text.data() == nullptr; });
  const KeyProfile* const profile =
      table == kSketch ? &sketch_.contents().key_profiles[column] : nullptr;
  values = with_left_out(std::move(values), profile);
  ValueKinds kinds;
  for (const std::string_view text : values) {
    budget_.tick();
    kinds.add(ValueKinds::kind_of(text));
  }
  if (profile != nullptr) kinds.add(lost_kinds(profile->kinds, kinds).bits);
  const auto bucket = table == kSketch ? sketch_.key_buckets()[column] : std::nullopt;
  const auto unit = bucket ? bucket->unit : std::nullopt;
  Type type{.kind = Type::kText, .is_spelled = true, .kinds = kinds};
  type.has_period_labels = kinds.has(ValueKinds::kTime) && has_period_labels(values, budget_);
  if (kinds.bits == 0) {
    if (bucket && unit != TimeUnit::kYear)
      type.kind = unit >= TimeUnit::kDay ? Type::kDate : Type::kTimestamp;
  } else if (kinds.has_only(ValueKinds::kInteger | ValueKinds::kReal)) {
    type = {kinds.has(ValueKinds::kReal) ? Type::kReal : Type::kInteger};
  } else if (kinds.has_only(ValueKinds::kBoolean | ValueKinds::kLetter)) {
    type.kind = Type::kBoolean;
    type.truth_words = common_truth_words(values, budget_);
    type.has_two_spellings = type.truth_words == nullptr;
  } else if (kinds.has(ValueKinds::kNumbers)) {
    type.order = TextOrder::kNumbers;
    type.has_two_spellings = kinds.has(ValueKinds::kReal | ValueKinds::kDigits) &&
                             has_two_spellings(values, NumberStyle::kDigits, budget_);
    if (kinds.has(ValueKinds::kCode)) {
      type.code_length = common_length(values);
      type.has_two_paddings = has_two_spellings(values, NumberStyle::kCode, budget_);
    }
    type.has_versions = kinds.has(ValueKinds::kDigits) && has_versions(values, budget_);
  } else if (kinds.has(ValueKinds::kTime) && !type.has_period_labels) {
    type =
        time_type(with_left_out(texts_in(table, column), profile), kinds, budget_).value_or(type);
  }
  type.has_leading_numbers = type.kind == Type::kText && kinds.has(ValueKinds::kWord) &&
                             std::ranges::any_of(values, [](std::string_view text) {
                               return !text.empty() && is_digit(text[0]);
                             });
  if (unit && (type.is_time() || (unit == TimeUnit::kYear && type.kind == Type::kInteger))) {
    type.bucket = type.grain = unit;
    type.bucket_column = {schema().keys[column], *bucket};
  }
  type.range = profile != nullptr ? range_in(*profile) : range_of_numbers(values, budget_);
  type.joins_spellings = type.is_time()
                             ? type.has_two_spellings
                             : type.kind == Type::kReal && kinds.has(ValueKinds::kInteger);
  return {type, kinds.has(ValueKinds::kInteger)};
}

std::string Catalog::description() const {
  std::string text = "the table sketch has " + describe(schema());
  for (const Table& table : lookups_)
    text += fmt::format("; {} has {}", table.name, list_names(table.columns));
  return text;
}

}  // namespace subsum::detail::sql
