#include "sql/rewrite/groups/entry_classes.h"

#include <numeric>

namespace subsum::detail::sql {

EntryClasses::EntryClasses(Catalog& catalog, std::span<const std::uint32_t> entries,
                           std::span<const std::size_t> columns)
    : members_(entries.size()) {
  Numbering classes{std::vector<std::uint32_t>(entries.size()),
                    std::vector<std::uint32_t>(entries.empty() ? 0 : 1)};
  std::vector<std::uint32_t> ids(entries.size());
  for (const std::size_t column : columns) {
    const Numbering& values = catalog.numbered(column);
    for (std::size_t at = 0; at < entries.size(); ++at) ids[at] = values.ids[entries[at]];
    classes = number_pairs(classes.ids, classes.firsts.size(), ids, values.firsts.size());
  }
  starts_.resize(classes.firsts.size() + 1);
  for (const std::uint32_t number : classes.ids) ++starts_[number + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector<std::uint32_t> next = starts_;
  for (std::size_t at = 0; at < entries.size(); ++at)
    members_[next[classes.ids[at]]++] = entries[at];
}

}  // namespace subsum::detail::sql
