#include "sql/functions/locale.h"

#include <fmt/format.h>

#include <utility>

#include "base/text/utf8.h"

namespace subsum::detail::sql {
namespace {

thread_local Locale* latest_locale = nullptr;

}  // namespace

Locale::Locale(TimeZone own_zone, Notation own_notation)
    : zone(std::move(own_zone)),
      notation(own_notation),
      outer_(std::exchange(latest_locale, this)) {}

Locale::~Locale() { latest_locale = outer_; }

Locale& Locale::current() {
  if (latest_locale != nullptr) return *latest_locale;
  thread_local Locale utc({});
  return utc;
}

void Locale::note_unread(std::string_view value, std::string_view wanted) {
  if (notes_.contains(wanted)) return;
  notes_[wanted] =
      fmt::format("{} is not {}, so it passes no comparison with one", excerpt(value), wanted);
}

void Locale::note_unlike(std::string_view value, std::string_view other) {
  if (notes_.contains("alike")) return;
  notes_["alike"] = fmt::format(
      "{} is compared with {}: numbers come first, then times, addresses and other text",
      excerpt(value), excerpt(other));
}

std::vector<std::string> Locale::take_notes() {
  std::vector<std::string> notes;
  for (auto& [wanted, note] : std::exchange(notes_, {})) notes.push_back(std::move(note));
  return notes;
}

}  // namespace subsum::detail::sql
