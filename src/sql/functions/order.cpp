#include "sql/functions/order.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/value_kinds.h"
#include "sql/functions/address.h"
#include "sql/functions/calendar.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {
namespace {

constexpr std::array<std::string_view, 3> kSortNames{"a number", "a time", "an address"};

template <typename T>
int compare_values(const T& left, const T& right) {
  return left < right ? -1 : right < left ? 1 : 0;
}

// It holds every 64-bit integer and every double exactly.
long double wide_number(const Cell& cell) {
  const auto* integer = std::get_if<std::int64_t>(&cell);
  return integer != nullptr ? static_cast<long double>(*integer) : std::get<double>(cell);
}

// Every value needs a place, so where the decimal mark is in doubt the likelier one is taken.
std::optional<std::string> number_key(std::string_view text) {
  const bool has_commas = Locale::current().notation.decimal_mark == DecimalMark::kComma;
  const bool is_plain = number_style_of(text) != NumberStyle::kText;
  if (is_plain && (!has_commas || text.find('.') == std::string_view::npos))
    return sortable_number(text);
  for (const bool by_comma : {has_commas, !has_commas}) {
    const auto [status, value] =
        read_number(text, by_comma ? DecimalMark::kComma : DecimalMark::kPoint);
    if (status == ParsedNumber::kValid) return sortable_number(fmt::format("{}", value));
    if (status != ParsedNumber::kNeedsMark) break;
  }
  return std::nullopt;
}

std::optional<std::string> time_key(std::string_view text) {
  const auto time = read_universal(text);
  if (!time) return std::nullopt;
  const auto biased = static_cast<std::uint64_t>(time->time_since_epoch().count()) ^ (1ULL << 63);
  std::string bytes;
  for (int shift = 56; shift >= 0; shift -= 8) bytes += static_cast<char>(biased >> shift);
  return bytes.append(digits_past_microsecond(text)) + '\0';
}

std::string bytes_of(const Address& address) {
  const auto* const bytes = reinterpret_cast<const char*>(address.bytes.data());
  return std::string(address.is_v6 ? "6" : "4").append(bytes, address.is_v6 ? 16 : 4);
}

std::string key_of(const Address& address) {
  return static_cast<char>(Sort::kAddress) + bytes_of(address);
}

// A network is where its first address is.
std::optional<std::string> address_key(std::string_view text) {
  const std::size_t slash = text.rfind('/');
  auto address = read_address(text);
  if (!address && slash != std::string_view::npos && text.find_first_of(".:") < slash &&
      canonical_integer(text.substr(slash + 1)))
    address = read_address(text.substr(0, slash));
  return address ? std::optional(bytes_of(*address)) : std::nullopt;
}

constexpr std::array kKeyMakers{number_key, time_key, address_key};

// The Sort, and then bytes that are equal for equal values, even if they are not one: 7 and 007.
std::string value_key(std::string_view text) {
  if (const auto address = plain_address(text)) return key_of(*address);
  const auto is_telling = [](char byte) { return (byte >= '0' && byte <= ':') || byte == '\0'; };
  if (!text.starts_with('/') && std::ranges::any_of(text, is_telling)) {
    for (std::size_t sort = 0; sort < kKeyMakers.size(); ++sort) {
      if (const auto key = kKeyMakers[sort](text)) return static_cast<char>(sort) + *key;
    }
  }
  return static_cast<char>(Sort::kText) + std::string(text);
}

// -1, 0 or 1.
Cell compare(Arguments arguments) {
  const std::array texts{text_in(arguments[0]), text_in(arguments[1])};
  const std::array keys{value_key(texts[0]), value_key(texts[1])};
  if (keys[0].front() != keys[1].front()) Locale::current().note_unlike(texts[0], texts[1]);
  return std::int64_t{compare_values(keys[0], keys[1])};
}

// The same, with the first read as the sort of value that the second is the key of. NULL if it is
// none.
Cell compare_alike(Arguments arguments) {
  const std::string text = text_in(arguments[0]);
  const auto& model = std::get<std::string>(arguments[1]);
  const auto sort = static_cast<std::size_t>(static_cast<unsigned char>(model.front()));
  if (const auto key = kKeyMakers[sort](text))
    return std::int64_t{compare_values(std::string_view(*key), std::string_view(model).substr(1))};
  if (!means_null(text)) Locale::current().note_unread(text, kSortNames[sort]);
  return {};
}

}  // namespace

Sort sort_of(std::string_view text) { return static_cast<Sort>(value_key(text).front()); }

Cell identity(Cell cell, TextOrder order) {
  const auto* text = std::get_if<std::string>(&cell);
  if (text == nullptr || order == TextOrder::kBytes) return without_point(std::move(cell));
  const ValueKinds::Kind kind = ValueKinds::kind_of(*text);
  if (kind == ValueKinds::kInteger || kind == ValueKinds::kReal)
    return without_point(number_from(*text));
  const auto time = kind == ValueKinds::kTime ? read_universal(*text) : std::nullopt;
  if (!time) return cell;
  // No value is spelled like this, since it is not UTF-8.
  return fmt::format("\xff{}.{}", time->time_since_epoch().count(), digits_past_microsecond(*text));
}

std::string sort_key(std::string_view text) {
  // A plain address is the shortest of its spellings.
  if (const auto address = plain_address(text)) return key_of(*address);
  std::string key = value_key(text);
  if (key.front() == static_cast<char>(Sort::kText)) return key;
  const std::string spelling = text_in(identity(std::string(text)));
  return key + static_cast<char>(std::min<std::size_t>(spelling.size(), 255)) + spelling;
}

int compare_cells(const Cell& left, const Cell& right, TextOrder order) {
  if (left == right) return 0;
  if (is_null(left) || is_null(right)) return is_null(left) ? -1 : 1;
  if (number_in(left) && number_in(right))
    return compare_values(wide_number(left), wide_number(right));
  if (order == TextOrder::kBytes) return compare_values(left, right);
  return compare_values(sort_key(text_in(left)), sort_key(text_in(right)));
}

std::span<const Function> order_functions() {
  static constexpr std::array kFunctions{
      Function{"identity", [](Arguments values) { return identity(values[0]); }},
      Function{"sort_key", [](Arguments values) { return Cell(sort_key(text_in(values[0]))); }},
      Function{"value_key", [](Arguments values) { return Cell(value_key(text_in(values[0]))); }},
      Function{"compare", compare},
      Function{"compare_alike", compare_alike},
  };
  return kFunctions;
}

}  // namespace subsum::detail::sql
