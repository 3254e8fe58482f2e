#include "subsum/info.h"

#include "files.h"
#include "verbs.h"

namespace subsum::cli {
namespace {

struct FieldAsCell {
  Cell operator()(bool flag) const { return flag ? "true" : "false"; }
  Cell operator()(std::uint64_t seed) const { return std::to_string(seed); }

  Cell operator()(const std::vector<std::string>& names) const {
    return names.empty() ? Cell() : column_list(names);
  }

  Cell operator()(const auto& value) const { return value; }
};

// Several are described as their merge, but with the bins and margins of their union.
Info info_of(const std::vector<std::string>& paths) {
  if (paths.size() == 1) return Info(read_sketch(paths.front()));
  const Snapshot all = read_union(paths, std::nullopt);
  return {merge_files(paths, {.seed = 0, .key = all.schema().keys, .sum = all.schema().metrics})
              .finish(),
          all};
}

}  // namespace

// Programs get one row with a column for each field, and people get a line for each.
void run(const InfoCall& call) {
  const Info info = info_of(sketches_named({&call.sketch, 1}));
  if (call.output.chosen() == Format::kJson) return write_output(to_json(info));
  Result wide{{}, {{}}, {}};
  Result tall{{{"sketch"}, {call.sketch}}, {}, {}};
  for (const auto& [name, field] : info.fields()) {
    const Cell cell = std::visit(FieldAsCell(), field);
    wide.columns.push_back({name});
    wide.rows.front().push_back(cell);
    if (!std::holds_alternative<std::monostate>(cell)) tall.rows.push_back({name, cell});
  }
  print(call.output.chosen() == Format::kTable ? tall : wide, call.output);
}

}  // namespace subsum::cli
