#include "ingest/formats/json_records.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/text/utf8.h"
#include "ingest/bytes/converter.h"
#include "ingest/bytes/text.h"
#include "ingest/formats/formats.h"
#include "ingest/rows/columns.h"

namespace subsum::detail {
namespace {

constexpr std::string_view kJsonSpaces = " \t\r\n";
constexpr std::size_t kMostEnvelopeDepth = 256;
constexpr std::size_t kMostListsTried = 16;
constexpr std::size_t kMostFieldsNoted = 256;

// Follows only quotes and brackets. What is inside a record is checked when that is decoded.
class JsonSplitter {
 public:
  explicit JsonSplitter(std::string path) : path_(std::move(path)) {}

  // Appends each record that `text` completes, and a newline. False if the brackets do not match.
  bool feed(std::string_view text, std::string& out) {
    while (!text.empty() && is_sound_) {
      if (state_ == State::kRecord) {
        copy_record(text, out);
      } else {
        step_outside(text, out);
      }
    }
    return is_sound_;
  }

  // False if the text ended inside a value.
  bool finish(std::string& out) {
    return feed("\n", out) && open_.empty() && state_ == State::kBetween;
  }

  [[nodiscard]] std::size_t held() const { return record_.size() + word_.size(); }

  std::vector<std::string> lists;  // The paths of the first lists of objects that it passed over.
  std::map<std::string, std::vector<std::string>> fields_by_list;  // The first of their items'.
  std::uint64_t objects = 0;  // The outermost ones, unless they are the records.
  std::uint64_t objects_with_list = 0;
  std::uint64_t records = 0;

 private:
  enum class State : std::uint8_t { kBetween, kRecord, kString, kComment, kOther };

  struct Open {
    char closer;
    bool has_records;
    std::optional<std::string> path;  // Of a list that is in no other.
    std::string key = {};
  };

  void end_record(std::string& out) {
    out.append(record_) += '\n';
    record_.clear();
    state_ = State::kBetween;
    ++records;
  }

  void copy_record(std::string_view& text, std::string& out) {
    std::size_t size = 0;
    while (size < text.size()) {
      const char byte = text[size++];
      if (is_quoted_) {
        is_quoted_ = is_escaped_ || byte != '"';
        is_escaped_ = !is_escaped_ && byte == '\\';
      } else if (byte == '"') {
        is_quoted_ = true;
      } else if (byte == '{' || byte == '[') {
        ++depth_;
      } else if (byte == '}' || byte == ']') {
        --depth_;
      }
      if (depth_ == 0 && !is_quoted_) break;
    }
    const std::size_t before = record_.size();
    record_ += text.substr(0, size);
    // A carriage return is a space to JSON, and like a line feed is not allowed in a string.
    std::replace(record_.begin() + static_cast<std::ptrdiff_t>(before), record_.end(), '\n', '\r');
    text.remove_prefix(size);
    if (depth_ == 0 && !is_quoted_) end_record(out);
  }

  [[nodiscard]] std::optional<std::string> current_path() const {
    std::string path;
    for (const Open& level : open_) {
      if (level.closer != '}') return std::nullopt;
      path += (path.empty() ? "" : ".") + level.key;
    }
    return path;
  }

  void open(char bracket) {
    const auto path = bracket == '[' ? current_path() : std::nullopt;
    if (const auto list = bracket == '{' && !open_.empty() ? open_.back().path : std::nullopt;
        list && lists.size() < kMostListsTried && std::ranges::count(lists, *list) == 0)
      lists.push_back(*list);
    objects += bracket == '{' && open_.empty() ? 1 : 0;
    objects_with_list += path == path_ && !open_.empty() ? 1 : 0;
    open_.push_back(
        {bracket == '{' ? '}' : ']', path == path_ || (bracket == '[' && open_.empty()), path});
    is_sound_ = open_.size() <= kMostEnvelopeDepth;
  }

