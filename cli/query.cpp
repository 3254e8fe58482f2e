#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "files.h"
#include "verbs.h"

namespace subsum::cli {
namespace {

std::string read_sql(const std::string& path) {
  // More than a query may have, so a longer file is refused and an endless one ends.
  constexpr std::size_t kMostRead = 1 << 21;
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(
      std::fopen(path == "-" ? "/dev/stdin" : path.c_str(), "rb"), std::fclose);
  std::string sql(kMostRead, '\0');
  if (file) sql.resize(std::fread(sql.data(), 1, sql.size(), file.get()));
  if (!file || std::ferror(file.get()) != 0)
    throw Error(fmt::format("cannot read {}: {}", path, std::generic_category().message(errno)));
  constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
  return sql.starts_with(kByteOrderMark) ? sql.substr(kByteOrderMark.size()) : sql;
}

}  // namespace

void run(const QueryCall& call) {
  const std::span<const std::string> words(call.sketches_and_sql);
  const std::size_t sql_words = call.sql_file ? 0 : 1;
  if (words.size() <= sql_words) {
    throw UsageError(
        "give one or more sketches and then the SQL, in quotes or with --file; see subsum query "
        "--help");
  }
  const auto sketches = words.first(words.size() - sql_words);
  if (call.sql_file == "-" && std::ranges::count(sketches, "-") > 0)
    throw UsageError("standard input cannot hold both a sketch and the SQL");
  const std::string sql = call.sql_file ? read_sql(*call.sql_file) : words.back();
  print(query(read_union(sketches, call.at), sql, {call.confidence, read_tables(call.tables)}),
        call.output);
}

}  // namespace subsum::cli
