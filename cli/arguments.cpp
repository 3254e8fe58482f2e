#include "arguments.h"

#include <fmt/format.h>

#include "option_kinds.h"

namespace subsum::cli {
namespace {

constexpr const char* kReadingGroup = "Reading rows";
constexpr const char* kWorkspaceHelp =
    "Bins held in memory, shared out among any threads. More lowers the error of GROUP BY and "
    "costs memory and speed, but no stored bytes (default: 32 x bins up to 65536, and at least "
    "4 x bins)";
constexpr const char* kSeedHelp =
    "Makes the result repeatable (default: a fresh seed, which is recorded)";
constexpr const char* kThreadsHelp = "Default: one for each core";

void add_output_file(CLI::App& verb, std::string& target) {
  verb.add_option("-o,--output", target,
                  "The sketch to write, which may replace only a sketch; - is standard output")
      ->required()
      ->type_name("OUT.subsum");
}

void add_format(CLI::App& verb, OutputOptions& output) {
  static constexpr std::array<std::string_view, 3> kNames{"table", "csv", "json"};
  add_choice(verb, "--format", kNames, "Default: a table on a terminal, CSV in a pipe",
             [&output](std::size_t choice) { output.format = static_cast<Format>(choice); });
  verb.add_flag_callback(
      "--spreadsheet-safe", [&output] { output.for_spreadsheet = true; },
      "In CSV, put an apostrophe before text that starts like a formula (the default)");
  verb.add_flag_callback(
      "--no-spreadsheet-safe", [&output] { output.for_spreadsheet = false; },
      "Write such text unchanged");
}

void add_confidence(CLI::App& verb, double& confidence) {
  verb.add_option("--confidence", confidence, "The level of the intervals (default 0.95)")
      ->type_name("LEVEL");
}

template <typename QuestionCall>
void add_question_options(CLI::App& verb, QuestionCall& call) {
  add_repeated(verb, "--table", "A file to use as a lookup table; may be repeated",
               [&call](const std::string& table) { call.tables.push_back(table); })
      ->type_name("NAME=FILE");
  add_converted(verb, "--at", "TIME|now", call.at, parse_time_argument,
                "With decay: the time of the answer (default: that of the newest row)");
}

void add_reduction(CLI::App& verb, Settings& settings) {
  add_choice(
      verb, "--reduction", Settings::choices("reduction"),
      "How to drop bins. balanced, the default, is the most accurate; misra-gries is "
      "deterministic and biased",
      [&settings](std::size_t choice) { settings.reduction = static_cast<Reduction>(choice); });
}

void add_exact(CLI::App& verb, Settings& settings) {
  add_columns(verb, "--exact", settings.exact,
              "Key columns whose totals together stay exact, such as time:hour+path+status; may be "
              "repeated")
      ->type_name("COL+COL...");
}

void add_reading_options(CLI::App& verb, ReadOptions& options,
                         std::vector<bool ReadOptions::*>* turned_off = nullptr) {
  const auto add_switch = [&](const char* flag, bool ReadOptions::*member, const char* help) {
    const auto store = [&options, member, turned_off](std::int64_t count) {
      options.*member = count > 0;
      if (count <= 0 && turned_off != nullptr) turned_off->push_back(member);
    };
    return verb.add_flag_function(flag, store, help);
  };
  const auto header = [&options](bool present) {
    return [&options, present] { options.header = present; };
  };
  const auto add_word = [&verb](const char* flag, const char* name,
                                std::optional<std::string>& target, const char* help) {
    const auto words = ReadOptions::choices(name);
    return add_choice(verb, flag, words, help,
                      [&target, words](std::size_t choice) { target = words[choice]; });
  };
  for (CLI::Option* option : {
           add_word("--input-format", "input_format", options.input_format,
                    "Default: found from the content"),
           add_text(verb, "--log-format", "FORMAT", options.log_format,
                    "An nginx log_format or an Apache LogFormat, or a name such as combined, "
                    "alb or haproxy"),
           add_text(verb, "--encoding", "NAME", options.encoding,
                    "Such as windows-1252 (default: UTF-8, or as a byte-order mark says)"),
           add_text(verb, "--delimiter", "CHAR", options.delimiter,
                    "Default: comma, tab, semicolon or bar, as the header shows"),
           add_word(
               "--quoting", "quoting", options.quoting,
               "none: quotes are only text; backslash: it escapes, as in MySQL and PostgreSQL"),
           add_word("--decimal", "decimal", options.decimal,
                    "The decimal mark, where 1,234 leaves it in doubt"),
           add_word("--dates", "dates", options.dates,
                    "How to read dates such as 01/02/2024 and 20240102"),
           verb.add_flag_callback("--no-header", header(false),
                                  "The first row is data; columns are 1, 2, ... or c1, c2, ..."),
           verb.add_flag_callback(
               "--header", header(true),
               "The first row is a header, although columns are given by number"),
           add_number(verb, "--skip-lines", options.skip_lines,
                      "The lines above the header (default: found)"),
           add_switch("--keep-blank-rows", &ReadOptions::keep_blank_rows,
                      "Count rows such as ',,' as rows of NULLs"),
           add_switch("--keep-odd-rows", &ReadOptions::keep_odd_rows,
                      "Count rows that look like totals or comments"),
           add_switch("--pad-short-rows", &ReadOptions::pad_short_rows,
                      "Read fields that a row lacks at its end as NULL"),
           add_switch("--first-table", &ReadOptions::first_table,
                      "Stop reading a file at its first blank line or second header"),
           add_switch("--nan-is-null", &ReadOptions::nan_is_null,
                      "Read NaN in a metric as NULL instead of a bad value"),
           add_switch("--skip-bad-rows", &ReadOptions::skip_bad_rows,
                      "Skip and count bad rows instead of stopping"),
       }) {
    option->group(kReadingGroup);
  }
}

// Calls `note` for each use of an option that is in the reading group by now.
void watch_reading_options(
    CLI::App& verb, const std::function<void(const CLI::Option&, const std::string& value)>& note) {
  for (CLI::Option* option : verb.get_options()) {
    if (option->get_group() == kReadingGroup)
      option->each([note, option](const std::string& value) { note(*option, value); });
  }
}

std::array<CLI::Option*, 2> add_row_options(CLI::App& verb, BuildCall& call) {
  return {
      add_repeated(verb, "--derive", "A column to work out from each row, in SQL; may be repeated",
                   [&call](const std::string& column) { call.derive.push_back(column); })
          ->type_name("NAME=EXPR"),
      add_text(verb, "--time-zone", "ZONE", call.settings.time_zone,
               "That of time buckets and of times without an offset, such as Europe/Berlin "
               "(default: UTC)")};
}

void describe(CLI::App& verb, ColumnsCall& call) {
  verb.description(
      "Show the format and the columns of some rows, and suggest how to build a sketch");
  add_words(verb, "INPUT", call.inputs, "Rows, as for build");
  add_format(verb, call.output);
  add_reading_options(verb, call.reading);
  watch_reading_options(verb, [&call](const CLI::Option& option, const std::string& value) {
    call.reading_words.push_back(option.get_name());
    if (option.get_items_expected_max() > 0) call.reading_words.push_back(value);
  });
  verb.footer(R"(Examples:
  subsum columns flights.csv
  subsum columns access.log.gz)");
}

void describe(CLI::App& verb, BuildCall& call) {
  verb.description("Read rows once and write a sketch");
  add_words(verb, "INPUT", call.inputs,
            "Files, directories or patterns of CSV, JSON, Parquet, Arrow, logs or plain lines, "
            "also compressed or in archives; none, or -, is standard input");
  add_columns(verb, "--key", call.settings.keys,
              "The columns to filter and group by later; COL:15min, :hour, :day and the like "
              "bucket a time");
  add_columns(verb, "--sum", call.settings.metrics, "The columns to sum; rows are always counted");
  add_text(verb, "--where", "EXPR", call.where,
           "An SQL filter on any columns; other rows are left out");
  add_row_options(verb, call);
  add_number(verb, "--bins", call.settings.bins,
             fmt::format("The most keys to store; four times as many halve the error (default {})",
                         Options().bins));
  verb.add_option_function<double>(
          "--resolution", [&call](double share) { call.settings.resolution = share; },
          "Use only the bins needed to keep every key with this share of the total, such as 0.001")
      ->type_name("SHARE");
  add_number(verb, "--margins", call.settings.margins,
             "The most totals to store for the values of single columns and of pairs, which make "
             "questions on those exact; 0 for none (default: half of bins)");
  add_exact(verb, call.settings);
  add_columns(verb, "--stratify", call.settings.stratify,
              "Key columns whose values each get their own share of the bins, however rare");
  add_text(verb, "--time", "COL", call.settings.time,
           "The column with each row's time, for --half-life");
  add_converted(verb, "--half-life", "LENGTH", call.settings.half_life, parse_duration,
                "Halve a row's weight each time it gets this much older: 30s, 15m, 1h, 7d");
  add_reduction(verb, call.settings);
  add_number(verb, "--workspace", call.settings.workspace, kWorkspaceHelp);
  add_number(verb, "--seed", call.settings.seed, kSeedHelp);
  add_number(verb, "--threads", call.threads, kThreadsHelp);
  add_converted(verb, "--every", "LENGTH", call.every, parse_duration,
                "Also write the sketch this often, for a live stream");
  verb.add_flag(
      "--continue", call.continues,
      "Add what is new to the output sketch if it exists, with its columns, filter and options");
  add_output_file(verb, call.output);
  add_reading_options(verb, call.reading, &call.turned_off);
  verb.footer(R"(Examples:
  subsum build flights.csv --key origin,month,carrier,dest --sum distance -o flights.subsum
  cut -f 1,4 clicks.tsv | subsum build --key user,ad --bins 20000 -o clicks.subsum
  subsum build views.csv --key item,country,ts:day --time ts --half-life 6h -o trends.subsum
  subsum build 'access.log*' --key ip,path,status --sum bytes --continue -o site.subsum
  tail -n 0 -F access.log | subsum build --key ip,path --every 10s --continue -o live.subsum)");
}

void describe(CLI::App& verb, QueryCall& call) {
  verb.description("Answer SQL over the table 'sketch', with an interval on every number");
  add_words(verb, "SKETCH_AND_SQL", call.sketches_and_sql,
            "Sketches or directories of them, read as their union, and then one SELECT");
  add_text(verb, "--file", "FILE", call.sql_file,
           "Read the SELECT from this file instead; - is standard input");
  add_confidence(verb, call.confidence);
  add_question_options(verb, call);
  add_format(verb, call.output);
  verb.footer(R"x(An aggregate selected AS x gives the columns x, x_low and x_high.

Examples:
  subsum query flights.subsum "SELECT carrier, count(*) AS n FROM sketch GROUP BY carrier"
  subsum query mon.subsum tue.subsum "SELECT sum(clicks) / count(*) AS rate FROM sketch"
  subsum query flights.subsum --file report.sql
  subsum query clicks.subsum --table users=users.csv \
    "SELECT plan, count(*) AS n FROM sketch JOIN users USING (user) GROUP BY plan")x");
}

void describe(CLI::App& verb, TopCall& call) {
  verb.description("List the heaviest keys or groups");
  add_words(verb, "INPUT", call.raw.inputs,
            "Sketches, read as their union; or rows, as for build. None, or -, is standard input");
  add_columns(verb, "--by", call.options.by,
              "The columns, time buckets or SQL expressions to group by (default: all keys of a "
              "sketch, or the whole line of rows)",
              Terms::kExpressions);
  add_text(verb, "--sum", "COL", call.options.metric, "The metric to rank by (default: rows)");
  add_text(verb, "--where", "EXPR", call.raw.where,
           "An SQL filter on a sketch's key columns, or on any columns of rows");
  add_number(verb, "-k", call.options.k,
             fmt::format("How many to list (default {})", TopOptions().k));
  add_confidence(verb, call.options.confidence);
  add_question_options(verb, call);
  add_format(verb, call.output);
  add_reading_options(verb, call.raw.reading);
  for (CLI::Option* option : add_row_options(verb, call.raw)) option->group(kReadingGroup);
  for (CLI::Option* option :
       {add_number(
            verb, "--bins", call.raw.settings.bins,
            fmt::format("The most groups to count exactly (default {})", TopCall::kBinsForRows)),
        add_number(verb, "--seed", call.raw.settings.seed, "Makes the result repeatable"),
        add_number(verb, "--threads", call.raw.threads, kThreadsHelp)}) {
    option->group(kReadingGroup);
  }
  watch_reading_options(verb, [&call](const CLI::Option& option, const std::string& /*value*/) {
    call.option_for_rows = option.get_name();
  });
  verb.footer(R"(rank_low and rank_high are the best and the worst rank that the intervals allow.

Examples:
  subsum top flights.subsum --by dest -k 5
  subsum top flights.subsum --by carrier --sum distance --where "origin = 'JFK'"
  subsum top access.log.gz --by ip --where "status >= 500"
  subsum top access.log.gz --by "subnet(ip, 24) AS network"
  cut -d ' ' -f 1 access.log | subsum top)");
}

void describe(CLI::App& verb, DiffCall& call) {
  verb.description("List the segments that explain a change");
  add_words(verb, "SKETCH", call.sketches,
            "The sketch before and the sketch after; or, with --before and --after, any number, "
            "read as their union")
      ->required();
  add_filter(verb, "--before", call.options.before, "An SQL filter that picks the rows before");
  add_filter(verb, "--after", call.options.after, "An SQL filter that picks the rows after");
  add_filter(verb, "--where", call.options.where, "An SQL filter on both sides");
  add_text(verb, "--sum", "COL", call.options.metric, "The metric to compare (default: rows)");
  add_columns(verb, "--by", call.options.by,
              "The key columns to search (default: all but those that only tell the sides apart)");
  add_number(verb, "-k", call.options.k,
             fmt::format("The most to list (default {})", DiffOptions().k));
  add_confidence(verb, call.options.confidence);
  add_question_options(verb, call);
  add_format(verb, call.output);
  verb.footer(R"(Each segment is SQL that can be pasted into --where.

Examples:
  subsum diff monday.subsum tuesday.subsum
  subsum diff monday.subsum tuesday.subsum --sum bytes --where "status = 200" --by ip,path
  subsum diff flights.subsum --before "month <= 6" --after "month > 6")");
}

void describe(CLI::App& verb, ExploreCall& call) {
  verb.description("Serve a page on which to filter, drill down and compare by clicking");
  add_words(verb, "SKETCH", call.sketches,
            "Sketches or directories of them, read as their union, and again whenever they change")
      ->required();
  add_number(verb, "--port", call.port, "The port on 127.0.0.1 (default: any that is free)");
  verb.add_flag_callback(
      "--no-open", [&call] { call.opens = false; }, "Print the URL without starting a browser");
  add_confidence(verb, call.confidence);
  add_question_options(verb, call);
  verb.footer(
      R"(The first line of standard output is the URL. Anyone on this machine who has it can see the page.

Examples:
  subsum explore flights.subsum
  subsum explore monday.subsum tuesday.subsum --port 8000 --no-open)");
}

void describe(CLI::App& verb, MergeCall& call) {
  verb.description("Combine sketches into one");
  add_words(verb, "SKETCH", call.sketches, "Sketches of different rows, or directories of them")
      ->required();
  add_columns(verb, "--key", call.keys,
              "The key columns to keep, with any coarser buckets such as ts:day (default: all)");
  add_columns(verb, "--sum", call.metrics, "The metrics to keep; '' for none (default: all)");
  add_exact(verb, call.settings);
  add_number(verb, "--bins", call.settings.bins,
             "The most keys to store (default: the largest limit among the sketches)");
  add_number(verb, "--margins", call.settings.margins,
             "The most totals to store for columns and pairs (default: likewise)");
  add_reduction(verb, call.settings);
  add_number(verb, "--workspace", call.settings.workspace, kWorkspaceHelp);
  add_number(verb, "--seed", call.settings.seed, kSeedHelp);
  add_output_file(verb, call.output);
  verb.footer(R"(Examples:
  subsum merge day-*.subsum -o week.subsum
  subsum merge old.subsum new.subsum --key ts:day,path --sum bytes -o both.subsum
  subsum merge week.subsum --bins 1000 -o small.subsum)");
}

void describe(CLI::App& verb, JoinCall& call) {
  verb.description("Estimate how many rows an equi-join of two sketched tables has");
  verb.add_option("LEFT", call.left, "A sketch")->required()->type_name("");
  verb.add_option("RIGHT", call.right, "Another, built independently")->required()->type_name("");
  add_columns(verb, "--on", call.on,
              "The key columns to join on; LEFT=RIGHT where their names differ")
      ->required();
  add_filter(verb, "--left-where", call.options.left_where, "An SQL filter on the left side");
  add_filter(verb, "--right-where", call.options.right_where, "An SQL filter on the right side");
  add_confidence(verb, call.options.confidence);
  add_format(verb, call.output);
  verb.footer(R"(Examples:
  subsum join-size clicks.subsum orders.subsum --on user
  subsum join-size clicks.subsum orders.subsum --on user=buyer --left-where "country = 'FR'")");
}

void describe(CLI::App& verb, InfoCall& call) {
  verb.description("Show a sketch's columns, size and exact totals, and how it was made");
  verb.add_option("SKETCH", call.sketch, "A sketch, or a directory of them")
      ->required()
      ->type_name("");
  add_format(verb, call.output);
  verb.footer(R"(Examples:
  subsum info flights.subsum
  subsum info flights.subsum --format json)");
}

// Its options refer to its calls, so it must not be copied or moved.
struct CommandLine {
  CommandLine() {
    app.set_version_flag("--version", "subsum " SUBSUM_VERSION);
    app.require_subcommand(0, 1);
    app.get_formatter()->column_width(32);
    app.get_formatter()->label("SUBCOMMAND", "VERB");
    app.footer(R"x(Each verb has its own --help.

Examples:
  subsum build flights.csv --key origin,month,carrier,dest --sum distance -o flights.subsum
  subsum query flights.subsum "SELECT origin, sum(distance) AS miles FROM sketch GROUP BY origin"
  subsum top flights.subsum --by dest)x");
    add_verb<ColumnsCall>("columns");
    add_verb<BuildCall>("build");
    add_verb<QueryCall>("query");
    add_verb<TopCall>("top");
    add_verb<DiffCall>("diff");
    add_verb<ExploreCall>("explore");
    add_verb<MergeCall>("merge");
    add_verb<JoinCall>("join-size");
    add_verb<InfoCall>("info");
  }