  void note_field() {
    const auto list = open_.size() > 1 ? open_[open_.size() - 2].path : std::nullopt;
    if (!list || std::ranges::count(lists, *list) == 0) return;
    std::vector<std::string>& fields = fields_by_list[*list];
    if (fields.size() < kMostFieldsNoted && !has_name(fields, word_)) fields.push_back(word_);
  }

  void step_outside(std::string_view& text, std::string& out) {
    const char byte = text.front();
    const bool expects_record = open_.empty() ? path_.empty() : open_.back().has_records;
    if (state_ == State::kString) {
      if (byte == '"' && !is_escaped_) state_ = State::kBetween;
      if (state_ == State::kString && word_.size() < 1000) word_ += byte;
      is_escaped_ = !is_escaped_ && byte == '\\';
    } else if (state_ == State::kComment) {
      if (byte == '\n') state_ = State::kBetween;
    } else if (state_ == State::kOther) {  // It becomes a record, so that it is reported.
      if (byte == '\n' || (!open_.empty() && (byte == ',' || byte == ']'))) return end_record(out);
      record_ += byte;
    } else if (byte == '}' || byte == ']') {
      is_sound_ = !open_.empty() && open_.back().closer == byte;
      if (is_sound_) open_.pop_back();
    } else if ((byte == '#' && open_.empty()) || byte == '/') {
      state_ = State::kComment;
    } else if (byte == ',' || byte == '\x1e' || kJsonSpaces.find(byte) != std::string_view::npos) {
      // Nothing to do.
    } else if (expects_record && (byte == '{' || byte == '"' || (byte == '[' && !open_.empty()))) {
      state_ = State::kRecord;
      return;
    } else if (byte == '{' || byte == '[') {
      open(byte);
    } else if (expects_record || open_.empty()) {
      state_ = State::kOther;
      return;
    } else if (byte == '"') {
      state_ = State::kString;
      word_.clear();
    } else if (byte == ':') {
      open_.back().key = word_;
      note_field();
    }
    text.remove_prefix(1);
  }

  std::string path_;
  State state_ = State::kBetween;
  std::vector<Open> open_;  // The brackets around the records.
  std::string word_;        // The last string outside a record.
  std::string record_;
  std::size_t depth_ = 0;
  bool is_quoted_ = false;
  bool is_escaped_ = false;
  bool is_sound_ = true;
};

class JsonLinesConverter : public Converter {
 public:
  JsonLinesConverter(std::unique_ptr<ByteStream> source, const std::string& name,
                     const std::string& path, std::vector<std::string> wanted, ReadMonitor& monitor)
      : Converter(std::move(source), name),
        path_(path),
        wanted_(std::move(wanted)),
        splitter_(path),
        monitor_(monitor) {}

 private:
  std::size_t convert(std::span<char>& in, std::span<char> /*out*/) override {
    const bool is_sound = splitter_.feed({in.data(), in.size()}, spill());
    in = {};
    if (!is_sound)
      fail(fmt::format("the JSON's brackets do not match, after record {}", splitter_.records));
    if (splitter_.held() > kMaxRowBytes)
      fail(fmt::format("record {} is longer than the limit of {} MB", splitter_.records + 1,
                       kMaxRowBytes >> 20));
    return 0;
  }

  bool finish() override {
    if (splitter_.objects > splitter_.objects_with_list)
      monitor_.note(fmt::format("{} of the objects in {} have no list {}, and give no rows",
                                splitter_.objects - splitter_.objects_with_list, name(),
                                excerpt(path_)));
    for (const auto& [list, fields] : splitter_.fields_by_list) {
      const auto is_there = [&own = fields](const std::string& column) {
        return has_name(own, column) || has_name(own, column.substr(0, column.find('.')));
      };
      if (!wanted_.empty() && std::ranges::all_of(wanted_, is_there))
        fail(
            fmt::format("the lists {} and {} both have the wanted fields; pass the rows through jq",
                        excerpt(path_), excerpt(list)));
    }
    if (!splitter_.lists.empty())
      monitor_.note(fmt::format("the rows of {} are those under {}, and not those under {}", name(),
                                excerpt(path_), list_columns(splitter_.lists)));
    return splitter_.finish(spill());
  }

