#include "sketch/provenance/sources.h"

#include <algorithm>

namespace subsum::detail {
namespace {

// For two records of one source. Without a filter, all its lines from the first on were taken.
bool took_a_common_line(const SourceRecord& one, const SourceRecord& other) {
  const auto took_first_of = [](const SourceRecord& taker, const SourceRecord& witness) {
    return taker.filter == 0 && taker.first_taken < witness.first_taken &&
           witness.first_taken < taker.next_line;
  };
  return one.first_taken != 0 && other.first_taken != 0 &&
         (one.first_taken == other.first_taken || took_first_of(one, other) ||
          took_first_of(other, one));
}

// The marks cover half of the content, or 64 times as much as the first one does. So with this
// many lines, they are past any header.
bool has_rows_in_marks(const SourceRecord& record) {
  constexpr std::uint64_t kFewestLines = 64;
  return !record.content.is_plain() && record.next_line > kFewestLines;
}

bool may_have_grown_into(const SourceRecord& shorter, const SourceRecord& longer) {
  return has_rows_in_marks(shorter) && shorter.content.size < longer.content.size &&
         longer.content.marks.starts_with(shorter.content.marks);
}

}  // namespace

const SourceRecord* find_sharing_rows(const SourceRecords& records, const SourceRecord& record) {
  for (auto [same, end] = records.equal_range(record); same != end; ++same) {
    if ((!record.content.is_plain() || same->name == record.name) &&
        !record.is_in_other_partition(*same) && took_a_common_line(record, *same))
      return &*same;
  }
  if (!has_rows_in_marks(record)) return nullptr;
  // One file, before and after it grew. Those with its first mark are next to each other.
  const std::string first_mark = record.content.marks.substr(0, kFirstMarkBytes);
  for (auto other = records.lower_bound(Fingerprint{first_mark});
       other != records.end() && other->content.marks.starts_with(first_mark); ++other) {
    if (other->name == record.name && !record.is_in_other_partition(*other) &&
        (may_have_grown_into(record, *other) || may_have_grown_into(*other, record)) &&
        took_a_common_line(record, *other))
      return &*other;
  }
  return nullptr;
}

}  // namespace subsum::detail
