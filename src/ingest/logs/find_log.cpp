#include <algorithm>
#include <tuple>

#include "base/text/utf8.h"
#include "ingest/bytes/text.h"
#include "ingest/logs/logs.h"

namespace subsum::detail {
namespace {

// Enough to get past what a server prints as it starts.
constexpr std::size_t kLinesToFindLog = 100;

std::vector<std::string_view> first_lines(std::string_view sample, char newline) {
  std::vector<std::string_view> lines;
  while (!sample.empty() && lines.size() < kLinesToFindLog) {
    const std::string_view line = take_line(sample, newline);
    if (!trimmed(line).empty()) lines.push_back(line);
  }
  return lines;
}

std::optional<FoundLog> log_with_header(std::span<const std::string_view> lines) {
  const auto row =
      std::ranges::find_if(lines, [](std::string_view line) { return !line.starts_with('#'); });
  const bool has_tabs = row != lines.end() && row->find('\t') != std::string_view::npos;
  for (const std::string_view line :
       std::span(lines.begin(), row == lines.begin() && row != lines.end() ? row + 1 : row)) {
    if (auto pattern = pattern_in_header(line, has_tabs)) {
      std::vector<std::string> columns = pattern->listed_columns();
      return FoundLog{std::make_shared<const LogPattern>(std::move(*pattern)), lines.size(), true,
                      std::move(columns)};
    }
  }
  return std::nullopt;
}

// How well some lines fit one pattern.
struct Trial {
  Trial(std::shared_ptr<const LogPattern> tried, std::span<const std::string_view> lines)
      : found{std::move(tried)} {
    const LogPattern& pattern = *found.pattern;
    std::vector<bool> has_field(pattern.fields.size());
    LogPattern::Match match;
    for (const std::string_view& line : lines) {
      const bool is_match = pattern.match(line, match);
      furthest = std::max(furthest, match.failed_field);
      if (!is_match || !has_valid_times(match)) continue;
      ++found.matched_lines;
      found.fits_first_line |= &line == lines.data();
      for (std::size_t field = 0; field < has_field.size(); ++field) {
        if (match.fields[field].data() != nullptr) has_field[field] = true;
        const std::string_view text = match.fields[field];
        const std::string& name = pattern.fields[field].name;
        addresses += name == "ip" && is_like_address(text.substr(0, text.find(','))) ? 1 : 0;
        has_address_as_host |= name == "host" && field == 0 && is_like_address(text) &&
                               text.find(':') == std::string_view::npos;
      }
    }
    for (const LogPattern::Column& column : pattern.columns) {
      if (column.is_listed &&
          (has_field[column.field] || !pattern.fields[column.field].is_skippable))
        found.columns.push_back(column.name);
    }
    if (has_address_as_host && pattern.is_open)
      found.note =
          "lines start with two addresses, and ip is the second; if the first is the client's, "
          "give --log-format";
  }

  [[nodiscard]] bool has_valid_times(const LogPattern::Match& match) const {
    for (std::size_t field = 0; field < match.fields.size(); ++field) {
      if (found.pattern->fields[field].shape == FieldShape::kTime &&
          read_time(match.fields[field], DateOrder::kUnknown).status == ParsedTime::kInvalid)
        return false;
    }
    return true;
  }

  // Lines whose `ip` is an address count for more, since a name there may be a virtual host's.
  [[nodiscard]] auto merit() const {
    return std::tuple(found.matched_lines + addresses, found.matched_lines == 0 ? furthest : 0);
  }

  FoundLog found;
  std::size_t addresses = 0;
  std::size_t furthest = 0;
  bool has_address_as_host = false;
};

// The time and the request of the common log format, whatever is around them.
bool is_like_access_log(std::string_view line) {
  const std::size_t open = line.find(" [");
  const std::size_t close = line.find("] \"");
  return open < close && close != std::string_view::npos &&
         line.substr(0, open).find_first_of("\"\t") == std::string_view::npos &&
         read_time(line.substr(open + 2, close - open - 2), DateOrder::kUnknown).status ==
             ParsedTime::kValid;
}

}  // namespace

std::optional<FoundLog> find_log(std::string_view sample, char newline,
                                 const std::optional<std::string>& format) {
  const std::vector<std::string_view> lines = first_lines(sample, newline);
  const auto patterns = log_patterns_for(format.value_or(""));
  if (!format || patterns.empty() || format == "vpc" || format == "nfdump") {
    if (auto described = log_with_header(lines); described || patterns.empty()) return described;
  }
  std::optional<Trial> best;
  for (const auto& pattern : patterns) {
    const Trial trial(pattern, lines);
    if (!best || trial.merit() > best->merit()) best = trial;
  }
  if (best->found.matched_lines > 0 || format) return best->found;
  // Its first bad line will then say what is amiss.
  if (lines.empty() || !is_like_access_log(lines.front())) return std::nullopt;
  return Trial(patterns.front(), {}).found;
}

}  // namespace subsum::detail
