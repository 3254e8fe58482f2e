#include "sketch/keys/key_values.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "base/distinct.h"
#include "base/radix_sort.h"
#include "base/text/numbers.h"
#include "sketch/keys/key_hash.h"

namespace subsum::detail {

KeyValues::KeyValues(const KeyList& keys, std::size_t columns)
    : keys_(keys), columns_(columns), strides_((columns - 1) / kStride) {
  starts_.reserve(keys.size() * strides_);
  for (std::size_t key = 0; strides_ > 0 && key < keys.size(); ++key) {
    const char* const text = keys.text(key).data();
    const char* cursor = text;
    for (std::size_t column = 1; column <= strides_ * kStride; ++column) {
      take_value(cursor);
      if (column % kStride == 0) starts_.push_back(static_cast<std::size_t>(cursor - text));
    }
  }
  if (columns > 1) return;
  digits_.resize(keys.size() * kMaxDigits);
  only_column_.resize(keys.size());
  char* digits = digits_.data();
  for (std::size_t key = 0; key < keys.size(); ++key) {
    const KeyRef ref = keys[key].ref;
    if (ref.kind() == KeyRef::kInteger) {
      char* end =
          std::to_chars(digits, digits + kMaxDigits, static_cast<std::int64_t>(ref.head)).ptr;
      only_column_[key] = {std::exchange(digits, end), end};
    } else if (ref.kind() != KeyRef::kNull) {
      only_column_[key] = keys.text(key);
    }
  }
}

std::vector<std::string_view> KeyValues::column(std::size_t column) const {
  std::vector<std::string_view> values(keys_.size());
  for (std::size_t key = 0; key < values.size(); ++key) values[key] = view(key, column);
  return values;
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

// Texts are compared afterwards, in a pass that can fetch ahead. Two almost never share a hash.
Numbering number_values(std::span<const std::string_view> values) {
  const auto same = [&](std::uint32_t left, std::uint32_t right) {
    return left == right || (values[left] == values[right] &&
                             (values[left].data() == nullptr) == (values[right].data() == nullptr));
  };
  std::vector<std::uint64_t> hashes(values.size());
  std::ranges::transform(values, hashes.begin(), hash_of_value);
  Numbering found{std::vector<std::uint32_t>(values.size()), {}};
  found.firsts = number_distinct(hashes, found.ids);
  const auto first_like = [&](std::size_t at) {
    return found.firsts[found.ids[std::min(at, values.size() - 1)]];
  };
  for (std::uint32_t at = 0; at < values.size(); ++at) {
    __builtin_prefetch(&values[first_like(at + 2 * kAhead)]);
    __builtin_prefetch(values[first_like(at + kAhead)].data());
    if (same(first_like(at), at)) continue;
    found.firsts = number_distinct(hashes, found.ids, same);
    break;
  }
  return found;
}

Numbering number_pairs(std::span<const std::uint32_t> left, std::size_t left_count,
                       std::span<const std::uint32_t> right, std::size_t right_count) {
  Numbering found{std::vector<std::uint32_t>(left.size()), {}};
  const auto pair_at = [&](std::size_t at) { return left[at] * right_count + right[at]; };
  if (left_count * right_count <= left.size()) {
    std::vector<std::uint32_t> after(left_count * right_count);  // Each pair's id plus one.
    for (std::uint32_t at = 0; at < left.size(); ++at) {
      std::uint32_t& known = after[pair_at(at)];
      if (known == 0) {
        found.firsts.push_back(at);
        known = static_cast<std::uint32_t>(found.firsts.size());
      }
      found.ids[at] = known - 1;
    }
    return found;
  }
  // The generator is one to one, so equal hashes mean equal pairs.
  std::vector<std::uint64_t> hashes(left.size());
  for (std::size_t at = 0, secret = process_secret(); at < left.size(); ++at)
    hashes[at] = Random(pair_at(at) ^ secret).next();
  found.firsts = number_distinct(hashes, found.ids);
  return found;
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
  radix_sort(sorted, 64);
  for (auto first = sorted.begin(), end = first; first != sorted.end(); first = end) {
    end = std::find_if(first, sorted.end(),
                       [&](const auto& one) { return one.first != first->first; });
    std::sort(first, end, [&](const auto& left, const auto& right) {
      return orders[left.second] < orders[right.second];
    });
  }
  std::vector<std::uint32_t> order(sorted.size());
  std::ranges::transform(sorted, order.begin(), [](const auto& entry) { return entry.second; });
  return order;
}

}  // namespace subsum::detail
