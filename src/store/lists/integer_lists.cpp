#include "store/lists/integer_lists.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "base/distinct.h"
#include "sketch/keys/key_hash.h"

namespace subsum::detail {
namespace {

// A layout holds only lists of the layouts before it. Layouts past kRepeats follow later guides.
enum Layout : std::uint8_t { kPlanes, kTable, kExceptions, kRepeats };

using List = std::span<const std::uint64_t>;

constexpr std::size_t kMostGuidesTried = 8;

// Within 0.01 of log2, and the same on every machine, so that a sketch's bytes are too.
double rough_log2(std::size_t number) {
  const auto bits = std::bit_cast<std::uint64_t>(static_cast<double>(number));
  const double fraction = static_cast<double>(bits & ((1ULL << 52) - 1)) * 0x1p-52;
  return static_cast<double>(bits >> 52) - 1023 + fraction + 0.3466 * fraction * (1 - fraction);
}

// Appends bytes of one kind. The estimate is of a Huffman code with its table.
void add_block(CodedList& list, std::string_view block) {
  // Two tallies, so that a run of one byte does not wait on its own stores.
  std::array<std::array<std::uint32_t, 256>, 2> tallies{};
  for (std::size_t at = 0; at < block.size(); ++at)
    ++tallies[at % 2][static_cast<unsigned char>(block[at])];
  const double whole = rough_log2(block.size());
  double bits = 80;
  for (std::size_t byte = 0; byte < 256; ++byte) {
    const std::uint32_t count = tallies[0][byte] + tallies[1][byte];
    if (count != 0 && count != block.size())
      bits += 4 + count * std::max(1.0, whole - rough_log2(count));
  }
  list.bits += std::min(bits, 8 * static_cast<double>(block.size()));
  list.bytes.raw(block);
  list.bytes.cut();
}

void add_list(CodedList& list, const CodedList& part) {
  list.bytes.append(part.bytes);
  list.bits += part.bits;
}

void keep_smaller(CodedList& best, std::optional<CodedList> other) {
  if (other && other->bits < best.bits) best = std::move(*other);
}

class Flags {
 public:
  explicit Flags(std::size_t most) : bytes_((most + 7) / 8, '\0') {}

  void push_back(bool flag) {
    bytes_[size_ / 8] = static_cast<char>(bytes_[size_ / 8] | (flag ? 1 : 0) << (size_ % 8));
    ++size_;
  }

  [[nodiscard]] std::string_view bytes() const { return {bytes_.data(), (size_ + 7) / 8}; }

