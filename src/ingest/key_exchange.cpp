#include "ingest/key_exchange.h"

#include <xxhash.h>

namespace subsum::detail {

void KeyExchange::post(std::size_t reader, const Batch& batch) {
  PackedRows one;
  for (std::size_t row = 0; row < rows_in(batch); ++row) {
    one.clear();
    const std::string_view key = one.add(batch, row);
    const std::size_t owner = (XXH3_64bits(key.data(), key.size()) >> 32) * threads_ >> 32;
    boxes_[reader * threads_ + owner].rows.append(one.bytes());
  }
}

// The owners fill their workspaces at nearly the same row. With long deliveries they seldom do so
// in different ones, and so they reduce side by side.
void KeyExchange::Decide::operator()() const noexcept {
  constexpr std::size_t kBytesForEach = 8 << 20;
  std::size_t bytes = 0;
  for (const Box& box : exchange->boxes_) bytes += box.rows.bytes().size();
  exchange->is_last_round_ = !exchange->has_reader_.exchange(false);
  exchange->delivers_ = exchange->is_last_round_ || bytes >= kBytesForEach * exchange->threads_;
}

bool KeyExchange::end_round(std::size_t owner, Sketch& sketch, bool may_read_more) {
  if (may_read_more) has_reader_ = true;
  posted_.arrive_and_wait();
  const bool goes_on = !is_last_round_;
  if (!delivers_) return goes_on;
  for (std::size_t reader = 0; reader < threads_; ++reader) {
    PackedRows& rows = boxes_[reader * threads_ + owner].rows;
    add_packed_rows(sketch, rows.bytes());
    rows.clear();
  }
  delivered_.arrive_and_wait();
  return goes_on;
}

}  // namespace subsum::detail
