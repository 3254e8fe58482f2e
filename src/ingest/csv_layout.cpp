#include "ingest/csv_layout.h"

#include <fmt/format.h>

#include <algorithm>

#include "ingest/csv_fields.h"
#include "sketch/names.h"
#include "subsum/error.h"
#include "text/utf8.h"

namespace subsum::detail {

CsvLayout read_csv_layout(std::unique_ptr<ByteStream>& stream, const std::string& name,
                          const std::vector<std::string>& wanted) {
  constexpr std::size_t kSampleBytes = 1 << 20;
  if (peek(stream, 3) == "\xef\xbb\xbf") skip(*stream, 3);
  const std::string sample = peek(stream, kSampleBytes);
  if (sample.empty()) throw Error(fmt::format("{} is empty: it has no header row", name));

  CsvLayout layout;
  std::size_t header_end = 0;
  std::pair<std::ptrdiff_t, std::size_t> best;
  for (const char delimiter : {',', '\t', ';', '|'}) {
    const auto rows = sample_rows(sample, {delimiter}, sample.size() < kSampleBytes, 1);
    if (rows.empty() || rows.front().malformed) continue;
    const auto& fields = rows.front().fields;
    const std::pair score(
        std::ranges::count_if(
            wanted, [&](const auto& column) { return find_name(fields, column).has_value(); }),
        fields.size());
    if (score <= best) continue;
    best = score;
    layout = {{delimiter}, fields};
    header_end = rows.front().end;
  }
  const std::string_view header = std::string_view(sample).substr(0, header_end);
  if (header.empty() || !is_utf8(header) || header.find('\0') != std::string_view::npos) {
    throw Error(fmt::format("{}, line 1: this is not the header of a CSV file in UTF-8", name));
  }
  layout.first_line += static_cast<std::uint64_t>(std::ranges::count(header, '\n'));
  skip(*stream, header_end);
  return layout;
}

}  // namespace subsum::detail
