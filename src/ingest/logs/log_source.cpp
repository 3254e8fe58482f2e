#include <algorithm>
#include <cstring>

#include "ingest/bytes/text.h"
#include "ingest/formats/found_columns.h"
#include "ingest/logs/escapes.h"
#include "ingest/logs/line_matcher.h"
#include "ingest/logs/logs.h"
#include "ingest/rows/short_numbers.h"

namespace subsum::detail {
namespace {

static_assert(Chunk::kPadding >= LineMatcher::kPadding);

// What holds for the whole file.
struct LogFile {
  TextLayout layout;
  std::vector<std::string> wanted;
  DateOrder dates;
  ReadMonitor& monitor;
  FoundColumns found;
};

// One pattern, with the wanted columns. Those that a later header lacks are missing.
struct LogPlan {
  LogPlan(std::shared_ptr<const LogPattern> own, std::span<const std::string> wanted)
      : pattern(std::move(own)) {
    const std::vector<std::string> names = pattern->all_columns();
    std::size_t last_wanted = 0;
    for (const std::string& name : wanted) {
      columns.push_back(has_name(names, name)
                            ? &pattern->columns[locate_column(name, names, pattern->title)]
                            : nullptr);
      if (columns.back() != nullptr) last_wanted = std::max(last_wanted, columns.back()->field);
    }
    fields = pattern->fields.size();
    while (fields > last_wanted + 1 && pattern->fields[fields - 1].is_skippable) --fields;
  }

  // The plan for the rows after a line, if that is a header.
  [[nodiscard]] std::shared_ptr<const LogPlan> after(std::string_view line,
                                                     const LogFile& file) const {
    auto next = pattern_in_header(line, pattern->separator == '\t');
    return next ? std::make_shared<const LogPlan>(
                      std::make_shared<const LogPattern>(std::move(*next)), file.wanted)
                : nullptr;
  }

  std::shared_ptr<const LogPattern> pattern;
  std::vector<const LogPattern::Column*> columns;
  std::size_t fields;  // Those that need to be matched.
};

class LogDecoder {
 public:
  LogDecoder(LogFile& file, std::shared_ptr<const LogPlan> plan, const Chunk& chunk,
             bool may_have_header, Rows& rows)
      : file_(file),
        plan_(std::move(plan)),
        may_have_header_(may_have_header),
        is_ascii_(chunk.summary.is_ascii),
        has_backslash_(chunk.text().find('\\') != std::string_view::npos),
        rows_(rows) {}

  bool operator()(std::string_view line, std::size_t row) {
    // A log that is truncated under its writer has a hole before the next line.
    if (line.starts_with('\0'))
      line.remove_prefix(std::min(line.find_first_not_of('\0'), line.size()));
    if (line.empty() || (static_cast<signed char>(line[0]) <= ' ' && trimmed(line).empty()))
      return false;
    if (auto next = may_have_header_ ? plan_->after(line, file_) : nullptr) {
      decode_held();
      plan_ = std::move(next);
      return false;
    }
    for (const std::string& comment : plan_->pattern->comments) {
      if (line.starts_with(comment)) return false;
    }
    if (held_ == 0) first_row_ = row;
    lines_[held_++] = line;
    if (held_ == lines_.size()) decode_held();
    return true;
  }

  // Makes rows of the lines that have been held back.
  void decode_held() {
    if (held_ == 0) return;
    const LogPattern& pattern = *plan_->pattern;
    matcher_.match(pattern, std::span(lines_).first(held_), plan_->fields);
    for (std::size_t line = 0; line < held_; ++line) {
      const std::optional<std::size_t> failure = matcher_.failure(line);
      if (!failure) {
        file_.found.mark_row();
        continue;
      }
      rows_.reject(
          first_row_ + line,
          fmt::format("the line is not in the {} format, from the field '{}' on: {}; see "
                      "--log-format and --skip-bad-rows",
                      pattern.title, pattern.fields[*failure].name, excerpt(lines_[line])));
    }
    for (std::size_t column = 0; column < rows_.texts.size(); ++column) {
      const std::span values = std::span(rows_.texts[column].values).subspan(first_row_, held_);
      read_column(column, values);
      std::ranges::transform(values, &rows_.texts[column].nulls[first_row_],
                             [](std::string_view value) { return value.data() == nullptr; });
    }
    for (std::size_t column = 0; column < rows_.numbers.size(); ++column) read_numbers(column);
    held_ = 0;
  }

