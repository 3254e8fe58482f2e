#include "store/lists/number_lists.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace subsum::detail {
namespace {

constexpr std::array kPowersOfTen{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                  1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

// In place of a number of decimal places.
constexpr std::uint64_t kAsDoubles = 255;

// Adding up equal decimals leaves an error of a few units in the last place.
constexpr std::uint64_t kSmallCorrection = 1 << 12;

std::uint64_t bits_of(double number) { return std::bit_cast<std::uint64_t>(number); }

Integers bits_of(std::span<const double> numbers) {
  Integers bits(numbers.size());
  std::ranges::transform(numbers, bits.begin(), [](double number) { return bits_of(number); });
  return bits;
}

std::vector<double> doubles_of(const Integers& bits) {
  std::vector<double> numbers(bits.size());
  std::ranges::transform(bits, numbers.begin(), std::bit_cast<double, std::uint64_t>);
  return numbers;
}

// A sum as digits / 10^places, perhaps times its rows, and then the distance of its bits from
// those.
struct DecimalSum {
  std::uint64_t digits = 0;
  std::uint64_t correction = 0;
  bool is_per_row = false;

  static double near_value(std::uint64_t digits, double power, double factor) {
    return static_cast<double>(from_zigzag(digits)) / power * factor;
  }

  static DecimalSum with_factor(double sum, double power, double factor) {
    const double scaled = sum / factor * power;
    const std::uint64_t digits =
        std::abs(scaled) < 0x1p62
            ? zigzag(static_cast<std::int64_t>(scaled + std::copysign(0.5, scaled)))
            : 0;
    const std::uint64_t near = bits_of(near_value(digits, power, factor));
    return {digits, zigzag(static_cast<std::int64_t>(bits_of(sum) - near)), factor != 1};
  }

  static DecimalSum of(double sum, double power, double rows) {
    const DecimalSum whole = with_factor(sum, power, 1);
    if (rows == 1 || rows == 0) return whole;
    const DecimalSum per_row = with_factor(sum, power, rows);
    return per_row.correction < kSmallCorrection ? per_row : whole;
  }
};

// Judges each number of places on a sample, by the bits that it would take.
std::uint64_t choose_places(std::span<const double> sums, std::span<const double> rows) {
  constexpr std::size_t kSample = 64;
  std::vector<std::size_t> sample;
  for (std::size_t at = 0; at < sums.size(); ++at) {
    if (sums[at] == 0) continue;
    sample.push_back(at);
    at += sums.size() / kSample;
  }
  std::uint64_t best = kAsDoubles;
  std::size_t least = 1;
  for (const std::size_t at : sample)
    least += 64 - static_cast<std::size_t>(std::countr_zero(bits_of(sums[at]) | 1ULL << 52));
  for (std::size_t places = 0; places < kPowersOfTen.size(); ++places) {
    std::size_t bits = 0;
    std::uint64_t largest = 0;
    for (const std::size_t at : sample) {
      const auto sum = DecimalSum::of(sums[at], kPowersOfTen[places], rows.empty() ? 1 : rows[at]);
      bits += std::bit_width(sum.digits) + std::bit_width(sum.correction) * 5 / 4;
      largest = std::max(largest, sum.correction);
    }
    if (bits < least) {
      least = bits;
      best = places;
    }
    if (largest == 0) break;
  }
  return best;
}

}  // namespace

void write_doubles(ByteWriter& writer, std::span<const double> numbers) {
  write_integers(writer, bits_of(numbers));
}

std::vector<double> read_doubles(ByteReader& reader, std::size_t count) {
  return doubles_of(read_integers(reader, count));
}

void write_sums(ByteWriter& writer, std::span<const double> sums, std::span<const double> rows,
                Guides guides) {
  const bool are_zeros = std::ranges::all_of(sums, [](double sum) { return bits_of(sum) == 0; });
  const std::uint64_t places = are_zeros ? kAsDoubles : choose_places(sums, rows);
  writer.fixed(places, 1);
  if (places == kAsDoubles) return write_integers(writer, bits_of(sums), guides);
  Integers digits(sums.size());
  Integers corrections(sums.size());
  Integers is_per_row;
  for (std::size_t at = 0; at < sums.size(); ++at) {
    const double own_rows = rows.empty() ? 1 : rows[at];
    const auto sum = DecimalSum::of(sums[at], kPowersOfTen[places], own_rows);
    digits[at] = sum.digits;
    corrections[at] = sum.correction;
    if (own_rows != 1) is_per_row.push_back(sum.is_per_row ? 1 : 0);
  }
  write_integers(writer, digits, guides);
  write_integers(writer, corrections);
  write_integers(writer, is_per_row);
}

std::vector<double> read_sums(ByteReader& reader, std::size_t count, std::span<const double> rows,
                              Guides guides) {
  const std::uint64_t places = reader.fixed(1);
  Integers digits = read_integers(reader, count, guides);
  if (places == kAsDoubles) return doubles_of(digits);
  if (places >= kPowersOfTen.size()) throw_damaged("a list has too many decimal places");
  const Integers corrections = read_integers(reader, count);
  const auto single_rows = static_cast<std::size_t>(std::ranges::count(rows, 1.0));
  const Integers is_per_row = read_integers(reader, rows.size() - single_rows);
  std::vector<double> sums(count);
  for (std::size_t at = 0, flag = 0; at < count; ++at) {
    const bool has_factor = !rows.empty() && rows[at] != 1 && is_per_row[flag++] != 0;
    const double near =
        DecimalSum::near_value(digits[at], kPowersOfTen[places], has_factor ? rows[at] : 1);
    sums[at] = std::bit_cast<double>(bits_of(near) +
                                     static_cast<std::uint64_t>(from_zigzag(corrections[at])));
  }
  return sums;
}

}  // namespace subsum::detail