  template <typename VerbCall>
  void add_verb(const std::string& name) {
    CLI::App& verb = *app.add_subcommand(name)->group("Verbs");
    describe(verb, std::get<VerbCall>(calls));
    verb.callback([this] { chosen = std::get<VerbCall>(calls); });
  }

  CLI::App app{"Summarise event rows in one pass, then ask for any filtered sum, with an interval.",
               "subsum"};
  std::tuple<ColumnsCall, BuildCall, QueryCall, TopCall, DiffCall, ExploreCall, MergeCall, JoinCall,
             InfoCall>
      calls;
  std::optional<Call> chosen;
};

Help help_for(const CLI::App& app) {
  Help help{app.get_name(), app.get_description(), app.get_footer()};
  for (const CLI::Option* option : app.get_options()) {
    Help::Option& entry = (option->get_positional() ? help.arguments : help.options).emplace_back();
    if (option->get_positional())
      entry.names.push_back(option->get_name() +
                            (option->get_items_expected_max() > 1 ? "..." : ""));
    for (const std::string& name : option->get_snames()) entry.names.push_back("-" + name);
    for (const std::string& name : option->get_lnames()) entry.names.push_back("--" + name);
    if (option->nonpositional() && option->get_items_expected_max() > 0)
      entry.value = option->get_type_name();
    entry.text = option->get_description();
  }
  for (const CLI::App* verb : app.get_subcommands({})) help.verbs.push_back(help_for(*verb));
  return help;
}

}  // namespace

Help command_help() { return help_for(CommandLine().app); }

std::optional<Call> parse_arguments(int count, const char* const* arguments) {
  CommandLine line;
  auto& [app, calls, chosen] = line;
  try {
    app.parse(count, arguments);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    const auto verbs = app.get_subcommands();
    throw UsageError(fmt::format("{}; see subsum {}--help", error.what(),
                                 verbs.empty() ? "" : verbs.front()->get_name() + " "));
  }
  if (!chosen) {
    throw UsageError(
        "name a verb: columns, build, query, top, diff, explore, merge, join-size or info; see "
        "subsum --help");
  }
  return chosen;
}

}  // namespace subsum::cli