  void report_lacking() const {
    for (const auto& [column, lines] : lacking_) {
      const std::string rest =
          fmt::format("other fields where {} should be, so it is NULL; see --log-format",
                      excerpt(file_.wanted[column]));
      file_.monitor.count("lines have " + rest, "line has " + rest, lines);
    }
  }

 private:
  // NULL is a view of nothing.
  void read_column(std::size_t wanted, std::span<std::string_view> values) {
    const LogPattern::Column* const column = plan_->columns[wanted];
    bool has_any = false;
    for (std::size_t line = 0; line < held_; ++line) {
      values[line] = column == nullptr ? std::string_view() : matcher_.field(column->field)[line];
      if (values[line].data() != nullptr) {
        has_any = true;
      } else if (!matcher_.failure(line) &&
                 (column == nullptr || !trimmed(matcher_.unread(line)).empty())) {
        ++lacking_[wanted];
      }
    }
    if (!has_any) return;
    file_.found.mark(wanted);
    convert_fields(values, matcher_.field(std::max<std::size_t>(column->field, 1) - 1),
                   column->conversions, rows_.arena);
    const bool is_time =
        !column->conversions.empty() && column->conversions.back() == Conversion::kTime;
    const bool may_have_escapes = has_backslash_ && plan_->pattern->has_escapes;
    if (!is_time && is_ascii_ && !may_have_escapes) return;
    for (std::size_t line = 0; line < held_; ++line) {
      std::string_view& text = values[line];
      if (text.data() == nullptr) continue;
      if (is_time) {
        text = spelled_time(text, first_row_ + line);
      } else if (!is_ascii_ && !is_utf8(text)) {
        text = rows_.arena.copy(printable(text));
      } else if (may_have_escapes) {
        text = unescaped(text, rows_.arena);
      }
    }
  }

  void read_numbers(std::size_t column) {
    std::array<std::string_view, LineMatcher::kMostLines> texts;
    read_column(rows_.texts.size() + column, std::span(texts).first(held_));
    for (std::size_t line = 0; line < held_; ++line) {
      // Only text in its line is sure to have readable bytes after it.
      const std::size_t offset = std::bit_cast<std::uintptr_t>(texts[line].data()) -
                                 std::bit_cast<std::uintptr_t>(lines_[line].data());
      offset < lines_[line].size() && !texts[line].empty() ? numbers_.set(line, texts[line])
                                                           : numbers_.leave_unread(line);
    }
    std::array<double, ShortNumbers::kCapacity> values;
    numbers_.read(held_, true, values.data());
    for (std::size_t line = 0; line < held_; ++line) {
      std::isnan(values[line])
          ? rows_.set_number(column, first_row_ + line, texts[line], DecimalMark::kPoint)
          : rows_.numbers[column].set(first_row_ + line, values[line]);
    }
  }

  // A time without an offset gets none, so that the sketch's zone applies to it.
  std::string_view spelled_time(std::string_view text, std::size_t row) {
    if (text != last_time_) {
      const ParsedTime parsed = read_time(text, file_.dates);
      last_time_ = text;
      last_status_ = parsed.is_valid_alone() ? ParsedTime::kValid : parsed.status;
      last_spelling_ = parsed.has_zone
                           ? format_time(parsed.time)
                           : spell_moment(parsed.time.time_since_epoch().count(), 6, ' ');
    }
    if (last_status_ != ParsedTime::kValid)
      rows_.reject_value(
          row, "time", text, time_problem(last_status_),
          last_status_ == ParsedTime::kInvalid ? Rows::Problem::kValue : Rows::Problem::kDoubt);
    // A filter must see that it is no time, and not take it for one in 1970.
    if (last_status_ == ParsedTime::kInvalid) return text;
    return rows_.arena.copy(last_spelling_);
  }

