#include "sketch/keys/key_values.h"

#include <boost/sort/pdqsort/pdqsort.hpp>
#include <charconv>
#include <numeric>

#include "base/distinct.h"
#include "base/text/numbers.h"
#include "sketch/keys/key_hash.h"

namespace subsum::detail {

KeyValues::KeyValues(const KeyList& keys, std::size_t columns) : columns_(columns) {
  if (columns == 1) digits_.resize(keys.size() * kMaxDigits);
  values_.reserve(keys.size() * columns);
  char* digits = digits_.data();
  for (std::size_t index = 0; index < keys.size(); ++index) {
    const KeyRef ref = keys[index].ref;
    if (columns > 1) {
      const char* in = keys.text(index).data();
      for (std::size_t column = 0; column < columns; ++column) {
        const std::string_view value = take_value(in);
        value.data() == nullptr ? values_.emplace_back() : values_.emplace_back(value);
      }
    } else if (ref.kind() == KeyRef::kInteger) {
      char* end =
          std::to_chars(digits, digits + kMaxDigits, static_cast<std::int64_t>(ref.head)).ptr;
      values_.emplace_back(std::string_view(digits, end));
      digits = end;
    } else {
      values_.push_back(ref.kind() == KeyRef::kNull ? Text() : keys.text(index));
    }
  }
}

ColumnValues::ColumnValues(const KeyList& keys, std::size_t columns)
    : ColumnValues(keys, columns, [&] {
        std::vector<std::uint32_t> all(keys.size());
        std::iota(all.begin(), all.end(), 0);
        return all;
      }()) {}

ColumnValues::ColumnValues(const KeyList& keys, std::size_t columns,
                           std::span<const std::uint32_t> chosen)
    : values_(chosen.size()) {
  if (columns == 1) {
    const KeyValues& key_values = single_column_.emplace(keys, 1);
    for (std::size_t at = 0; at < chosen.size(); ++at)
      values_[at] = key_values[chosen[at]][0].value_or(std::string_view());
  } else {
    cursors_.reserve(chosen.size());
    for (const std::uint32_t key : chosen) cursors_.push_back(keys.text(key).data());
  }
}

std::span<const std::string_view> ColumnValues::next() {
  for (std::size_t at = 0; at < cursors_.size(); ++at) values_[at] = take_value(cursors_[at]);
  return values_;
}

ValueOrder::ValueOrder(const KeyValues::Text& value) {
  if (!value) return;
  if (const auto number = canonical_integer(*value)) {
    kind_ = 1;
    head_ = static_cast<std::uint64_t>(*number) ^ (std::uint64_t{1} << 63);
    return;
  }
  kind_ = 2;
  text_ = *value;
  for (std::size_t at = 0; at < 8; ++at) {
    head_ = (head_ << 8) | (at < text_.size() ? static_cast<unsigned char>(text_[at]) : 0U);
  }
}

std::vector<std::uint32_t> number_values(std::span<const std::string_view> values,
                                         std::span<std::uint32_t> numbers) {
  std::vector<std::uint64_t> hashes(values.size());
  std::ranges::transform(values, hashes.begin(), hash_of_value);
  return number_distinct(hashes, numbers, [&](std::uint32_t left, std::uint32_t right) {
    return values[left] == values[right] &&
           (values[left].data() == nullptr) == (values[right].data() == nullptr);
  });
}

std::vector<std::uint32_t> order_of_values(std::span<const std::string_view> values) {
  std::vector<ValueOrder> orders;
  std::vector<std::pair<std::uint64_t, std::uint32_t>> sorted;
  orders.reserve(values.size());
  sorted.reserve(values.size());
  for (const std::string_view value : values) {
    orders.emplace_back(value.data() == nullptr ? KeyValues::Text() : value);
    sorted.emplace_back(orders.back().prefix(), sorted.size());
  }
  boost::sort::pdqsort_branchless(sorted.begin(), sorted.end(),
                                  [&](const auto& left, const auto& right) {
                                    if (left.first == right.first) [[unlikely]]
                                      return orders[left.second] < orders[right.second];
                                    return left.first < right.first;
                                  });
  std::vector<std::uint32_t> order(sorted.size());
  std::ranges::transform(sorted, order.begin(), [](const auto& entry) { return entry.second; });
  return order;
}

}  // namespace subsum::detail
