#include "sql/execute/groups/entry_classes.h"

namespace subsum::detail::sql {
namespace {

ByRank<std::uint32_t> by_class(Catalog& catalog, std::span<const std::uint32_t> entries,
                               std::span<const std::size_t> columns) {
  Numbering classes{std::vector<std::uint32_t>(entries.size()),
                    std::vector<std::uint32_t>(entries.empty() ? 0 : 1)};
  std::vector<std::uint32_t> ids(entries.size());
  for (const std::size_t column : columns) {
    const CodedColumn& keys = catalog.keys(column);
    for (std::size_t at = 0; at < entries.size(); ++at) ids[at] = keys.ids[entries[at]];
    classes = number_pairs(classes.ids, classes.firsts.size(), ids, keys.values.size());
  }
  return {entries, classes.firsts.size(), [&](std::size_t at) { return classes.ids[at]; }};
}

}  // namespace

EntryClasses::EntryClasses(Catalog& catalog, std::span<const std::uint32_t> entries,
                           std::span<const std::size_t> columns)
    : sorted_(by_class(catalog, entries, columns)) {}

}  // namespace subsum::detail::sql