 private:
  std::string bytes_;
  std::size_t size_ = 0;
};

bool flag_at(std::string_view flags, std::size_t at) {
  return (flags[at / 8] >> (at % 8) & 1) != 0;
}

CodedList as_planes(List integers) {
  const std::uint64_t used =
      std::reduce(integers.begin(), integers.end(), std::uint64_t{0}, std::bit_or());
  unsigned present = 0;
  for (unsigned byte = 0; byte < 8; ++byte)
    present |= ((used >> (8 * byte) & 0xff) != 0 ? 1U : 0U) << byte;
  CodedList list;
  list.bytes.varint(kPlanes);
  list.bytes.fixed(present, 1);
  std::string plane(integers.size(), '\0');
  for (unsigned byte = 0; byte < 8; ++byte) {
    if ((present >> byte & 1) == 0) continue;
    std::ranges::transform(integers, plane.begin(), [byte](std::uint64_t integer) {
      return static_cast<char>(integer >> (8 * byte));
    });
    add_block(list, plane);
  }
  return list;
}

std::optional<CodedList> as_table(List integers) {
  // Multiplying by an odd number is one to one, so equal hashes mean equal integers.
  Integers work(integers.size());
  std::ranges::transform(integers, work.begin(),
                         [odd = process_secret() | 1](std::uint64_t integer) {
                           return (integer ^ (integer >> 32)) * odd;
                         });
  std::vector<std::uint32_t> numbers(integers.size());
  std::vector<std::uint32_t> firsts = number_distinct(work, numbers);
  if (2 * firsts.size() > integers.size()) return std::nullopt;
  std::ranges::sort(firsts, {}, [&](std::uint32_t first) { return integers[first]; });
  std::vector<std::uint32_t> ranks(firsts.size());
  Integers rises(firsts.size());
  for (std::uint32_t rank = 0; rank < firsts.size(); ++rank) {
    ranks[numbers[firsts[rank]]] = rank;
    rises[rank] = integers[firsts[rank]] - (rank == 0 ? 0 : integers[firsts[rank - 1]]);
  }
  std::ranges::transform(numbers, work.begin(),
                         [&](std::uint32_t number) { return ranks[number]; });
  CodedList list;
  list.bytes.varint(kTable);
  list.bytes.varint(rises.size());
  add_list(list, as_planes(rises));
  add_list(list, as_planes(work));
  return list;
}

CodedList as_planes_or_table(List integers, bool are_dense) {
  CodedList best = as_planes(integers);
  if (!are_dense && best.bytes.cuts().size() > 1) keep_smaller(best, as_table(integers));
  return best;
}

// The integer that more than half of them are, by Boyer and Moore's vote.
std::optional<std::uint64_t> majority_of(List integers) {
  std::uint64_t leader = 0;
  std::ptrdiff_t lead = 0;
  for (const std::uint64_t integer : integers) {
    leader = lead == 0 ? integer : leader;
    lead += integer == leader ? 1 : -1;
  }
  return 2 * std::ranges::count(integers, leader) > std::ssize(integers) ? std::optional(leader)
                                                                         : std::nullopt;
}

CodedList as_exceptions(List integers, std::uint64_t usual, bool are_dense) {
  Flags is_usual(integers.size());
  Integers others(integers.size());
  std::size_t count = 0;
  for (const std::uint64_t integer : integers) {
    is_usual.push_back(integer == usual);
    others[count] = integer;
    count += integer == usual ? 0 : 1;
  }
  CodedList list{.bits = static_cast<double>(std::bit_width(usual))};
  list.bytes.varint(kExceptions);
  list.bytes.varint(usual);
  add_block(list, is_usual.bytes());
  add_list(list, as_planes_or_table(std::span(others).first(count), are_dense));
  return list;
}

CodedList without_guides(List integers, bool are_dense) {
  const auto usual = majority_of(integers);
  if (!usual) return as_planes_or_table(integers, are_dense);
  CodedList best = as_planes(integers);
  if (best.bits > 0) keep_smaller(best, as_exceptions(integers, *usual, are_dense));
  return best;
}

// Calls `visit(at, earlier)` for each item. `earlier` is one past the position of the last item
// with the same id, or 0 if there is none.
template <typename Visit>
void for_each_with_earlier(const IdColumn& guide, const Visit& visit) {
  std::vector<std::uint32_t> last(guide.distinct);
  for (std::uint32_t at = 0; at < guide.ids.size(); ++at)
    visit(at, std::exchange(last[guide.ids[at]], at + 1));
}

// Tries the guide that predicts most. One that predicts little more than chance is not worth it.
std::optional<CodedList> as_repeats(List integers, Guides guides, bool are_dense) {
  const auto repeats = [&](std::uint32_t at, std::uint32_t earlier) {
    return static_cast<bool>((earlier != 0 ? 1 : 0) &
                             (integers[at] == integers[std::max(earlier, 1U) - 1] ? 1 : 0));
  };
  std::size_t most = integers.size() / 8;
  for (std::size_t at = 0; at < integers.size() / 2; ++at)
    most += integers[at] == integers[at + integers.size() / 2] ? 1U : 0U;
  std::optional<std::size_t> best;
  for (std::size_t guide = 0; guide < std::min(guides.size(), kMostGuidesTried); ++guide) {
    if (integers.size() - guides[guide].distinct <= most) continue;
    std::size_t count = 0;
    for_each_with_earlier(guides[guide], [&](std::uint32_t at, std::uint32_t earlier) {
      count += repeats(at, earlier) ? 1U : 0U;
    });
    if (count <= most) continue;
    most = count;
    best = guide;
  }
  if (!best) return std::nullopt;
  Flags is_repeat(integers.size());
  Integers others(integers.size());
  std::size_t count = 0;
  for_each_with_earlier(guides[*best], [&](std::uint32_t at, std::uint32_t earlier) {
    if (earlier != 0) is_repeat.push_back(repeats(at, earlier));
    others[count] = integers[at];
    count += repeats(at, earlier) ? 0U : 1U;
  });
  CodedList list;
  list.bytes.varint(kRepeats + *best);
  add_block(list, is_repeat.bytes());
  add_list(list, without_guides(std::span(others).first(count), are_dense));
  return list;
}

Integers read_layout(ByteReader& reader, std::size_t count, Guides guides, std::uint64_t end);

Integers read_planes(ByteReader& reader, std::size_t count) {
  const std::uint64_t present = reader.fixed(1);
  Integers integers(count);
  for (unsigned byte = 0; byte < 8; ++byte) {
    if ((present >> byte & 1) == 0) continue;
    const std::string_view plane = reader.raw(count);
    for (std::size_t at = 0; at < count; ++at)
      integers[at] |= std::uint64_t{static_cast<unsigned char>(plane[at])} << (8 * byte);
  }
  return integers;
}

Integers read_table(ByteReader& reader, std::size_t count) {
  const std::uint64_t distinct = reader.varint();
  if (distinct > count) throw_damaged("a table is longer than its list");
  Integers table = read_layout(reader, distinct, {}, kTable);
  std::partial_sum(table.begin(), table.end(), table.begin());
  Integers integers = read_layout(reader, count, {}, kTable);
  for (std::uint64_t& integer : integers) {
    if (integer >= distinct) throw_damaged("a list points past the end of its table");
    integer = table[integer];
  }
  return integers;
}

// Reads `count` flags, and returns them with the number that are set.
std::pair<std::string_view, std::size_t> read_flags(ByteReader& reader, std::size_t count) {
  const std::string_view flags = reader.raw((count + 7) / 8);
  if (count % 8 != 0 && static_cast<unsigned char>(flags.back()) >> (count % 8) != 0)
    throw_damaged("a list has too many flags");
  std::size_t set = 0;
  for (const char byte : flags)
    set += static_cast<std::size_t>(std::popcount(static_cast<unsigned char>(byte)));
  return {flags, set};
}

Integers read_exceptions(ByteReader& reader, std::size_t count) {
  Integers integers(count, reader.varint());
  const auto [is_usual, usual_count] = read_flags(reader, count);
  const Integers others = read_layout(reader, count - usual_count, {}, kExceptions);
  auto next = others.begin();
  for (std::size_t byte = 0; next != others.end(); ++byte) {
    for (unsigned rest = ~is_usual[byte] & 0xff; rest != 0 && next != others.end();
         rest &= rest - 1)
      integers[8 * byte + static_cast<std::size_t>(std::countr_zero(rest))] = *next++;
  }
  return integers;
}

// Every id of a column is used, so the items with an earlier one are known to number this many.
Integers read_repeats(ByteReader& reader, const IdColumn& guide) {
  const std::size_t count = guide.ids.size();
  const auto [is_repeat, repeats] = read_flags(reader, count - guide.distinct);
  Integers others = read_layout(reader, count - repeats, {}, kRepeats);
  others.push_back(0);  // Read, and not used, after the last one.
  const std::string flags = std::string(is_repeat) + '\0';
  Integers integers(count);
  std::size_t flag = 0;
  std::size_t next = 0;
  for_each_with_earlier(guide, [&](std::uint32_t at, std::uint32_t earlier) {
    // Branch-free, because the flags are unpredictable.
    const std::size_t has_flag = earlier != 0 ? 1 : 0;
    const std::size_t repeat = has_flag & (flag_at(flags, flag) ? 1 : 0);
    const std::uint64_t fresh = others[next];
    integers[at] = fresh ^ ((fresh ^ integers[earlier - has_flag]) & (0 - repeat));
    flag += has_flag;
    next += 1 - repeat;
  });
  return integers;
}

// The layout must be below `end`.
Integers read_layout(ByteReader& reader, std::size_t count, Guides guides, std::uint64_t end) {
  const std::uint64_t layout = reader.varint();
  if (layout >= end) throw_damaged("a list has an unknown layout");
  if (layout == kPlanes) return read_planes(reader, count);
  if (layout == kTable) return read_table(reader, count);
  if (layout == kExceptions) return read_exceptions(reader, count);
  return read_repeats(reader, guides[layout - kRepeats]);
}

}  // namespace

CodedList code_integers(List integers, Guides guides, bool are_dense) {
  CodedList best = without_guides(integers, are_dense);
  if (!guides.empty() && best.bits > static_cast<double>(integers.size()))
    keep_smaller(best, as_repeats(integers, guides, are_dense));
  return best;
}

Integers read_integers(ByteReader& reader, std::size_t count, Guides guides) {
  return read_layout(reader, count, guides, kRepeats + guides.size());
}

}  // namespace subsum::detail
