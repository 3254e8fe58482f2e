#include "layout.h"

#include <algorithm>
#include <numeric>
#include <span>

#include "terminal.h"

namespace subsum::cli {
namespace {

constexpr std::size_t kGap = 2;

// To keep a table in one block, text is wrapped to as little as this.
constexpr std::size_t kLeastWrapped = 24;

using Block = std::vector<const Shown*>;

// The start of some text that must stay on one line: a number, or else a character.
std::string_view first_piece(std::string_view text) {
  const auto is_digit = [&](std::size_t at) {
    return at < text.size() && text[at] >= '0' && text[at] <= '9';
  };
  std::size_t end = 1;
  if (is_digit(0) || (text.front() == '-' && is_digit(1))) {
    while (is_digit(end) || (is_digit(end + 1) && (text[end] == '.' || text[end] == ','))) ++end;
  }
  while (end < text.size() && (text[end] & 0xc0) == 0x80) ++end;
  return text.substr(0, end);
}

// A line ends after a space if it has one in its second half.
std::vector<std::string_view> wrapped(std::string_view text, std::size_t width) {
  std::vector<std::string_view> lines;
  do {
    std::size_t end = 0;
    std::size_t after_space = 0;
    for (std::size_t used = 0; end < text.size();) {
      const std::string_view piece = first_piece(text.substr(end));
      used += display_width(piece);
      if (used > width && end > 0) break;
      end += piece.size();
      if (piece == " " && 2 * used > width) after_space = end;
    }
    if (end < text.size() && after_space > 0) end = after_space;
    lines.push_back(text.substr(0, end));
    text.remove_prefix(end);
  } while (!text.empty());
  return lines;
}

class Layout {
 public:
  // Text is not wrapped to less than `text_width`.
  Layout(std::size_t width, std::size_t text_width) : width_(width), text_width_(text_width) {}

  [[nodiscard]] bool fits(const Block& block) const {
    std::size_t used = 0;
    for (const Shown* column : block) used += least_width(*column) + kGap;
    return used <= width_ + kGap;
  }

  [[nodiscard]] std::string draw(const Block& block) const {
    const std::vector<std::size_t> widths = widths_in(block);
    std::string text;
    for (std::size_t row = 0; row < block.front()->cells.size(); ++row) {
      std::vector<std::string> lines;
      for (std::size_t at = 0, start = 0; at < block.size(); start += widths[at++] + kGap) {
        const auto parts = wrapped(block[at]->cells[row], widths[at]);
        lines.resize(std::max(lines.size(), parts.size()));
        for (std::size_t line = 0; line < parts.size(); ++line) {
          const std::size_t indent =
              block[at]->right_aligned ? widths[at] - display_width(parts[line]) : 0;
          lines[line].append(start + indent - display_width(lines[line]), ' ').append(parts[line]);
        }
      }
      for (const std::string& line : lines)
        text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
    }
    return text;
  }

 private:
  [[nodiscard]] std::size_t least_width(const Shown& column) const {
    std::size_t least = std::min(column.width(), text_width_);
    for (const std::string& cell : column.cells) {
      if (display_width(cell) <= least) continue;
      if (column.right_aligned && &cell != column.cells.data()) least = display_width(cell);
      for (const std::string_view line : wrapped(cell, 1))
        least = std::max(least, display_width(line));
    }
    return least;
  }

  // The widest column that can give way does so, until they all fit.
  [[nodiscard]] std::vector<std::size_t> widths_in(const Block& block) const {
    std::vector<std::size_t> widths;
    for (const Shown* column : block) widths.push_back(column->width());
    const auto is_too_wide = [&] {
      return std::reduce(widths.begin(), widths.end(), kGap * (block.size() - 1)) > width_;
    };
    if (!is_too_wide()) return widths;
    std::vector<std::size_t> least;
    for (const Shown* column : block) least.push_back(least_width(*column));
    for (std::size_t most = width_; most > 0 && is_too_wide(); --most) {
      for (std::size_t at = 0; at < block.size() && is_too_wide(); ++at)
        widths[at] = std::max(least[at], std::min(widths[at], most));
    }
    return widths;
  }

  std::size_t width_;
  std::size_t text_width_;
};

Block joined(Block block, std::span<const Shown> more) {
  for (const Shown& column : more) block.push_back(&column);
  return block;
}

}  // namespace

std::size_t Shown::width() const {
  std::size_t widest = 0;
  for (const std::string& cell : cells) widest = std::max(widest, display_width(cell));
  return widest;
}

std::size_t width_of(const std::vector<Shown>& columns) {
  std::size_t used = 0;
  for (const Shown& column : columns) used += column.width() + kGap;
  return used - kGap;
}

std::string lay_out(const std::vector<Shown>& columns, std::size_t width) {
  const Layout tight(width, std::min(kLeastWrapped, width / 3));
  if (tight.fits(joined({}, columns))) return tight.draw(joined({}, columns));
  const Layout roomy(width, width < 2 * kLeastWrapped ? width / 3 : width / 2);
  std::span<const Shown> rest(columns);
  Block labels;
  while (rest.size() > 1 && rest.front().is_label &&
         Layout(width * 2 / 3, std::min(kLeastWrapped, width / 3))
             .fits(joined(labels, rest.first(1)))) {
    labels.push_back(&rest.front());
    rest = rest.subspan(1);
  }
  // Several long labels must give way sooner than one.
  const Layout& layout = labels.size() > 1 ? tight : roomy;
  std::string text;
  Block block = labels;
  while (!rest.empty()) {
    std::size_t count = 1;
    while (count < rest.size() && rest[count].is_bound) ++count;
    if (!layout.fits(joined(labels, rest.first(count)))) count = 1;
    const std::span next = rest.first(count);
    if (!block.empty() && !layout.fits(joined(block, next))) {
      text += layout.draw(block) + '\n';
      block = layout.fits(joined(labels, next)) ? labels : Block();
    }
    block = joined(block, next);
    rest = rest.subspan(count);
  }
  return text + layout.draw(block);
}

}  // namespace subsum::cli
