#include "sql/bind/types/calls.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <iterator>

#include "sql/bind/types/buckets.h"
#include "sql/bind/types/operators.h"

namespace subsum::detail::sql {
namespace {

// A function whose arguments are converted one by one.
struct Signature {
  std::string_view names;  // Separated by spaces. SQLite, or our table of functions, has the first.
  bool is_own;

  // A letter for each argument: n for a number, t for text and a for any value. Capitals may be
  // left out, and a last * repeats the letter before it.
  std::string_view takes;

  // i for an integer, r for a real number, t for text, b for a boolean, m for text or a number, and
  // = for the kind of the first argument.
  char gives;
};

constexpr std::array kSignatures{
    Signature{"abs", false, "n", '='},
    Signature{"ceil ceiling", false, "n", '='},
    Signature{"floor", false, "n", '='},
    Signature{"trunc", false, "n", '='},
    Signature{"sign", false, "n", 'i'},
    Signature{"log", false, "nN", 'r'},
    Signature{"power pow", false, "nn", 'r'},
    Signature{"mod", false, "nn", 'r'},
    Signature{"atan2", false, "nn", 'r'},
    Signature{"pi", false, "", 'r'},
    Signature{"length len char_length character_length", false, "t", 'i'},
    Signature{"instr strpos", false, "tt", 'i'},
    Signature{"unicode ascii", false, "t", 'i'},
    Signature{"lower lcase", false, "t", 't'},
    Signature{"upper ucase", false, "t", 't'},
    Signature{"substr substring", false, "tnN", 't'},
    Signature{"replace", false, "ttt", 't'},
    Signature{"trim btrim", false, "tT", 't'},
    Signature{"ltrim", false, "tT", 't'},
    Signature{"rtrim", false, "tT", 't'},
    Signature{"printf format", false, "TA*", 't'},
    Signature{"char chr", false, "N*", 't'},
    Signature{"like", false, "ttT", 'b'},
    Signature{"glob", false, "tt", 'b'},
    Signature{"hex", false, "t", 't'},
    Signature{"json_extract", false, "at*", 'm'},
    Signature{"json_array_length", false, "aT", 'i'},
    Signature{"json_valid", false, "a", 'b'},
    Signature{"json_type", false, "aT", 't'},
    Signature{"split_part", true, "ttn", 't'},
    Signature{"starts_with prefix startswith", true, "tt", 'b'},
    Signature{"ends_with suffix endswith", true, "tt", 'b'},
    Signature{"contains", true, "tt", 'b'},
    Signature{"left", true, "tn", 't'},
    Signature{"right", true, "tn", 't'},
    Signature{"lpad", true, "tnT", 't'},
    Signature{"rpad", true, "tnT", 't'},
    Signature{"repeat", true, "tn", 't'},
    Signature{"reverse", true, "t", 't'},
    Signature{"ilike", true, "ttT", 'b'},
    Signature{"regexp_matches regexp_like regexp_contains", true, "ttT", 'b'},
    Signature{"regexp_full_match", true, "ttT", 'b'},
    Signature{"regexp_extract", true, "ttNT", 't'},
    Signature{"regexp_replace", true, "tttT", 't'},
    Signature{"subnet", true, "aaA", 't'},
    Signature{"in_subnet", true, "aa", 'b'},
    Signature{"path_prefix", true, "aa", 't'},
};

// SQLite's functions of one number, which give a real one.
constexpr Signature kMathematics{
    "sqrt exp ln log10 log2 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh degrees "
    "radians",
    false, "n", 'r'};

constexpr std::string_view kSpecialNames =
    "coalesce ifnull nvl nullif iif if iff greatest least round concat concat_ws";

std::vector<std::string> words_of(std::string_view names) {
  std::vector<std::string> words;
  while (!names.empty()) {
    words.emplace_back(names.substr(0, names.find(' ')));
    names.remove_prefix(std::min(names.size(), words.back().size() + 1));
  }
  return words;
}

bool is_among(std::string_view names, const std::string& name) {
  return names.find(name) != std::string_view::npos &&
         std::ranges::count(words_of(names), name) > 0;
}

ExprPtr call_with(const Signature& signature, const std::string& called, const std::string& name,
                  Exprs arguments) {
  std::string_view letters = signature.takes;
  const bool repeats = letters.ends_with('*');
  if (repeats) letters.remove_suffix(1);
  const auto required = std::ranges::count_if(letters, [](char letter) { return letter >= 'a'; });
  if (name == "subnet" && arguments.size() < 2)
    throw UsageError("subnet takes an address and a prefix length, as in subnet(ip, 24)");
  check_argument_count(name, arguments.size(), static_cast<std::size_t>(required),
                       repeats ? kMostArguments : letters.size());
  for (std::size_t at = 0; at < arguments.size(); ++at) {
    const int letter = letters[std::min(at, letters.size() - 1)] | 0x20;
    arguments[at] = letter == 'n'   ? as_number(arguments[at], name)
                    : letter == 't' ? as_written(arguments[at])
                                    : as_shown(arguments[at]);
  }
  Type type{signature.gives == 'i'   ? Type::kInteger
            : signature.gives == 'r' ? Type::kReal
            : signature.gives == 'b' ? Type::kBoolean
                                     : Type::kText};
  type.is_mixed = signature.gives == 'm';
  if (signature.gives == '=') {
    type.kind = std::max(arguments[0]->type.kind, Type::kInteger);
    type.is_count = arguments[0]->type.is_count;
  }
  return signature.is_own ? own_call(called, type, std::move(arguments))
                          : sqlite_call(called, type, std::move(arguments));
}

// Refuses the functions of text that look for more than a time bucket keeps, and notes a spelling
// that it does not have.
void check_text_of_time(const std::string& name, Exprs& arguments, TypingContext& context) {
  if (arguments.size() < 2) return;
  const bool is_pattern_first = name == "like" || name == "glob";
  ExprPtr& time = arguments[is_pattern_first ? 1 : 0];
  const Type type = time->type;
  const Expr& other = *arguments[is_pattern_first ? 0 : 1];
  if (!type.bucket || !other.is_constant()) return;
  const auto count_in = [](const Expr& value) {
    return static_cast<std::size_t>(std::clamp<std::int64_t>(integer_in(value.value), 0, 100));
  };
  if (name == "left" && count_in(other) > 0) time = read_as_text(time, count_in(other), name);
  if (is_among("substr substring", name) && count_in(other) > 0) {
    const std::size_t length = arguments.size() > 2 ? count_in(*arguments[2]) : 0;
    time = read_as_text(time, length == 0 ? SIZE_MAX : count_in(other) - 1 + length, name);
  }
  const std::string* const pattern = other.constant_text();
  if (pattern == nullptr || !is_among("like ilike glob starts_with", name)) return;
  const std::string start = pattern->substr(0, pattern->find_first_of("%*["));
  const bool is_prefix = pattern->find_first_not_of("%*", start.size()) == std::string::npos;
  read_as_text(time, is_prefix ? start.size() : SIZE_MAX, "a pattern");
  if (type.bucket < TimeUnit::kDay && start.size() > 10 && start[10] == ' ')
    context.note(
        fmt::format("{} is written with a T, as in 2024-03-10T08:00:00Z", type.bucket_column.name));
}

// SQLite's round takes no negative digits.
ExprPtr rounded(Exprs arguments) {
  check_argument_count("round", arguments.size(), 1, 2);
  for (ExprPtr& argument : arguments) argument = as_number(argument, "round");
  if (arguments.size() == 1 ||
      (arguments[1]->is_constant() && integer_in(arguments[1]->value) >= 0))
    return sqlite_call("round", {Type::kReal}, std::move(arguments));
  const bool is_whole = arguments[1]->is_constant();
  const bool is_integer = is_whole && arguments[0]->type.kind == Type::kInteger;
  const Type type{.kind = is_integer ? Type::kInteger : Type::kReal, .is_count = is_whole};
  return own_call("round", type, std::move(arguments));
}

ExprPtr extreme_of(const std::string& name, Exprs arguments) {
  check_argument_count(name, arguments.size(), 1, kMostArguments - 1);
  const auto is_number = [](const ExprPtr& argument) {
    const Type& type = argument->type;
    return !type.is_spelled && (type.is_number() || type.kind == Type::kBoolean);
  };
  if (std::ranges::any_of(arguments, is_number))
    arguments = each(arguments, [&](const ExprPtr& value) { return as_number(value, name); });
  for (const ExprPtr& time : arguments) {
    for (const ExprPtr& other : arguments) {
      if (time->type.bucket && other != time) check_not_cut(time->type, other, name);
    }
  }
  const Type type = unify(arguments);
  arguments.insert(arguments.begin(), integer_constant(static_cast<std::int64_t>(type.order)));
  return own_call(name, type, std::move(arguments));
}

ExprPtr concatenation(const std::string& name, Exprs arguments) {
  check_argument_count(name, arguments.size(), 1, kMostArguments - 1);
  for (ExprPtr& argument : arguments) {
    const bool is_truth = argument->type.kind == Type::kBoolean && !argument->type.is_spelled;
    argument =
        is_truth ? own_call("boolean_text", {Type::kText}, {argument}) : as_written(argument);
  }
  if (name == "concat") arguments.insert(arguments.begin(), text_constant(""));
  return own_call("concat", {Type::kText}, std::move(arguments));
}

ExprPtr null_if(const Exprs& arguments, TypingContext& context) {
  check_argument_count("nullif", arguments.size(), 2, 2);
  const auto [first, second] = for_equality(arguments[0], arguments[1], context);
  if (first == arguments[0]) return sqlite_call("nullif", first->type, {first, second});
  return case_of(
      {operation("=", {Type::kBoolean}, {first, second}), constant({}, {}), arguments[0]});
}

}  // namespace

void check_argument_count(std::string_view name, std::size_t given, std::size_t least,
                          std::size_t most) {
  if (given >= least && given <= most) return;
  throw UsageError(
      fmt::format("{} takes {} argument{}, not {}", name,
                  least == most ? std::to_string(least) : fmt::format("{} to {}", least, most),
                  most == 1 ? "" : "s", given));
}

ExprPtr case_of(Exprs arguments) {
  const auto is_result = [&](std::size_t at) { return is_case_result(at, arguments.size()); };
  Exprs results;
  for (std::size_t at = 0; at < arguments.size(); ++at) {
    if (is_result(at)) results.push_back(arguments[at]);
  }
  const Type type = unify(results);
  for (std::size_t at = 0; at < arguments.size(); ++at)
    arguments[at] = is_result(at) ? results[at / 2] : as_condition(arguments[at]);
  return make({Expr::kCase, type, {}, std::move(arguments)});
}

ExprPtr scalar_call(const std::string& name, Exprs arguments, TypingContext& context) {
  if (is_among("coalesce ifnull nvl", name)) {
    check_argument_count(name, arguments.size(), 1, kMostArguments);
    const Type type = unify(arguments);
    return arguments.size() == 1 ? arguments[0]
                                 : sqlite_call("coalesce", type, std::move(arguments));
  }
  if (is_among("iif if iff", name)) {
    check_argument_count(name, arguments.size(), 2, 3);
    arguments.resize(3, constant({}, {}));
    return case_of(std::move(arguments));
  }
  if (name == "nullif") return null_if(arguments, context);
  if (name == "round") return rounded(std::move(arguments));
  if (is_among("greatest least", name)) return extreme_of(name, std::move(arguments));
  if (is_among("concat concat_ws", name)) return concatenation(name, std::move(arguments));
  const std::string* const layout = arguments.size() > 1 ? arguments[0]->constant_text() : nullptr;
  if (name == "format" && layout != nullptr && layout->find('%') == std::string::npos &&
      layout->find('{') != std::string::npos)
    throw UsageError("format takes %s and %d, as printf does, and no braces");
  check_text_of_time(name, arguments, context);
  for (const Signature& signature : kSignatures) {
    if (is_among(signature.names, name))
      return call_with(signature, words_of(signature.names).front(), name, std::move(arguments));
  }
  if (is_among(kMathematics.names, name))
    return call_with(kMathematics, name, name, std::move(arguments));
  return time_call(name, arguments, context);
}

std::vector<std::string> scalar_function_names() {
  std::vector<std::string> names = time_function_names();
  const auto add = [&](std::string_view more) {
    std::ranges::move(words_of(more), std::back_inserter(names));
  };
  add(kSpecialNames);
  for (const Signature& signature : kSignatures) add(signature.names);
  add(kMathematics.names);
  return names;
}

}  // namespace subsum::detail::sql
