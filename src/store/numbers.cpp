#include "store/numbers.h"

#include <algorithm>
#include <cmath>

namespace subsum::detail {
namespace {

enum Encoding : std::uint8_t { kZeros, kIntegers, kReals };

bool is_integer(double number) {
  return std::abs(number) <= 0x1p53 && number == std::trunc(number);
}

}  // namespace

void write_numbers(ByteWriter& writer, std::span<const double> numbers) {
  if (std::ranges::all_of(numbers, [](double number) { return number == 0; })) {
    writer.fixed(kZeros, 1);
  } else if (std::ranges::all_of(numbers, is_integer)) {
    writer.fixed(kIntegers, 1);
    for (const double number : numbers) {
      const auto magnitude = static_cast<std::uint64_t>(std::abs(number));
      writer.varint(number < 0 ? 2 * magnitude - 1 : 2 * magnitude);
    }
  } else {
    writer.fixed(kReals, 1);
    for (const double number : numbers) writer.real(number == 0 ? 0 : number);
  }
}

std::vector<double> read_numbers(ByteReader& reader, std::size_t count) {
  const std::uint64_t encoding = reader.fixed(1);
  if (encoding == kZeros) return {};
  if (encoding > kReals) throw_damaged("a list of numbers has an unknown encoding");
  std::vector<double> numbers(count);
  for (double& number : numbers) {
    if (encoding == kIntegers) {
      const std::uint64_t code = reader.varint();
      const auto half = static_cast<double>(code >> 1);
      number = (code & 1) != 0 ? -half - 1 : half;
    } else {
      number = reader.real();
      if (!std::isfinite(number)) throw_damaged("a bin holds NaN or infinity");
    }
  }
  return numbers;
}

}  // namespace subsum::detail
