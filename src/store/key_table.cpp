#include "store/key_table.h"

#include <algorithm>
#include <atomic>
#include <numeric>

#include "base/counting_sort.h"
#include "base/system/tasks.h"
#include "sketch/keys/key_values.h"
#include "store/lists/dictionary.h"

namespace subsum::detail {
namespace {

// What a column's list holds. A difference is from the id of the key before, modulo the number of
// values.
enum IdCoding : std::uint8_t {
  kIds,
  kDifferences,
  kDifferencesInRuns,  // But the id itself, unless all the earlier columns repeat.
};

// One column of the keys that are being written. NULL has a null data pointer.
struct NumberedColumn {
  std::size_t position;
  IdColumn ids;
  std::vector<std::string_view> dictionary;
};

NumberedColumn numbered_column(std::size_t position, std::span<const std::string_view> values,
                               bool are_distinct) {
  std::vector<std::uint32_t> ids;
  std::vector<std::string_view> distinct;
  if (are_distinct) {
    ids.resize(values.size());
    std::iota(ids.begin(), ids.end(), 0);
    distinct.assign(values.begin(), values.end());
  } else {
    Numbering numbering = number_values(values);
    ids = std::move(numbering.ids);
    for (const std::uint32_t first : numbering.firsts) distinct.push_back(values[first]);
  }
  std::vector<std::uint32_t> ranks(distinct.size());
  std::vector<std::string_view> dictionary;
  dictionary.reserve(distinct.size());
  for (const std::uint32_t id : order_of_values(distinct)) {
    ranks[id] = static_cast<std::uint32_t>(dictionary.size());
    dictionary.push_back(distinct[id]);
  }
  for (std::uint32_t& id : ids) id = ranks[id];
  return {
      position, {std::move(ids), static_cast<std::uint32_t>(ranks.size())}, std::move(dictionary)};
}

// A stable sort by each column, from the last to the first.
std::vector<std::uint32_t> order_by_ids(std::span<const NumberedColumn> columns, std::size_t keys) {
  std::vector<std::uint32_t> order(keys);
  std::iota(order.begin(), order.end(), 0);
  for (std::size_t at = columns.size(); at-- > 0;) {
    const IdColumn& column = columns[at].ids;
    order = ByRank<std::uint32_t>(order, column.distinct, [&](std::size_t place) {
              return column.ids[order[place]];
            }).items;
  }
  return order;
}

// `in_run` has 1 for each key whose earlier columns equal those of the key before.
void write_ids(ByteWriter& writer, const IdColumn& column, Guides earlier,
               std::vector<std::uint8_t>& in_run) {
  const auto& [ids, distinct] = column;
  Integers list(ids.size());
  const auto differences = [&](bool only_in_runs) {
    for (std::size_t key = 0; key < list.size(); ++key) {
      const std::uint32_t before =
          key == 0 || (only_in_runs && in_run[key] == 0) ? 0 : column.ids[key - 1];
      list[key] = column.ids[key] - before + (column.ids[key] < before ? column.distinct : 0);
    }
    return code_integers(list, {}, true);
  };
  IdCoding coding = kDifferences;
  CodedList best = differences(false);
  const auto try_coding = [&](IdCoding other, CodedList coded) {
    if (coded.bits >= best.bits) return;
    coding = other;
    best = std::move(coded);
  };
  if (!earlier.empty()) {
    if (8 * std::ranges::count(in_run, 1) > std::ssize(in_run))
      try_coding(kDifferencesInRuns, differences(true));
    std::ranges::copy(ids, list.begin());
    try_coding(kIds, code_integers(list, earlier, true));
  }
  writer.fixed(coding, 1);
  writer.append(best.bytes);
  for (std::size_t key = 1; key < ids.size(); ++key)
    in_run[key] &= static_cast<std::uint8_t>(ids[key] == ids[key - 1]);
}

IdColumn read_ids(ByteReader& reader, std::uint32_t distinct, Guides earlier,
                  std::vector<std::uint8_t>& in_run) {
  const std::uint64_t coding = reader.fixed(1);
  if (coding > kDifferencesInRuns) throw_damaged("a key column has an unknown coding");
  const Integers list = read_integers(reader, in_run.size(), earlier);
  if (!list.empty() && std::ranges::max(list) >= distinct)
    throw_damaged("a key points past the end of its dictionary");
  std::vector<std::uint32_t> ids(list.size());
  std::vector<std::uint8_t> is_used(distinct);
  const std::uint32_t always = coding == kDifferences ? 1 : 0;
  const std::uint32_t in_runs = coding == kDifferencesInRuns ? 1 : 0;
  std::uint32_t before = 0;
  unsigned descends = 0;
  // Branch-free, because runs are unpredictable.
  for (std::size_t key = 0; key < ids.size(); ++key) {
    const std::uint32_t sum =
        static_cast<std::uint32_t>(list[key]) + (before & (0 - (always | (in_runs & in_run[key]))));
    const std::uint32_t id = std::min(sum, sum - distinct);
    descends |= in_run[key] & (id < before ? 1U : 0U);
    in_run[key] &= id == before ? 1 : 0;
    is_used[id] = 1;
    ids[key] = before = id;
  }
  if (descends != 0) throw_damaged("its keys are out of order");
  if (std::ranges::count(is_used, 0) != 0)
    throw_damaged("a dictionary has a value that no key has");
  return {std::move(ids), distinct};
}

std::vector<std::uint8_t> runs_of_no_columns(std::size_t keys) {
  std::vector<std::uint8_t> in_run(keys, 1);
  if (keys > 0) in_run[0] = 0;
  return in_run;
}

}  // namespace

KeyTable write_keys(ByteWriter& writer, const KeyList& keys, std::size_t columns) {
  KeyTable table;
  const KeyValues values(keys, columns);
  std::vector<NumberedColumn> numbered(columns);
  std::atomic<std::uint64_t> text_bytes = 0;
  for_each_task(columns, keys.size(), [&](std::size_t position) {
    const std::vector<std::string_view> column = values.column(position);
    text_bytes += std::transform_reduce(column.begin(), column.end(), std::uint64_t{0}, std::plus(),
                                        std::ranges::size);
    numbered[position] = numbered_column(position, column, columns == 1);
  });
  table.text_bytes = text_bytes;
  // The ids of the first column cost almost nothing, and it is the best guide to the others.
  std::ranges::stable_sort(numbered, std::greater(),
                           [](const NumberedColumn& column) { return column.ids.distinct; });
  table.order = order_by_ids(numbered, keys.size());
  table.kinds.resize(columns);
  std::vector<std::uint8_t> in_run = runs_of_no_columns(keys.size());
  for (NumberedColumn& column : numbered) {
    writer.varint(column.position);
    table.kinds[column.position] = write_dictionary(writer, column.dictionary);
    IdColumn sorted{std::vector<std::uint32_t>(keys.size()), column.ids.distinct};
    std::ranges::transform(table.order, sorted.ids.begin(),
                           [&](std::uint32_t key) { return column.ids.ids[key]; });
    column = {};
    write_ids(writer, sorted, table.columns, in_run);
    table.columns.push_back(std::move(sorted));
  }
  return table;
}

KeyTable read_keys(ByteReader& reader, std::size_t count, std::size_t columns,
                   std::span<const std::size_t> wanted, std::uint64_t most_bytes) {
  KeyTable table{.kinds = std::vector<ValueKinds>(columns),
                 .dictionaries = std::vector<Dictionary>(columns)};
  std::vector<bool> is_read(columns);
  std::vector<std::uint8_t> in_run = runs_of_no_columns(count);
  while (table.columns.size() < columns) {
    const std::uint64_t position = reader.varint();
    if (position >= columns || is_read[position]) throw_damaged("its key columns are mixed up");
    is_read[position] = true;
    const bool is_wanted = std::ranges::binary_search(wanted, position);
    auto [size, values, kinds] =
        read_dictionary(reader, count, most_bytes - table.text_bytes, is_wanted);
    table.positions.push_back(position);
    table.columns.push_back(read_ids(reader, size, table.columns, in_run));
    if (!is_wanted) continue;
    for (const std::uint32_t id : table.columns.back().ids) table.text_bytes += values[id].size();
    if (table.text_bytes > most_bytes) throw_too_dense();
    table.kinds[position] = kinds;
    table.dictionaries[position] = std::move(values);
  }
  if (std::ranges::count(in_run, 1) != 0) throw_damaged("a key appears twice");
  return table;
}

CodedKeys KeyTable::coded() && {
  CodedKeys keys(columns.size());
  for (std::size_t at = 0; at < columns.size(); ++at) {
    Dictionary& values = dictionaries[positions[at]];
    if (values.size() > 0) keys[positions[at]] = {std::move(values), std::move(columns[at].ids)};
  }
  return keys;
}

}  // namespace subsum::detail