  std::string path_;
  std::vector<std::string> wanted_;
  JsonSplitter splitter_;
  ReadMonitor& monitor_;
};

std::string_view without_comments(std::string_view text) {
  while ((text = without_leading_blanks(text)).starts_with('#') || text.starts_with("//"))
    take_line(text);
  return text;
}

JsonRecords records_at(std::string_view sample, const std::string& path) {
  JsonRecords records{path, {}};
  JsonSplitter(path).feed(sample, records.sample);
  return records;
}

// The first line decides, unless it is damaged. Then the first twenty vote.
bool has_a_record_on_each_line(std::string_view text, char newline) {
  int votes = 0;
  for (int line = 0; line < 20 && !text.empty(); ++line) {
    const std::string_view own = take_line(text, newline);
    if (own.empty() || own.starts_with('#')) continue;
    const std::string records = records_at(own, "").sample;
    const bool is_whole = trimmed(own).size() + 1 == records.size() && records.starts_with('{');
    if (line == 0 && (is_whole || std::ranges::count(records, '\n') > 1 || own.starts_with('[')))
      return is_whole;
    votes += is_whole && own.starts_with('{') ? 1 : own.starts_with('{') && own.size() > 1 ? 0 : -1;
  }
  return votes > 0;
}

}  // namespace

bool starts_as_json(std::string_view text) {
  text = without_comments(text);
  if (text.empty()) return false;
  const std::string_view inside = without_leading_blanks(text.substr(1));
  if (text.front() == '{') return inside.starts_with('"') || inside.starts_with('}');
  return text.front() == '[' &&
         (inside.starts_with('{') ||
          (inside.starts_with(']') && without_leading_blanks(inside.substr(1)).empty()));
}

bool is_cut_short_json(std::string_view line) {
  return without_leading_blanks(line).starts_with('{') && records_at(line, "").sample.empty();
}

std::optional<JsonRecords> find_json_records(std::string_view sample, char newline,
                                             const std::vector<std::string>& wanted) {
  sample = without_comments(sample);
  const bool is_plain = !starts_as_json(sample) || has_a_record_on_each_line(sample, newline);
  // Plain lines are many and usual, so they are only looked into if the first lacks every column.
  std::string_view first = sample;
  if (is_plain && count_present(wanted, json_fields(take_line(first, newline))) > 0)
    return std::nullopt;

  JsonRecords best = records_at(sample, "");
  const std::vector<std::string> outer = json_fields(best.sample);
  std::size_t most = count_present(wanted, outer);
  const bool is_envelope = outer.empty() || std::ranges::count(best.sample, '\n') == 1;
  JsonSplitter finder("\n");  // No list has this path.
  std::string none;
  if (sample.starts_with('{')) finder.feed(sample, none);
  for (const std::string& path : finder.lists) {
    const auto names_it = [&](const std::string& name) {
      return is_same_name(name.substr(0, path.size() + 1), path + ".");
    };
    if (std::ranges::any_of(wanted, names_it)) continue;
    JsonRecords inner = records_at(sample, path);
    const std::vector<std::string> fields = json_fields(inner.sample);
    const std::size_t matches = count_present(wanted, fields);
    const bool is_likelier =
        most == 0 && is_envelope && !fields.empty() && inner.sample.size() > sample.size() / 2;
    if (matches <= most && !(is_likelier && (wanted.empty() || outer.empty()))) continue;
    best = std::move(inner);
    most = matches;
  }
  return is_plain && best.path.empty() ? std::nullopt : std::optional(std::move(best));
}

std::unique_ptr<PeekableStream> as_json_lines(std::unique_ptr<ByteStream> stream,
                                              const std::string& name, const std::string& path,
                                              const std::vector<std::string>& wanted,
                                              ReadMonitor& monitor) {
  return stream_through<JsonLinesConverter>(std::move(stream), name, path, wanted, monitor);
}

}  // namespace subsum::detail
