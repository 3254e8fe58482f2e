#include "ingest/arrow/values.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <vector>

#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/time/time.h"
#include "ingest/bytes/text.h"
#include "subsum/typed_value.h"

namespace subsum::detail {
namespace {

// Buffers need not be aligned.
template <typename T>
T load(const void* buffer, std::int64_t position) {
  T value;
  std::memcpy(&value, static_cast<const char*>(buffer) + position * std::int64_t{sizeof(T)},
              sizeof(T));
  return value;
}

std::string_view metadata_value(const char* metadata, std::string_view wanted) {
  const auto take = [&] {
    const std::string_view text(metadata + 4,
                                static_cast<std::size_t>(load<std::int32_t>(metadata, 0)));
    metadata += 4 + text.size();
    return text;
  };
  if (metadata == nullptr) return {};
  std::int32_t pairs = load<std::int32_t>(metadata, 0);
  for (metadata += 4; pairs > 0; --pairs) {
    const std::string_view key = take();
    const std::string_view value = take();
    if (key == wanted) return value;
  }
  return {};
}

std::string_view viewed_bytes(const ArrowArray& array, std::int64_t position) {
  const char* view = static_cast<const char*>(array.buffers[1]) + 16 * position;
  const auto size = static_cast<std::size_t>(load<std::int32_t>(view, 0));
  if (size <= 12) return {view + 4, size};
  return {static_cast<const char*>(array.buffers[2 + load<std::int32_t>(view, 2)]) +
              load<std::int32_t>(view, 3),
          size};
}

double from_half(std::uint16_t bits) {
  const int exponent = (bits >> 10) & 0x1f;
  const int fraction = bits & 0x3ff;
  double magnitude = fraction == 0 ? HUGE_VAL : NAN;
  if (exponent < 0x1f)
    magnitude = std::ldexp(exponent == 0 ? fraction : 0x400 + fraction, std::max(exponent, 1) - 25);
  return (bits >> 15) != 0 ? -magnitude : magnitude;
}

std::int64_t power_of_ten(std::int64_t exponent) {
  std::int64_t power = 1;
  for (; exponent > 0; --exponent) power *= 10;
  return power;
}

// Puts the point into a whole number of 10^-scale, and drops the zeros after it.
std::string with_decimals(std::string digits, bool negative, std::int64_t scale) {
  if (digits == "0") return digits;
  if (scale <= 0) {
    digits.append(static_cast<std::size_t>(-scale), '0');
  } else {
    const auto decimals = static_cast<std::size_t>(scale);
    if (digits.size() <= decimals) digits.insert(0, decimals + 1 - digits.size(), '0');
    digits.insert(digits.size() - decimals, 1, '.');
    digits.resize(without_trailing_zeros(digits).size());
  }
  return negative ? "-" + digits : digits;
}

// `bytes` are a little-endian two's complement integer of 32 to 256 bits.
std::string spell_decimal(std::string_view bytes, std::int64_t scale) {
  const bool negative = (bytes.back() & 0x80) != 0;
  std::vector<std::uint32_t> limbs(bytes.size() / 4);
  std::memcpy(limbs.data(), bytes.data(), bytes.size());
  bool carry = true;
  for (std::uint32_t& limb : limbs) {
    if (!negative) break;
    limb = ~limb + (carry ? 1 : 0);
    carry = carry && limb == 0;
  }
  std::string digits;
  while (!limbs.empty()) {
    std::uint64_t rest = 0;
    for (auto limb = limbs.rbegin(); limb != limbs.rend(); ++limb) {
      rest = (rest << 32) | *limb;
      *limb = static_cast<std::uint32_t>(rest / 1'000'000'000);
      rest %= 1'000'000'000;
    }
    while (!limbs.empty() && limbs.back() == 0) limbs.pop_back();
    digits.insert(0, fmt::format("{:0{}}", rest, limbs.empty() ? 1 : 9));
  }
  return with_decimals(std::move(digits), negative, scale);
}

std::string hexadecimal(std::string_view bytes) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string text;
  for (const char byte : bytes) text += {kDigits[(byte >> 4) & 15], kDigits[byte & 15]};
  return text;
}

// `bytes` are months; or days and milliseconds; or months, days and nanoseconds.
std::string spell_interval(std::string_view bytes) {
  __extension__ using Wide = __int128;
  constexpr Wide kDay = 86'400'000'000'000;
  const auto part = [&](std::int64_t place) { return load<std::int32_t>(bytes.data(), place); };
  const std::int32_t months = bytes.size() == 8 ? 0 : part(0);
  Wide nanoseconds = 0;
  if (bytes.size() == 8) nanoseconds = part(0) * kDay + part(1) * Wide{1'000'000};
  if (bytes.size() == 16) nanoseconds = part(1) * kDay + load<std::int64_t>(bytes.data(), 1);
  std::string seconds =
      spell_decimal({reinterpret_cast<const char*>(&nanoseconds), sizeof nanoseconds}, 9);
  if (months == 0) return seconds;
  return fmt::format("P{}M{}", months, nanoseconds == 0 ? "" : "T" + seconds + "S");
}

}  // namespace

std::string_view extension_of(const ArrowSchema& schema) {
  return metadata_value(schema.metadata, "ARROW:extension:name");
}

std::optional<ArrowType> ArrowType::of(const ArrowSchema& schema) {
  const std::string_view format = schema.format;
  const std::string_view extension = extension_of(schema);
  // Any other extension may mean something else than its storage does.
  constexpr std::array<std::string_view, 6> kPlainExtensions{
      "", "arrow.bool8", "arrow.uuid", "arrow.json", "geoarrow.wkb", "ogc.wkb"};
  const bool is_text_type = format == "u" || format == "U" || format == "vu";
  if (!is_text_type && std::ranges::count(kPlainExtensions, extension) == 0) return std::nullopt;
  const auto place_in = [](std::string_view letters, char letter) {
    return static_cast<std::int64_t>(letters.find(letter));
  };
  if (format == "n") return ArrowType(Kind::kNull, 0);
  if (format == "b" || extension == "arrow.bool8")
    return ArrowType(Kind::kBoolean, format == "b" ? 0 : 1);
  if (format.size() == 1) {
    if (const auto place = place_in("csil", format[0]); place >= 0)
      return ArrowType(Kind::kSigned, 1 << place);
    if (const auto place = place_in("CSIL", format[0]); place >= 0)
      return ArrowType(Kind::kUnsigned, 1 << place);
    if (const auto place = place_in("efg", format[0]); place >= 0)
      return ArrowType(Kind::kReal, 2 << place);
  }
  std::array<std::int64_t, 3> numbers{0, 0, 128};  // After a colon, separated by commas.
  const char* cursor = format.data() + std::min(format.find(':'), format.size());
  for (std::int64_t& number : numbers) {
    if (*cursor != '\0')
      cursor = std::from_chars(cursor + 1, format.data() + format.size(), number).ptr;
  }
  if (format.starts_with("d:") && std::abs(numbers[1]) < 200)
    return ArrowType(Kind::kDecimal, numbers[2] / 8, numbers[1]);
  if (format == "w:16" && extension == "arrow.uuid") return ArrowType(Kind::kUuid, 16);

  std::optional<ArrowType> type;
  if (format.starts_with("w:")) type = ArrowType(Kind::kFixed, numbers[0]);
  if (format == "u" || format == "z" || format == "U" || format == "Z")
    type = ArrowType(Kind::kOffsets, format[0] >= 'a' ? 4 : 8);
  if (format == "vu" || format == "vz") type = ArrowType(Kind::kViews, 16);
  if (type) type->is_binary_ = format.back() != 'u' && format.back() != 'U';
  if (format == "tdD" || format == "tdm") return ArrowType(Kind::kDate, format == "tdD" ? 4 : 8);
  if (format == "tiM" || format == "tiD" || format == "tin")
    return ArrowType(Kind::kInterval, 4 << place_in("MDn", format[2]));
  const std::int64_t unit =
      format.size() >= 3 && format[0] == 't' ? place_in("smun", format[2]) : -1;
  if (unit >= 0 && format[1] == 't') return ArrowType(Kind::kClock, unit < 2 ? 4 : 8, 3 * unit);
  if (unit >= 0 && format[1] == 'D') return ArrowType(Kind::kDuration, 8, 3 * unit);
  if (unit >= 0 && format[1] == 's') {
    type = ArrowType(Kind::kTimestamp, 8, 3 * unit);
    type->has_zone_ = format.size() > 4;
  }
  return type;
}

std::int64_t ArrowType::integer(const ArrowArray& array, std::int64_t position) const {
  const void* data = array.buffers[1];
  const bool is_unsigned = kind_ == Kind::kUnsigned;
  switch (width_) {
    case 0:
      return (load<std::uint8_t>(data, position / 8) >> (position % 8)) & 1;
    case 1:
      return is_unsigned ? std::int64_t{load<std::uint8_t>(data, position)}
                         : std::int64_t{load<std::int8_t>(data, position)};
    case 2:
      return is_unsigned ? std::int64_t{load<std::uint16_t>(data, position)}
                         : std::int64_t{load<std::int16_t>(data, position)};
    case 4:
      return is_unsigned ? std::int64_t{load<std::uint32_t>(data, position)}
                         : std::int64_t{load<std::int32_t>(data, position)};
    default:
      return load<std::int64_t>(data, position);
  }
}

double ArrowType::real(const ArrowArray& array, std::int64_t position) const {
  if (width_ == 2) return from_half(load<std::uint16_t>(array.buffers[1], position));
  return width_ == 4 ? load<float>(array.buffers[1], position)
                     : load<double>(array.buffers[1], position);
}

double ArrowType::decimal(const ArrowArray& array, std::int64_t position) const {
  const std::string_view stored = bytes(array, position);
  const std::int64_t low =
      width_ == 4 ? load<std::int32_t>(stored.data(), 0) : load<std::int64_t>(stored.data(), 0);
  const bool is_small =
      width_ <= 8 || (width_ == 16 && load<std::int64_t>(stored.data(), 1) == low >> 63);
  // One division of two exact doubles rounds correctly, so it agrees with the text.
  constexpr std::int64_t kExact = std::int64_t{1} << 53;
  if (!is_small || low < -kExact || low > kExact || scale_ < 0 || scale_ > 18)
    return to_double(spell_decimal(stored, scale_));
  return static_cast<double>(low) / static_cast<double>(power_of_ten(scale_));
}

std::optional<Time> ArrowType::time(const ArrowArray& array, std::int64_t position,
                                    const TimeZone& zone) const {
  std::int64_t ticks = integer(array, position);
  if (kind_ == Kind::kDate && width_ == 8)
    ticks = std::chrono::floor<std::chrono::days>(std::chrono::milliseconds(ticks)).count();
  if (scale_ == 9) ticks = std::chrono::floor<Duration>(std::chrono::nanoseconds(ticks)).count();
  const std::int64_t tick = kind_ == Kind::kDate
                                ? Duration(std::chrono::days(1)).count()
                                : power_of_ten(std::max<std::int64_t>(6 - scale_, 0));
  if (__builtin_mul_overflow(ticks, tick, &ticks) || !is_valid(Time(Duration(ticks))))
    return std::nullopt;
  const Time time = has_zone_ ? Time(Duration(ticks)) : zone.from_wall(Time(Duration(ticks)));
  return is_valid(time) && is_valid(zone.to_wall(time)) ? std::optional(time) : std::nullopt;
}

double ArrowType::number(const ArrowArray& array, std::int64_t position) const {
  if (kind_ == Kind::kReal) return real(array, position);
  if (kind_ == Kind::kDecimal) return decimal(array, position);
  const std::int64_t value = integer(array, position);
  if (kind_ == Kind::kBoolean) return value != 0 ? 1 : 0;
  return kind_ == Kind::kUnsigned ? static_cast<double>(static_cast<std::uint64_t>(value))
                                  : static_cast<double>(value);
}

std::string_view ArrowType::bytes(const ArrowArray& array, std::int64_t position) const {
  if (kind_ == Kind::kOffsets) {
    const std::int64_t begin = integer(array, position);
    return {static_cast<const char*>(array.buffers[2]) + begin,
            static_cast<std::size_t>(integer(array, position + 1) - begin)};
  }
  if (kind_ == Kind::kViews) return viewed_bytes(array, position);
  return {static_cast<const char*>(array.buffers[1]) + position * width_,
          static_cast<std::size_t>(width_)};
}

std::string_view ArrowType::text(const ArrowArray& array, std::int64_t position,
                                 TextArena& arena) const {
  if (is_text()) {
    const std::string_view value = bytes(array, position);
    return !is_binary_ || is_utf8(value) ? value : arena.copy("\\x" + hexadecimal(value));
  }
  if (kind_ == Kind::kBoolean) return spell_boolean(integer(array, position) != 0);
  if (kind_ != Kind::kSigned && kind_ != Kind::kUnsigned) return arena.copy(spell(array, position));
  const std::int64_t value = integer(array, position);
  char* out = arena.allocate(kMaxDigits);
  return {out, kind_ == Kind::kSigned
                   ? std::to_chars(out, out + kMaxDigits, value).ptr
                   : std::to_chars(out, out + kMaxDigits, static_cast<std::uint64_t>(value)).ptr};
}

template <typename Positions>
bool ArrowType::texts_at(const ArrowArray& array, Positions position_of,
                         std::span<std::string_view> out) const {
  if ((kind_ != Kind::kOffsets && kind_ != Kind::kViews) || is_binary_) return false;
  if (kind_ == Kind::kViews) {
    // The view of a NULL may point anywhere.
    for (std::int64_t row = 0; std::string_view & text : out) {
      const std::int64_t position = position_of(row++);
      text = is_present(array, position) ? viewed_bytes(array, position) : "";
    }
    return true;
  }
  const auto copy = [&, offsets = array.buffers[1],
                     data = static_cast<const char*>(array.buffers[2])](auto offset) {
    for (std::int64_t row = 0; std::string_view & text : out) {
      const std::int64_t position = position_of(row++);
      const auto begin = load<decltype(offset)>(offsets, position);
      text = {data + begin,
              static_cast<std::size_t>(load<decltype(offset)>(offsets, position + 1) - begin)};
    }
  };
  if (width_ == 4) copy(std::int32_t());
  if (width_ == 8) copy(std::int64_t());
  return true;
}

template <typename Positions>
bool ArrowType::numbers_at(const ArrowArray& array, Positions position_of,
                           std::span<double> out) const {
  const auto copy = [&, data = array.buffers[1]](auto stored) {
    for (std::int64_t row = 0; double& number : out)
      number = static_cast<double>(load<decltype(stored)>(data, position_of(row++)));
    return true;
  };
  if (kind_ == Kind::kReal) return width_ == 8 ? copy(double()) : width_ == 4 && copy(float());
  return kind_ == Kind::kSigned &&
         (width_ == 8 ? copy(std::int64_t()) : width_ == 4 && copy(std::int32_t()));
}

bool ArrowType::copy_texts(const ArrowArray& array, std::int64_t first,
                           std::span<std::string_view> out) const {
  return texts_at(
      array, [first](std::int64_t row) { return first + row; }, out);
}

bool ArrowType::copy_numbers(const ArrowArray& array, std::int64_t first,
                             std::span<double> out) const {
  return numbers_at(
      array, [first](std::int64_t row) { return first + row; }, out);
}

bool ArrowType::gather_texts(const ArrowArray& array, const std::int64_t* positions,
                             std::span<std::string_view> out) const {
  return texts_at(
      array, [positions](std::int64_t row) { return positions[row]; }, out);
}

bool ArrowType::gather_numbers(const ArrowArray& array, const std::int64_t* positions,
                               std::span<double> out) const {
  return numbers_at(
      array, [positions](std::int64_t row) { return positions[row]; }, out);
}

void ArrowType::copy_integers(const ArrowArray& array, std::int64_t first,
                              std::span<std::int64_t> out) const {
  if (kind_ == Kind::kSigned && width_ == 4) {
    for (const void* const data = array.buffers[1]; std::int64_t & value : out)
      value = load<std::int32_t>(data, first++);
  } else if (width_ == 8) {
    std::memcpy(out.data(), static_cast<const char*>(array.buffers[1]) + 8 * first,
                out.size_bytes());
  } else {
    for (std::int64_t& value : out) value = integer(array, first++);
  }
}

void ArrowType::gather_integers(const ArrowArray& array, const std::int64_t* positions,
                                std::span<std::int64_t> out) const {
  const void* const data = array.buffers[1];
  if (kind_ == Kind::kSigned && width_ == 4) {
    for (std::int64_t& value : out) value = load<std::int32_t>(data, *positions++);
  } else if (width_ == 8) {
    for (std::int64_t& value : out) value = load<std::int64_t>(data, *positions++);
  } else {
    for (std::int64_t& value : out) value = integer(array, *positions++);
  }
}

std::string ArrowType::spell(const ArrowArray& array, std::int64_t position) const {
  if (kind_ == Kind::kReal) {
    const double value = real(array, position);
    return *spell_key(width_ == 4 ? TypedValue(static_cast<float>(value)) : value);
  }
  if (kind_ == Kind::kDecimal) return spell_decimal(bytes(array, position), scale_);
  if (kind_ == Kind::kUuid) {
    std::string text = hexadecimal(bytes(array, position));
    for (const std::size_t at : {8U, 13U, 18U, 23U}) text.insert(at, 1, '-');
    return text;
  }
  if (kind_ == Kind::kInterval) return spell_interval(bytes(array, position));
  if (kind_ == Kind::kDuration) return spell_decimal(bytes(array, position), scale_);
  const std::int64_t ticks = integer(array, position);
  // DuckDB writes its infinite times so. In nanoseconds, these are times that pandas uses.
  const std::int64_t most = width_ == 4 ? INT32_MAX : INT64_MAX;
  if (is_time() && scale_ < 9 && (ticks == most || ticks == -most))
    return ticks > 0 ? "infinity" : "-infinity";
  if (kind_ == Kind::kClock && ticks == 86'400 * power_of_ten(scale_)) return "24:00:00";
  if (kind_ == Kind::kTimestamp)
    return *spell_key(Timestamp{ticks, static_cast<int>(scale_), has_zone_});
  if (kind_ == Kind::kClock) return spell_moment(ticks, scale_, ' ').substr(11);
  return *spell_key(std::chrono::sys_days(
      width_ == 4 ? std::chrono::days(ticks)
                  : std::chrono::floor<std::chrono::days>(std::chrono::milliseconds(ticks))));
}

}  // namespace subsum::detail
