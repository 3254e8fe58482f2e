#include "ingest/files/lake_tables.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "base/system/file.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

struct LakeKind {
  std::string_view log;  // The directory that has it.
  std::string_view name;
  std::string_view duckdb_function;
  std::string_view spark_format;
};

constexpr std::string_view kIcebergLog = "metadata";

constexpr std::array<LakeKind, 4> kLakeKinds{{
    {"_delta_log", "a Delta table", "delta_scan", "delta"},
    {kIcebergLog, "an Iceberg table", "iceberg_scan", "iceberg"},
    {".hoodie", "a Hudi table", "", "hudi"},
    {"_spark_metadata", "the output of a Spark stream", "", "parquet"},
}};

bool is_iceberg_metadata(const std::string& name) {
  return name.ends_with(".metadata.json") || name.ends_with(".metadata.json.gz");
}

bool has_log(const std::filesystem::path& directory, const LakeKind& kind) {
  std::error_code error;
  if (kind.log != kIcebergLog) return std::filesystem::is_directory(directory / kind.log, error);
  for (const auto& entry : std::filesystem::directory_iterator(directory / kind.log, error)) {
    if (is_iceberg_metadata(entry.path().filename())) return true;
  }
  return false;
}

std::string refusal(const std::string& table, const LakeKind& kind) {
  // A path goes into a command only if no shell or language could read it as anything else.
  const bool is_plain = std::ranges::all_of(table, [](char byte) {
    return std::isalnum(static_cast<unsigned char>(byte)) != 0 ||
           std::string_view("/_-.=").find(byte) != std::string_view::npos;
  });
  const std::string path = is_plain ? table : "PATH";
  const std::string how =
      kind.duckdb_function.empty()
          ? fmt::format(R"(subsum.spark.build(spark.read.format("{}").load("{}"), ...) in Python)",
                        kind.spark_format, path)
          : fmt::format(
                R"x(duckdb -csv -nullvalue "" -c "FROM {0}('{1}')" | subsum build ..., or )x"
                R"x(subsum.build(duckdb.sql("FROM {0}('{1}')"), ...) in Python)x",
                kind.duckdb_function, path);
  return fmt::format(
      "{} is {}, whose files may hold rows that were replaced or deleted. Pass its live rows "
      "instead: {}",
      table, kind.name, how);
}

}  // namespace

const std::string& LakeTables::refusal_under(const std::filesystem::path& directory) {
  const auto [known, is_new] = refusals_.try_emplace(directory);
  if (!is_new) return known->second;
  for (const LakeKind& kind : kLakeKinds) {
    if (has_log(directory, kind)) return known->second = refusal(directory, kind);
  }
  if (directory.has_relative_path()) known->second = refusal_under(directory.parent_path());
  return known->second;
}

void LakeTables::check(const std::string& file, bool is_named) {
  std::error_code error;
  if (!std::filesystem::is_regular_file(file, error)) return;
  const std::filesystem::path path = std::filesystem::canonical(file, error);
  if (error) return;
  const std::string& message = refusal_under(path.parent_path());
  if (!message.empty() && (!is_named || first_bytes(path, 4) == "PAR1")) throw Error(message);
}

void LakeTables::check_member(const std::string& archive, const std::filesystem::path& member) {
  for (const LakeKind& kind : kLakeKinds) {
    if (member.parent_path().filename() == kind.log &&
        (kind.log != kIcebergLog || is_iceberg_metadata(member.filename())))
      throw Error(refusal(archive, kind));
  }
}

}  // namespace subsum::detail
