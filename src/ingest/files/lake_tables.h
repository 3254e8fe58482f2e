#pragma once

#include <filesystem>
#include <map>
#include <string>

namespace subsum::detail {

/// Refuses the files of Delta, Iceberg and Hudi tables, and of Spark's streaming output. Only their
/// logs know which files and rows are live, so reading the files would count replaced rows too.
class LakeTables {
 public:
  /// Throws Error if the file is under such a table's directory. One that the user has named is
  /// refused only if it is Parquet.
  void check(const std::string& file, bool is_named);

  /// The same for a path inside a zip archive.
  static void check_member(const std::string& archive, const std::filesystem::path& member);

 private:
  const std::string& refusal_under(const std::filesystem::path& directory);

  std::map<std::filesystem::path, std::string> refusals_;  // Empty for no table.
};

}  // namespace subsum::detail