  LogFile& file_;
  std::shared_ptr<const LogPlan> plan_;
  bool may_have_header_;
  bool is_ascii_;
  bool has_backslash_;
  Rows& rows_;
  std::array<std::string_view, LineMatcher::kMostLines> lines_;
  std::size_t held_ = 0;       // The number of `lines_` that are not rows yet.
  std::size_t first_row_ = 0;  // Where the first of them goes.
  LineMatcher matcher_;
  ShortNumbers numbers_;
  std::map<std::size_t, std::uint64_t> lacking_;  // Lines, by wanted column.
  std::string last_time_;
  ParsedTime::Status last_status_ = ParsedTime::kInvalid;
  std::string last_spelling_;
};

// A pattern also matches many a line that has lost its last fields. So a line is cut short if it
// has fewer than all the first ones have.
Growth leaves_open_line(const LogPattern& pattern, std::string_view sample, char newline,
                        std::string_view line) {
  const auto fields_in = [&](std::string_view own) -> std::optional<std::ptrdiff_t> {
    LogPattern::Match match;
    if (!pattern.match(own, match)) return std::nullopt;
    return std::ranges::count_if(match.fields,
                                 [](std::string_view field) { return field.data() != nullptr; });
  };
  std::optional<std::ptrdiff_t> fewest;
  for (sample = sample.substr(0, sample.rfind(newline) + 1); !sample.empty();) {
    if (const auto count = fields_in(take_line(sample, newline)))
      fewest = std::min(*count, fewest.value_or(*count));
  }
  const auto own = fields_in(line);
  if (own < fewest) return Growth::kUnexpected;
  return own && line.ends_with('"') ? Growth::kNever : Growth::kPossible;
}

}  // namespace

std::unique_ptr<Source> log_source(TextInput input, const InputColumns& wanted,
                                   const FoundLog& log) {
  const std::vector<std::string> names = log.pattern->all_columns();
  for (const std::string& name : wanted.all()) {
    if (!has_name(names, name))  // Throws, with only the listed columns in its message.
      locate_column(
          name, log.columns, input.layout.name,
          fmt::format(". It is read in the {} format; see --log-format", log.pattern->title));
  }
  if (!log.note.empty()) input.monitor.note(input.layout.name + ": " + log.note);
  input.layout.leaves_open_row = [pattern = log.pattern,
                                  sample = std::make_shared<std::string>(input.sample),
                                  newline = input.layout.dialect.newline](std::string_view line) {
    return leaves_open_line(*pattern, *sample, newline, line);
  };
  const std::shared_ptr<LogFile> file(new LogFile{
      input.layout,
      wanted.all(),
      input.options.dates,
      input.monitor,
      {input.layout.name, wanted, [columns = log.columns] { return columns; }, input.monitor}});
  const auto prepare = [file, latest = std::make_shared<const LogPlan>(log.pattern, file->wanted)](
                           Chunk& chunk) mutable -> DecodeChunk {
    const std::shared_ptr<const LogPlan> first = latest;
    const std::string& mark = first->pattern->header_mark;
    const bool may_have_header = !mark.empty() && memmem(chunk.buffer.data(), chunk.size,
                                                         mark.data(), mark.size()) != nullptr;
    for (std::string_view rest = may_have_header ? chunk.text() : ""; !rest.empty();) {
      if (auto next = latest->after(take_line(rest, file->layout.dialect.newline), *file))
        latest = std::move(next);
    }
    return [file, first, may_have_header](const Chunk& own, Rows& rows) {
      LogDecoder decoder(*file, first, own, may_have_header, rows);
      decode_lines(own, file->layout, rows, std::ref(decoder), [&] { decoder.decode_held(); });
      decoder.report_lacking();
    };
  };
  return ordered_chunk_source(std::move(input.stream), input.layout, input.monitor, prepare);
}

}  // namespace subsum::detail
