#include "unsafe_rows.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace subsum::spark {
namespace {

template <typename T>
T load(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

// A field of one row.
struct Slot {
  // A value that does not fit has its size and its offset in the row here instead.
  [[nodiscard]] std::string_view bytes() const {
    return {row + load<std::uint32_t>(place + 4), load<std::uint32_t>(place)};
  }

  const char* row;
  const char* place;
};

// Spark stores it big-endian, in as few bytes as it takes.
std::array<char, 16> wide_decimal(Slot slot) {
  const std::string_view stored = slot.bytes().substr(0, 16);
  std::array<char, 16> value{};
  value.fill(static_cast<char>((stored.front() & 0x80) != 0 ? 0xff : 0));
  std::ranges::reverse_copy(stored, value.begin());
  return value;
}

client::Interval interval(Slot slot) {
  const char* const stored = slot.bytes().data();
  return client::Interval::of(load<std::int32_t>(stored), load<std::int32_t>(stored + 4),
                              load<std::int64_t>(stored + 8));
}

// Arrow's view of a text in `buffer`.
std::array<std::int32_t, 4> view_in(const char* buffer, std::string_view text) {
  std::array<std::int32_t, 4> view{static_cast<std::int32_t>(text.size())};
  if (text.size() > 12) {
    view[1] = load<std::int32_t>(text.data());
    view[3] = static_cast<std::int32_t>(text.data() - buffer);
    return view;
  }
  // Spark pads each value with zeros to a multiple of eight bytes.
  if (!text.empty()) std::memcpy(&view[1], text.data(), 8);
  if (text.size() > 8) std::memcpy(&view[3], text.data() + 8, 4);
  return view;
}

}  // namespace

client::Field field_of(std::string name, const std::string& format) {
  client::Field field;
  field.name = std::move(name);
  field.format = format == "b" ? "c" : format;
  if (format == "b") field.extension = "arrow.bool8";
  return field;
}

UnsafeRows::UnsafeRows(std::string_view bytes, std::span<const std::int32_t> starts,
                       std::size_t fields)
    : bytes_(bytes), starts_(starts), mask_size_((fields + 63) / 64 * 8) {}

template <typename Convert>
void UnsafeRows::fill(std::size_t field, client::Column& column, Convert convert) const {
  auto* const values = column.add_buffer<decltype(convert(Slot()))>(starts_.size());
  std::uint8_t* validity = nullptr;
  for (std::size_t row = 0; row < starts_.size(); ++row) {
    const char* const start = bytes_.data() + starts_[row];
    if ((start[field / 8] >> field % 8 & 1) == 0) {
      values[row] = convert(Slot{start, start + mask_size_ + 8 * field});
      continue;
    }
    if (validity == nullptr) {
      column.buffers[0] = validity = column.allocate<std::uint8_t>(starts_.size() / 8 + 1);
      std::memset(validity, 0xff, starts_.size() / 8 + 1);
    }
    validity[row / 8] = static_cast<std::uint8_t>(validity[row / 8] & ~(1U << row % 8));
  }
}

client::Column UnsafeRows::column(std::size_t field, const std::string& format) const {
  client::Column made;
  made.length = std::ssize(starts_);
  const auto fill_with = [&](auto zero) {
    fill(field, made, [](Slot slot) { return load<decltype(zero)>(slot.place); });
  };
  if (format == "vu" || format == "vz") {
    fill(field, made,
         [buffer = bytes_.data()](Slot slot) { return view_in(buffer, slot.bytes()); });
    made.buffers.push_back(bytes_.data());
    *made.add_buffer<std::int64_t>(1) = std::ssize(bytes_);
  } else if (format.ends_with(",128")) {
    fill(field, made, wide_decimal);
  } else if (format == "tin") {
    fill(field, made, interval);
  } else if (format == "c") {
    fill_with(std::int8_t());
  } else if (format == "s") {
    fill_with(std::int16_t());
  } else if (format == "i" || format == "f" || format == "tdD" || format == "tiM") {
    fill_with(std::int32_t());
  } else {
    fill_with(std::int64_t());
  }
  return made;
}

client::Column UnsafeRows::columns(const client::Field& record,
                                   std::span<const std::int32_t> places) const {
  client::Column made;
  made.length = std::ssize(starts_);
  for (std::size_t at = 0; at < record.children.size(); ++at)
    made.children.push_back(
        column(static_cast<std::size_t>(places[at]), record.children[at].format));
  return made;
}

}  // namespace subsum::spark
