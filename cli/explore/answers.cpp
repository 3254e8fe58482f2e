#include "answers.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <map>

#include "../output.h"
#include "page_files.h"
#include "page_json.h"
#include "subsum/diff.h"

namespace subsum::cli {
namespace {

constexpr const char* kText = "text/plain; charset=utf-8";
constexpr const char* kJson = "application/json";

// The fields of a request's body, which is encoded as a form's is.
class Fields {
 public:
  explicit Fields(std::string_view body) {
    while (!body.empty()) {
      const std::string_view field = body.substr(0, body.find('&'));
      const std::size_t equals = field.find('=');
      if (equals != std::string_view::npos)
        values_[decoded(field.substr(0, equals))] = decoded(field.substr(equals + 1));
      body.remove_prefix(std::min(field.size() + 1, body.size()));
    }
  }

  [[nodiscard]] std::optional<std::string> find(const std::string& name) const {
    const auto found = values_.find(name);
    return found == values_.end() ? std::nullopt : std::optional(found->second);
  }

  [[nodiscard]] std::string text(const std::string& name) const { return find(name).value_or(""); }

  [[nodiscard]] std::size_t number(const std::string& name) const {
    const std::string digits = text(name);
    std::size_t value = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    if (error != std::errc() || *end != '\0')
      throw UsageError(fmt::format("the request needs a number for '{}'", name));
    return value;
  }

 private:
  static std::string decoded(std::string_view text) {
    std::string bytes;
    for (std::size_t at = 0; at < text.size(); ++at) {
      auto byte = static_cast<unsigned char>(text[at] == '+' ? ' ' : text[at]);
      if (byte == '%') {
        const std::string_view digits = text.substr(at + 1, 2);
        if (std::from_chars(digits.begin(), digits.end(), byte, 16).ptr - digits.begin() != 2)
          throw UsageError("the request has a % without two hexadecimal digits");
        at += 2;
      }
      bytes += static_cast<char>(byte);
    }
    return bytes;
  }

  std::map<std::string, std::string> values_;
};

// Stops a question that has had its time, or whose answer nobody waits for. A client that closes
// only its own half looks gone too, so it gets a second.
std::function<void()> time_limit(const Request& request, const Snapshot& snapshot) {
  using std::chrono::seconds;
  const seconds limit(10 + snapshot.bins_used() / 50'000);
  return [&request, limit, start = std::chrono::steady_clock::now()] {
    const auto spent = std::chrono::steady_clock::now() - start;
    if (spent > limit || (spent > seconds(1) && request.has_left())) {
      throw UsageError(fmt::format("this was stopped after {} seconds; subsum query has no limit",
                                   limit.count()));
    }
  };
}

Response page_file(const std::string& path) {
  static const std::map<std::string_view, const char*> types{{"html", "text/html; charset=utf-8"},
                                                             {"css", "text/css; charset=utf-8"},
                                                             {"js", "text/javascript"}};
  for (const auto& [name, bytes] : page_files()) {
    if (name == (path.empty() ? "index.html" : path))
      return {200, types.at(name.substr(name.rfind('.') + 1)), std::string(bytes)};
  }
  return {404, kText, "there is no such page"};
}

}  // namespace

Response Answers::operator()(const Request& request) const try {
  return request.is_post ? answer(request) : page_file(request.path);
} catch (const UsageError& error) {
  return {400, kText, printable(error.what())};
} catch (const std::exception& error) {
  return {500, kText, printable(error.what())};
}

Response Answers::answer(const Request& request) const {
  const Fields fields(request.body);
  const FollowedFiles::Current current = files_.current();
  const auto snapshot_for = [&](const std::string& field) {
    return fields.text(field).empty() ? current.all : files_.one(fields.number(field));
  };
  const auto poll = time_limit(request, current.all);
  const Parameters search{.named = {{"search", fields.text("search")}}};
  if (request.path == "sketch") return {200, kJson, sketch_json(current, confidence_)};
  if (request.path == "query" || request.path == "csv") {
    const Result result =
        query(snapshot_for("file"), fields.text("sql"), {confidence_, tables_, search, poll});
    return request.path == "query" ? Response{200, kJson, result_json(result)}
                                   : Response{200, "text/csv; charset=utf-8",
                                              to_csv(result, {.for_spreadsheet = true})};
  }
  if (request.path == "top") {
    const TopOptions options{
        fields.number("k"), {fields.text("by")}, fields.find("metric"), confidence_, poll};
    return {200, kJson,
            result_json(top(current.all, options, fields.text("where"), tables_, search))};
  }
  if (request.path == "diff") {
    const DiffOptions options{.metric = fields.find("metric"),
                              .where = fields.text("where"),
                              .before = fields.text("before"),
                              .after = fields.text("after"),
                              .confidence = confidence_,
                              .tables = tables_,
                              .poll = poll};
    return {200, kJson,
            result_json(diff(snapshot_for("beforeFile"), snapshot_for("afterFile"), options))};
  }
  return {404, kText, "there is no such question"};
}

}  // namespace subsum::cli
