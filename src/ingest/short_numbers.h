#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>

// Reads a column of the commonest numbers, up to 8 digits and points, with vector instructions.
namespace subsum::detail {

/// A text's characters less '0', with the last in the highest byte and zeros in front.
using NumberWord = std::uint64_t;
constexpr NumberWord kNoNumberWord = ~NumberWord{0};

/// `text` is not empty, and 8 bytes from its start are readable.
inline NumberWord number_word(std::string_view text) {
  NumberWord word = 0;
  std::memcpy(&word, text.data(), sizeof word);
  return text.size() > sizeof word ? kNoNumberWord
                                   : (word ^ 0x3030303030303030) << (64 - 8 * text.size());
}

/// Both arrays have room for a multiple of this.
constexpr std::size_t kNumberWordsAtOnce = 8;

/// Gives each word the value that `read_short_number` gives its text, or else NaN, as for a sign.
/// Returns true if there is no NaN.
bool read_number_words(std::span<const NumberWord> words, bool with_point, double* values);

}  // namespace subsum::detail
