#include "sketch/keys/coded_keys.h"

#include "base/system/tasks.h"
#include "sketch/keys/key_hash.h"

namespace subsum::detail {
namespace {

// The words of keys of several columns. Each distinct value is hashed once.
std::vector<std::uint64_t> words_of(const CodedKeys& keys, std::span<const std::size_t> columns,
                                    std::span<const std::uint32_t> chosen, const KeyHash& hash) {
  std::vector<std::uint64_t> words(chosen.size());
  for (const std::size_t column : columns) {
    const auto& [values, ids] = keys[column];
    std::vector<std::uint64_t> own(values.size());
    for (std::size_t id = 0; id < own.size(); ++id) {
      KeyRef ref{};
      set_value(ref, values[id]);
      own[id] = hash(ref);
    }
    for (std::size_t key = 0; key < words.size(); ++key)
      words[key] = hash.then(words[key], own[ids[chosen[key]]]);
  }
  return words;
}

}  // namespace

CodedKeys coded(const KeyList& keys, std::size_t columns) {
  const KeyValues values(keys, columns);
  CodedKeys all(columns);
  for_each_task(columns, keys.size(), [&](std::size_t column) {
    const std::vector<std::string_view> texts = values.column(column);
    auto& [dictionary, ids] = all[column];
    if (columns == 1) {
      ids = numbers_from<std::uint32_t>(0, texts.size());
      for (const std::string_view text : texts) dictionary.push_back(text);
      return;
    }
    Numbering numbering = number_values(texts);
    ids = std::move(numbering.ids);
    for (const std::uint32_t first : numbering.firsts) dictionary.push_back(texts[first]);
  });
  return all;
}

KeyList packed(const CodedKeys& keys, std::span<const std::size_t> columns,
               std::span<const std::uint32_t> chosen) {
  const KeyHash hash;
  std::size_t longest = Dictionary::kSlack;
  for (const std::size_t column : columns) longest += keys[column].values.longest_entry();
  std::string buffer(longest, '\0');
  const auto words =
      columns.size() > 1 ? words_of(keys, columns, chosen, hash) : std::vector<std::uint64_t>();
  KeyList list;
  list.reserve(chosen.size());
  for (const std::uint32_t at : chosen) {
    PackedKey key{kNullRef, 0};
    if (columns.size() > 1) {
      char* out = buffer.data();
      for (const std::size_t column : columns)
        out = keys[column].values.copy_entry(keys[column].ids[at], out);
      set_text(key.ref, {buffer.data(), out});
    } else {
      set_value(key.ref, keys[columns[0]][at]);
    }
    key.word = columns.size() > 1 ? words[list.size()] : hash(key.ref);
    list.push_back(key);
  }
  return list;
}

KeyList packed(const CodedKeys& keys) {
  return packed(keys, numbers_from<std::size_t>(0, keys.size()),
                numbers_from<std::uint32_t>(0, keys.front().ids.size()));
}

CodedColumn coarsened(const CodedColumn& column, const Coarsener& coarsener) {
  Dictionary starts;
  for (std::size_t id = 0; id < column.values.size(); ++id) {
    const std::string_view value = column.values[id];
    starts.push_back(value.data() == nullptr ? value : std::string_view(coarsener(value)));
  }
  std::vector<std::string_view> texts(starts.size());
  for (std::size_t id = 0; id < texts.size(); ++id) texts[id] = starts[id];
  const Numbering distinct = number_values(texts);
  CodedColumn coarse{{}, column.ids};
  for (const std::uint32_t first : distinct.firsts) coarse.values.push_back(texts[first]);
  for (std::uint32_t& id : coarse.ids) id = distinct.ids[id];
  return coarse;
}

Numbering number_keys(const CodedKeys& keys, std::span<const std::size_t> columns,
                      std::size_t count) {
  Numbering all{std::vector<std::uint32_t>(count), std::vector<std::uint32_t>(count == 0 ? 0 : 1)};
  for (const std::size_t column : columns) {
    const auto& [values, ids] = keys[column];
    all = number_pairs(all.ids, all.firsts.size(), std::span(ids).first(count), values.size());
  }
  return all;
}

std::vector<std::uint32_t> add_values(Dictionary& ours, IdIndex& index, const Dictionary& theirs) {
  std::vector<std::uint64_t> hashes(theirs.size());
  for (std::size_t id = 0; id < hashes.size(); ++id) hashes[id] = hash_of_value(theirs[id]);
  return index.add(
      hashes, ours.size(), [&](std::size_t id) { return hash_of_value(ours[id]); },
      [&](std::size_t id, std::size_t at) {
        return ours[id] == theirs[at] &&
               (ours[id].data() == nullptr) == (theirs[at].data() == nullptr);
      },
      [&](std::size_t at) { ours.push_back(theirs[at]); });
}

}  // namespace subsum::detail
