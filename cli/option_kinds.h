#pragma once

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <charconv>
#include <span>

#include "base/text/names.h"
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

// `names` are those of the enumerators, in order; an empty one cannot be chosen.
template <typename Enum, typename Target>
CLI::Option* add_choice(CLI::App& verb, const std::string& name, Target& target,
                        std::span<const std::string_view> names, const std::string& help) {
  const auto convert = [name, names](const std::string& text) {
    return static_cast<Enum>(detail::choice(name, text, names));
  };
  return add_converted(
      verb, name, fmt::format("{}", fmt::join(names.subspan(names.front().empty() ? 1 : 0), "|")),
      target, convert, help);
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

inline CLI::Option* add_columns(CLI::App& verb, const std::string& name,
                                std::vector<std::string>& target, const std::string& help) {
  const auto store = [&target](const std::string& list) {
    bool quoted = false;
    target.emplace_back();
    for (std::size_t at = 0; at < list.size(); ++at) {
      if (list[at] == '"' && quoted && list[at + 1] == '"') {
        target.back() += list[at++];
      } else if (list[at] == '"' && (quoted || target.back().empty())) {
        quoted = !quoted;
      } else if (list[at] == ',' && !quoted) {
        target.emplace_back();
      } else if (list[at] != ' ' || quoted || !target.back().empty()) {
        target.back() += list[at];
      }
    }
  };
  return add_repeated(verb, name, help, store)->type_name("COL[,COL...]");
}

inline CLI::Option* add_words(CLI::App& verb, const std::string& name,
                              std::vector<std::string>& target, const std::string& help) {
  return verb.add_option(name, target, help)->type_name("");
}

}  // namespace subsum::cli
