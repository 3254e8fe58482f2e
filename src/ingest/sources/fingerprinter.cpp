#include "ingest/sources/fingerprinter.h"

#include <algorithm>
#include <utility>

#include "store/bytes.h"

namespace subsum::detail {
namespace {

constexpr int kLaterMarkBytes = 2;
constexpr std::size_t kMostMarkBytes = kFirstMarkBytes + 6 * kLaterMarkBytes;

// About one line of a log, which has a time and an address.
constexpr std::size_t kEnoughVariety = 64;

std::string mark_from(std::uint64_t hash, int width) {
  ByteWriter mark;
  mark.fixed(hash, width);
  return mark.bytes();
}

std::uint64_t digest_from(std::uint64_t hash) { return hash >> (64 - 8 * kDigestBytes); }

// Many files have the same header and comments. A log's first line has the digits of a time.
bool may_recur(std::string_view line, bool is_first) {
  const auto is_digit = [](char byte) { return byte >= '0' && byte <= '9'; };
  return line.starts_with('#') || (is_first && std::ranges::count_if(line, is_digit) < 10);
}

}  // namespace

// Returns how many of the bytes come before the mark, or all of them.
std::size_t Fingerprinter::seek_first_mark(std::string_view bytes) {
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    if (bytes[at] != '\n' && bytes[at] != '\r' && bytes[at] != '}') {
      line_ += bytes[at];
      continue;
    }
    if (!may_recur(line_, std::exchange(is_first_line_, false)) && lines_.insert(line_).second)
      variety_ += line_.size();
    line_.clear();
    if (variety_ >= kEnoughVariety) {
      next_mark_ = size_ + at + 1;
      return at + 1;
    }
  }
  return bytes.size();
}

std::size_t Fingerprinter::add_until_mark(std::string_view bytes) {
  bytes = bytes.substr(0, next_mark_ - size_);
  if (marks_.empty()) bytes = bytes.substr(0, seek_first_mark(bytes));
  XXH3_64bits_update(&state_, bytes.data(), bytes.size());
  size_ += bytes.size();
  if (size_ == next_mark_) {
    marks_ +=
        mark_from(XXH3_64bits_digest(&state_), marks_.empty() ? kFirstMarkBytes : kLaterMarkBytes);
    next_mark_ = marks_.size() < kMostMarkBytes ? 2 * size_ : UINT64_MAX;
  }
  return bytes.size();
}

void Fingerprinter::add(std::string_view bytes) {
  while (!bytes.empty()) bytes.remove_prefix(add_until_mark(bytes));
}

Fingerprint Fingerprinter::fingerprint() const {
  return {marks_, size_, digest_from(XXH3_64bits_digest(&state_))};
}

Fingerprint fingerprint_of_parts(const File& file, bool is_plain) {
  constexpr std::uint64_t kParts = 32;
  constexpr std::uint64_t kPartBytes = 512 << 10;
  const std::uint64_t size = file.size().value_or(0);
  const std::uint64_t hashed = std::min(size, kParts * kPartBytes);
  XXH3_state_t state{};
  XXH3_64bits_reset(&state);
  std::string block(std::min(size, kPartBytes), '\0');
  for (std::uint64_t part = 0; part * kPartBytes < hashed; ++part) {
    const std::uint64_t gaps = (size - hashed) * part / (kParts - 1);
    XXH3_64bits_update(&state, block.data(), file.read_at(part * kPartBytes + gaps, block));
  }
  const std::uint64_t hash = XXH3_64bits_digest(&state);
  return {is_plain ? "" : mark_from(hash, kFirstMarkBytes), size, digest_from(hash)};
}

std::uint32_t short_digest(std::string_view text) {
  return static_cast<std::uint32_t>(XXH3_64bits(text.data(), text.size()) >> 36) | 1;
}

}  // namespace subsum::detail
