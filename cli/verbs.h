#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "output.h"
#include "subsum/diff.h"
#include "subsum/input.h"
#include "subsum/query.h"
#include "subsum/settings.h"

// What each verb is given, and its entry point. Failures are thrown.
namespace subsum::cli {

struct BuildCall {
  std::vector<std::string> inputs;
  Settings settings;
  ReadOptions reading;
  std::vector<bool ReadOptions::*> turned_off;  ///< As by --skip-bad-rows=false.
  std::optional<std::string> where;
  std::vector<std::string> derive;
  std::optional<std::size_t> threads;
  std::optional<Duration> every;
  bool continues = false;
  std::string output;
};

struct ColumnsCall {
  std::vector<std::string> inputs;
  ReadOptions reading;
  std::vector<std::string> reading_words;  ///< Those options, as they were given.
  OutputOptions output;
};

struct QueryCall {
  std::vector<std::string> sketches_and_sql;
  std::optional<std::string> sql_file;  ///< With it, all the words are sketches.
  double confidence = kDefaultConfidence;
  std::vector<std::string> tables;
  std::optional<Time> at;
  OutputOptions output;
};

struct TopCall {
  /// Nothing is stored, so there can be more bins than usual in the same workspace.
  static constexpr std::size_t kBinsForRows = 16384;

  BuildCall raw;                ///< Its inputs are sketches, or rows to build one from.
  std::string option_for_rows;  ///< One that was given, if any.
  TopOptions options;
  std::vector<std::string> tables;
  std::optional<Time> at;
  OutputOptions output;
};

struct DiffCall {
  std::vector<std::string> sketches;
  DiffOptions options;
  std::vector<std::string> tables;
  std::optional<Time> at;
  OutputOptions output;
};

struct ExploreCall {
  std::vector<std::string> sketches;
  std::uint64_t port = 0;
  bool opens = true;
  double confidence = kDefaultConfidence;
  std::vector<std::string> tables;
  std::optional<Time> at;
};

struct MergeCall {
  std::vector<std::string> sketches;
  std::vector<std::string> keys;
  std::vector<std::string> metrics;
  Settings settings;
  std::string output;
};

struct JoinCall {
  std::string left;
  std::string right;
  std::vector<std::string> on;
  JoinOptions options;
  OutputOptions output;
};

struct InfoCall {
  std::string sketch;
  OutputOptions output;
};

void run(const BuildCall& call);
void run(const ColumnsCall& call);
void run(const QueryCall& call);
void run(const TopCall& call);
void run(const DiffCall& call);
void run(const ExploreCall& call);
void run(const MergeCall& call);
void run(const JoinCall& call);
void run(const InfoCall& call);

}  // namespace subsum::cli
