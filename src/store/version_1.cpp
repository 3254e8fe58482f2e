#include "store/version_1.h"

#include "sketch/keys/bin_index.h"
#include "sketch/keys/key_packer.h"
#include "store/bin_sections.h"

namespace subsum::detail {
namespace {

void read_spelled_keys(ByteReader& reader, Contents& contents) {
  const std::size_t count = reader.count();
  if (count > contents.bin_limit || count > contents.rows) throw_damaged("it has too many bins");
  std::vector<ByteReader> columns;
  for (std::size_t column = 0; column < contents.schema.keys.size(); ++column) {
    columns.push_back(reader);
    for (std::size_t bin = 0; bin < count; ++bin) reader.text();
  }

  KeyList& keys = contents.bins.keys;
  BinIndex index(keys);
  KeyPacker packer;
  std::vector<Value> values;
  for (std::size_t bin = 0; bin < count; ++bin) {
    values.clear();
    for (ByteReader& column : columns) {
      const auto text = column.text();
      values.push_back(text ? Value(*text) : Value(std::nullopt));
    }
    for (std::size_t column = 0; column < values.size(); ++column)
      contents.key_profiles[column].add(values[column]);
    const PackedKey key = packer.pack(values);
    if (index.find(keys, key)) throw_damaged("a key appears twice");
    keys.push_back(key);
    index.add_last(keys, count);
  }
}

Plane read_plane(ByteReader& reader, std::size_t count) {
  enum Encoding : std::uint8_t { kZeros, kIntegers, kReals };
  const std::uint64_t encoding = reader.fixed(1);
  if (encoding == kZeros) return {};
  if (encoding > kReals) throw_damaged("a list of numbers has an unknown encoding");
  std::vector<double> numbers(count);
  for (double& number : numbers)
    number = encoding == kReals ? reader.real() : static_cast<double>(from_zigzag(reader.varint()));
  return Plane(std::move(numbers));
}

}  // namespace

void read_version_1_bins(Sections& sections, Contents& contents) {
  read_spelled_keys(sections.take("KEYS"), contents);
  ByteReader& reader = sections.take("BINS");
  for (Lane& lane : contents.bins.lanes) {
    for (Plane* plane : planes_of(lane)) *plane = read_plane(reader, contents.bins.size());
  }
  check_lanes(contents, contents.bins.numbers());
}

}  // namespace subsum::detail
