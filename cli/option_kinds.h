#pragma once

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <span>

#include "subsum/error.h"

// The kinds of value that options take.
namespace subsum::cli {

// CLI11 would read 010 as octal, and wrap -1 around.
template <typename Target>
CLI::Option* add_number(CLI::App& verb, const std::string& name, Target& target,
                        const std::string& help) {
  const auto store = [&target, name](const std::string& text) {
    std::uint64_t number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc() || end != text.data() + text.size()) {
      throw UsageError(
          fmt::format("{} takes digits alone, for a number below 2^64, not '{}'", name, text));
    }
    target = number;
  };
  return verb.add_option_function<std::string>(name, store, help)->type_name("N");
}

// An option whose word `convert` turns into the target's value.
template <typename Target, typename Convert>
CLI::Option* add_converted(CLI::App& verb, const std::string& name, const std::string& type,
                           Target& target, Convert convert, const std::string& help) {
  return verb
      .add_option_function<std::string>(
          name, [&target, convert](const std::string& text) { target = convert(text); }, help)
      ->type_name(type);
}

inline CLI::Option* add_text(CLI::App& verb, const std::string& name, const std::string& type,
                             std::optional<std::string>& target, const std::string& help) {
  return add_converted(verb, name, type, target, std::identity(), help);
}

inline CLI::Option* add_filter(CLI::App& verb, const std::string& name, std::string& target,
                               const std::string& help) {
  return verb.add_option(name, target, help)->type_name("EXPR");
}

// An option that takes one of `words`. `store` is given that word's position.
inline CLI::Option* add_choice(CLI::App& verb, const std::string& name,
                               std::span<const std::string_view> words, const std::string& help,
                               const std::function<void(std::size_t)>& store) {
  const auto find_and_store = [name, words, store](const std::string& text) {
    const auto found = std::ranges::find(words, text);
    if (found == words.end()) {
      throw UsageError(
          fmt::format("{} takes one of {}, not '{}'", name, fmt::join(words, ", "), text));
    }
    store(static_cast<std::size_t>(found - words.begin()));
  };
  return verb.add_option_function<std::string>(name, find_and_store, help)
      ->type_name(fmt::format("{}", fmt::join(words, "|")));
}

// Each use takes one word, so that the file names after it are not swallowed.
inline CLI::Option* add_repeated(CLI::App& verb, const std::string& name, const std::string& help,
                                 const std::function<void(const std::string&)>& store) {
  const auto store_all = [store](const CLI::results_t& words) {
    for (const std::string& word : words) store(word);
    return true;
  };
  return verb.add_option(name, store_all, help)
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
}

enum class Terms : std::uint8_t {
  kColumns,
  kExpressions,  ///< A comma inside brackets is part of its term.
};

// The position of the bracket that closes the one at `open`, or `open` itself if none does.
inline std::size_t closing_bracket(const std::string& text, std::size_t open) {
  std::size_t depth = 0;
  for (std::size_t at = open; at < text.size(); ++at) {
    if (text[at] == '(') ++depth;
    if (text[at] == ')' && --depth == 0) return at;
    if (text[at] == '\'' || text[at] == '"')
      at = std::min(text.find(text[at], at + 1), text.size());
  }
  return open;
}

// Takes names with commas between them. One in double quotes may hold commas and doubled quotes.
inline CLI::Option* add_columns(CLI::App& verb, const std::string& name,
                                std::vector<std::string>& target, const std::string& help,
                                Terms terms = Terms::kColumns) {
  const auto store = [&target, terms](const std::string& list) {
    bool quoted = false;
    target.emplace_back();
    for (std::size_t at = 0; at < list.size(); ++at) {
      if (list[at] == '"' && quoted && list[at + 1] == '"') {
        target.back() += list[at++];
      } else if (list[at] == '"' && (quoted || target.back().empty())) {
        quoted = !quoted;
      } else if (list[at] == '(' && !quoted && terms == Terms::kExpressions) {
        const std::size_t close = closing_bracket(list, at);
        target.back().append(list, at, close + 1 - at);
        at = close;
      } else if (list[at] == ',' && !quoted) {
        target.emplace_back();
      } else if (list[at] != ' ' || quoted || !target.back().empty()) {
        target.back() += list[at];
      }
    }
  };
  return add_repeated(verb, name, help, store)->type_name("COL[,COL...]");
}

// The positional arguments.
inline CLI::Option* add_words(CLI::App& verb, const std::string& name,
                              std::vector<std::string>& target, const std::string& help) {
  return verb.add_option(name, target, help)->type_name("");
}

}  // namespace subsum::cli
