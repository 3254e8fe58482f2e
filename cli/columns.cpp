#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <filesystem>

#include "files.h"
#include "table.h"
#include "verbs.h"

namespace subsum::cli {
namespace {

std::string shell_word(const std::string& text) {
  const bool is_plain = !text.empty() && std::ranges::all_of(text, [](char byte) {
    return std::isalnum(static_cast<unsigned char>(byte)) != 0 ||
           std::string_view("_-+.,:/=@").find(byte) != std::string_view::npos;
  });
  if (is_plain) return text;
  // The command is printed as one line of text, so line ends and tabs need the shell's escapes.
  const bool has_escapes = text.find_first_of("\n\r\t") != std::string::npos;
  std::string word = has_escapes ? "$'" : "'";
  for (const char byte : text) {
    const std::size_t escape = has_escapes ? std::string_view("\n\r\t\\").find(byte) : SIZE_MAX;
    word += escape != SIZE_MAX ? std::string{'\\', "nrt\\"[escape]}
            : byte != '\''     ? std::string(1, byte)
            : has_escapes      ? R"(\')"
                               : R"('\'')";
  }
  return word + "'";
}

std::string suggested_command(const ColumnsCall& call, const Schema& schema) {
  std::vector<std::string> words = call.inputs;
  words.insert(words.end(), call.reading_words.begin(), call.reading_words.end());
  words.insert(words.end(), {"--key", column_list(schema.keys)});
  if (!schema.metrics.empty()) words.insert(words.end(), {"--sum", column_list(schema.metrics)});
  std::string name =
      call.inputs.size() == 1 ? std::filesystem::path(call.inputs[0]).filename().string() : "";
  name.resize(std::min(name.find_first_of(".*?["), name.size()));
  words.insert(words.end(),
               {"-o", (name.empty() || name.starts_with('-') ? "rows" : name) + ".subsum"});
  std::string command = "subsum build";
  for (const std::string& word : words) command += " " + shell_word(word);
  return command;
}

// Cut between characters, so that it stays UTF-8.
std::string shortened(const std::string& value) {
  std::size_t size = 24;
  if (value.size() <= size + 3) return value;
  while (size > 0 && (value[size] & 0xc0) == 0x80) --size;
  return value.substr(0, size) + "...";
}

}  // namespace

void run(const ColumnsCall& call) {
  Input input(or_standard_input(call.inputs), call.reading);
  const InputSummary summary = columns(input);
  const bool is_for_people = call.output.chosen() == Format::kTable;
  Result result{{{"column"}, {"type"}, {"values"}, {"nulls"}, {"examples"}}, {}, {}};
  for (auto [name, type, values, nulls, examples] : summary.columns) {
    if (is_for_people) std::ranges::transform(examples, examples.begin(), shortened);
    result.rows.push_back({name, type, static_cast<std::int64_t>(values),
                           static_cast<std::int64_t>(nulls),
                           fmt::format("{}", fmt::join(examples, ", "))});
  }
  const std::string format =
      fmt::format("{}; {} {} rows", summary.format, summary.is_whole ? "all" : "the first",
                  with_commas(static_cast<double>(summary.rows)));
  const std::string command =
      summary.suggested.keys.empty() ? "" : suggested_command(call, summary.suggested);
  if (is_for_people) write_output(printable(format) + "\n\n");
  print(result, call.output);
  if (!is_for_people) report("format", format);
  report_notes(input);
  if (command.empty()) return;
  is_for_people ? write_output("\n" + printable(command) + "\n") : report("try", command);
}

}  // namespace subsum::cli
