// Lines of key=value pairs. A value with spaces is in quotes.

#include <algorithm>

#include "ingest/bytes/text.h"
#include "ingest/formats/found_columns.h"
#include "ingest/logs/escapes.h"
#include "ingest/logs/logs.h"

namespace subsum::detail {
namespace {

// Calls `visit(key, value)` for each pair, with any quotes and escapes. A word alone has no value.
// False if a quote is out of place.
template <typename Visit>
bool for_each_pair(std::string_view line, Visit visit) {
  while (true) {
    while (line.starts_with(' ') || line.starts_with('\t')) line.remove_prefix(1);
    if (line.empty()) return true;
    const auto* const key_end = std::ranges::find_if(
        line, [](char byte) { return byte == '=' || byte == ' ' || byte == '\t' || byte == '"'; });
    const std::string_view key(line.begin(), key_end);
    line.remove_prefix(key.size());
    if (key.empty() || line.starts_with('"')) return false;
    if (!line.starts_with('=')) {
      visit(key, std::optional<std::string_view>());
      continue;
    }
    line.remove_prefix(1);
    const std::size_t close = line.starts_with('"') ? closing_quote(line, 1) : 0;
    if (close == std::string_view::npos) return false;
    const std::string_view value = line.substr(0, line.find_first_of(" \t", close));
    if (close > 0 && value.size() != close + 1) return false;
    line.remove_prefix(value.size());
    visit(key, std::optional(value));
  }
}

class LogfmtDecoder {
 public:
  LogfmtDecoder(FoundColumns& found, DecimalMark mark, bool is_ascii, Rows& rows)
      : found_(found),
        mark_(mark),
        is_ascii_(is_ascii),
        rows_(rows),
        wanted_(rows.wanted.all()),
        values_(wanted_.size()) {}

  bool operator()(std::string_view line, std::size_t row) {
    if (trimmed(line).empty() || line.starts_with('#')) return false;
    found_.mark_row();
    rows_.clear(row);
    std::ranges::fill(values_, Found());
    bool has_pair = false;
    const bool is_sound =
        for_each_pair(line, [&](std::string_view key, std::optional<std::string_view> value) {
          has_pair |= value.has_value();
          for (std::size_t column = 0; value && column < wanted_.size(); ++column) {
            if (wanted_[column].size() != key.size() || !is_same_name(wanted_[column], key))
              continue;
            values_[column].add(*value, wanted_[column] == key);
          }
        });
    if (!is_sound || !has_pair)
      rows_.reject(row, "the line is not made of key=value pairs: " + excerpt(line));
    for (std::size_t column = 0; column < wanted_.size(); ++column) {
      const Found& found = values_[column];
      if (found.is_twice)
        rows_.reject(row, fmt::format("the line has the field {} twice: {}",
                                      excerpt(wanted_[column]), excerpt(line)));
      if (found.value) set(column, row, *found.value);
    }
    return true;
  }

 private:
  // A line's value for one column. An exact match of the name overrides loose ones.
  struct Found {
    void add(std::string_view other, bool is_other_exact) {
      if (is_exact && !is_other_exact) return;
      is_twice = is_exact == is_other_exact && (is_twice || (value && value != other));
      is_exact = is_other_exact;
      value = other;
    }

    std::optional<std::string_view> value;
    bool is_exact = false;
    bool is_twice = false;
  };

  void set(std::size_t column, std::size_t row, std::string_view value) {
    found_.mark(column);
    if (value.empty()) return;
    if (value.starts_with('"')) value = json_unescaped(value, rows_.arena);
    if (column >= rows_.texts.size())
      return rows_.set_number(column - rows_.texts.size(), row, value, mark_);
    rows_.texts[column].set(
        row, is_ascii_ || is_utf8(value) ? value : rows_.arena.copy(printable(value)));
  }

  FoundColumns& found_;
  DecimalMark mark_;
  bool is_ascii_;
  Rows& rows_;
  std::vector<std::string> wanted_;
  std::vector<Found> values_;
};

}  // namespace

std::vector<std::string> logfmt_fields(std::string_view lines, char newline) {
  constexpr std::size_t kMostKeys = 1000;
  std::vector<std::string> keys;
  int votes = 0;
  for (int number = 0; !lines.empty() && keys.size() < kMostKeys && (number < 20 || votes > 0);
       ++number) {
    const bool may_be_cut = number > 0 && lines.find(newline) == std::string_view::npos;
    const std::string_view line = take_line(lines, newline);
    if (line.empty()) continue;
    std::vector<std::string_view> own;
    std::size_t words = 0;
    const bool is_sound =
        for_each_pair(line, [&](std::string_view key, std::optional<std::string_view> value) {
          if (value && key.find_first_of(",;|?") == std::string_view::npos)
            return own.push_back(key);
          ++words;
        });
    const bool fits = is_sound && own.size() > std::max<std::size_t>(words, 1);
    if (number < 20) votes += fits ? 1 : may_be_cut ? 0 : -1;
    for (const std::string_view key : fits ? own : std::vector<std::string_view>()) {
      if (std::ranges::count(keys, key) == 0) keys.emplace_back(key);
    }
  }
  return votes > 0 ? keys : std::vector<std::string>();
}

std::unique_ptr<Source> logfmt_source(TextInput input, const InputColumns& wanted) {
  const auto found = std::make_shared<FoundColumns>(
      input.layout.name, wanted,
      [sample = input.sample, newline = input.layout.dialect.newline] {
        return logfmt_fields(sample, newline);
      },
      input.monitor);
  input.layout.leaves_open_row = [](std::string_view line) {
    bool has_value = false;
    const bool is_sound = for_each_pair(
        line, [&](std::string_view /*key*/, auto value) { has_value = value.has_value(); });
    return is_sound && has_value ? Growth::kPossible : Growth::kUnexpected;
  };
  const DecimalMark mark = input.options.assumed_mark();
  return chunk_source(std::move(input.stream), input.layout, input.monitor,
                      [found, mark, layout = input.layout](const Chunk& chunk, Rows& rows) {
                        decode_lines(chunk, layout, rows,
                                     LogfmtDecoder(*found, mark, chunk.summary.is_ascii, rows));
                      });
}

}  // namespace subsum::detail
