#include "ingest/formats/formats.h"
#include "ingest/rows/columns.h"

namespace subsum::detail {

// Every line is a key exactly as written, as for `sort | uniq -c`. That includes empty lines and
// lines that are not UTF-8.
std::unique_ptr<Source> lines_source(TextInput input, const InputColumns& wanted) {
  locate_columns(wanted.all(), std::array{std::string(kLineColumn)}, input.layout.name);
  const DecimalMark mark = input.options.assumed_mark();
  return chunk_source(std::move(input.stream), input.layout, input.monitor,
                      [layout = input.layout, mark](const Chunk& chunk, Rows& rows) {
                        decode_lines(
                            chunk, layout, rows, [&](std::string_view line, std::size_t row) {
                              for (auto& column : rows.texts) column.set(row, line);
                              for (std::size_t column = 0; column < rows.numbers.size(); ++column)
                                rows.set_number(column, row, line, mark);
                              return true;
                            });
                      });
}

}  // namespace subsum::detail
