#include "ingest/formats/table_sums.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/text/utf8.h"

namespace subsum::detail {

TableSums::TableSums(const CsvLayout& layout, const TextInput& input) : layout_(layout) {
  if (input.stream->seen_whole()) {
    whole_ = input.sample.substr(layout.rows_begin);
  } else {
    read_again_ = input.read_again;
  }
}

void TableSums::for_each_row(
    const std::function<bool(const SampleRow&, std::uint64_t)>& visit) const {
  const Dialect dialect = layout_.text.dialect;
  std::uint64_t line = layout_.text.first_line;
  // Returns the size of the rows, or 0 when there is no need for more.
  const auto visit_all = [&](std::string_view text, bool is_whole) {
    std::size_t end = 0;
    for (const SampleRow& row : sample_rows(std::string(text), dialect, is_whole, SIZE_MAX)) {
      if (!visit(row, line)) return std::size_t{0};
      line += static_cast<std::uint64_t>(
          std::ranges::count(text.substr(end, row.end - end), dialect.newline));
      end = std::min(row.end, text.size());
    }
    return end;
  };
  if (!read_again_) {
    visit_all(whole_, true);
    return;
  }
  const std::unique_ptr<PeekableStream> stream = read_again_();
  for (std::uint64_t above = 1; above < line; ++above)
    stream->skip(stream->peek(kChunkBytes).find(dialect.newline) + 1);
  for (std::size_t size = 1; size > 0; stream->skip(size)) {
    const std::string_view text = stream->peek(4 * kChunkBytes);
    size = visit_all(text, stream->seen_whole());
  }
}

TableSums::Share TableSums::among(std::span<const std::string_view> fields,
                                  std::uint64_t line) const {
  if (tries_left_-- <= 0) return kNone;
  struct Sum {
    std::size_t column;
    DecimalMark mark;
    double claimed;
    double found = 0;
    std::size_t terms = 0;
  };
  std::vector<Sum> sums;
  for (std::size_t column = 0; column < fields.size(); ++column) {
    for (const DecimalMark mark : {DecimalMark::kPoint, DecimalMark::kComma}) {
      const auto [status, value] = read_number(fields[column], mark);
      if (status == ParsedNumber::kValid && value != 0) sums.push_back({column, mark, value});
    }
  }
  for_each_row([&](const SampleRow& row, std::uint64_t own) {
    for (Sum& sum : sums) {
      if (own == line || sum.column >= row.fields.size()) continue;
      const auto [status, value] = read_number(row.fields[sum.column], sum.mark);
      if (status != ParsedNumber::kValid || value == 0) continue;
      sum.found += value;
      ++sum.terms;
    }
    return own <= line || row.fields.size() > 1 || !trimmed(row.fields[0]).empty();
  });
  std::set<std::size_t> columns;
  std::set<std::size_t> matching;
  for (const Sum& sum : sums) {
    columns.insert(sum.column);
    if (sum.terms > 1 && std::abs(sum.found - sum.claimed) <= 1e-9 * std::abs(sum.claimed))
      matching.insert(sum.column);
  }
  return matching.empty() ? kNone : matching == columns ? kAll : kSome;
}

}  // namespace subsum::detail
