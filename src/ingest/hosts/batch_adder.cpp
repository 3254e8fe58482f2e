#include "subsum/batch_adder.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text/utf8.h"
#include "ingest/arrow/field.h"
#include "ingest/rows/batch_maker.h"
#include "ingest/rows/columns.h"
#include "ingest/rows/packed_rows.h"

namespace subsum {
namespace {

// A field of the record whose two children are the keys and the metrics.
struct NamedPath {
  std::string name;
  detail::FieldPath path;
};

std::vector<NamedPath> fields_in(const ArrowSchema& record, std::int64_t child) {
  std::vector<NamedPath> fields;
  if (child >= record.n_children) return fields;
  if (std::string_view(record.children[child]->format) != "+s")
    throw UsageError("the keys and the metrics must each be a struct");
  detail::ArrowColumns columns(*record.children[child]);
  for (std::size_t column = 0; column < columns.names.size(); ++column) {
    detail::FieldPath& path = columns.paths[column];
    path.insert(path.begin(), child);
    fields.push_back({columns.names[column], path});
  }
  return fields;
}

// Removes the time's field from the metrics or the keys. A key that is a bucket of it stays.
NamedPath take_time(const std::string& name, std::vector<NamedPath>& keys,
                    std::vector<NamedPath>& metrics) {
  for (std::vector<NamedPath>* fields : {&metrics, &keys}) {
    const auto found = std::ranges::find_if(
        *fields, [&](const NamedPath& field) { return detail::is_same_name(field.name, name); });
    if (found == fields->end()) continue;
    NamedPath time = *found;
    fields->erase(found);
    return time;
  }
  for (const NamedPath& key : keys) {
    if (detail::is_same_name(detail::KeyName(key.name).column, name)) return key;
  }
  throw UsageError(fmt::format("the time {} must be a field of the keys or of the metrics",
                               detail::excerpt(name)));
}

std::vector<std::string> names_of(const std::vector<NamedPath>& fields) {
  std::vector<std::string> names(fields.size());
  std::ranges::transform(fields, names.begin(), &NamedPath::name);
  return names;
}

}  // namespace

struct BatchAdder::Plan {
  Settings settings;
  detail::ParseOptions options;
  Schema schema = {};
  detail::InputColumns wanted = {};
  detail::ArrowFields fields = {};
  std::array<std::int64_t, 2> widths = {};  // The numbers of fields in the two structs.

  // Gives each batch that has one target to `add_all`, and the rows of any other to `add_one`.
  template <typename Target, typename AddAll, typename AddOne>
  void deal(const ArrowArray& keys, const ArrowArray* metrics, std::span<Target* const> targets,
            AddAll add_all, AddOne add_one) const;
};

BatchAdder::BatchAdder(const ArrowSchema& keys, const ArrowSchema* metrics, Settings settings,
                       const ReadOptions& options) {
  std::array children{const_cast<ArrowSchema*>(&keys), const_cast<ArrowSchema*>(metrics)};
  ArrowSchema record{};
  record.n_children = metrics != nullptr ? 2 : 1;
  record.children = children.data();
  std::vector<NamedPath> texts = fields_in(record, 0);
  std::vector<NamedPath> numbers = fields_in(record, 1);
  const auto time =
      settings.time ? std::optional(take_time(*settings.time, texts, numbers)) : std::nullopt;
  settings.keys = names_of(texts);
  settings.metrics = names_of(numbers);
  if (time) texts.push_back(*time);

  Plan plan{std::move(settings), detail::parse_options_from(options)};
  plan.options.skip_bad_rows = false;
  plan.schema = plan.settings.new_sketch().schema();
  plan.wanted = detail::InputColumns(plan.schema);
  plan.widths = {keys.n_children, metrics != nullptr ? metrics->n_children : 0};
  for (const auto& [name, path] : texts)
    plan.fields.texts.emplace_back(record, path, name, "the keys", false);
  for (const auto& [name, path] : numbers)
    plan.fields.numbers.emplace_back(record, path, name, "the metrics", true);
  plan_ = std::make_shared<const Plan>(std::move(plan));
}

const Settings& BatchAdder::settings() const { return plan_->settings; }

template <typename Target, typename AddAll, typename AddOne>
void BatchAdder::Plan::deal(const ArrowArray& keys, const ArrowArray* metrics,
                            std::span<Target* const> targets, AddAll add_all,
                            AddOne add_one) const {
  if (widths != std::array{keys.n_children, metrics != nullptr ? metrics->n_children : 0})
    throw UsageError("the batch has other fields than its schema has");
  if (metrics != nullptr && metrics->length != keys.length)
    throw UsageError("the keys and the metrics have different numbers of rows");
  if (targets.size() != 1 && std::ssize(targets) != keys.length)
    throw UsageError("a batch needs one sketch, or one for each row");
  if (keys.length == 0) return;
  if (targets.front()->schema() != schema) {
    check_mergeable(targets.front()->schema(), schema);
    throw UsageError("the batch has the sketch's columns in another order");
  }

  const bool is_shared = targets.size() == 1;
  detail::ReadMonitor monitor;
  detail::BatchMaker maker(wanted, options, monitor, [&](const Batch& batch) {
    if (is_shared) return add_all(*targets.front(), batch);
    const std::span own = targets.first(std::min(targets.size(), detail::Rows::kCapacity));
    targets = targets.subspan(own.size());
    if (std::ranges::count(own, own.front()) == std::ssize(own))
      return add_all(*own.front(), batch);
    for (std::size_t row = 0; row < own.size(); ++row) add_one(*own[row], batch, row);
  });
  maker.rows.takes_types = true;
  std::array children{const_cast<ArrowArray*>(&keys), const_cast<ArrowArray*>(metrics)};
  ArrowArray record{};
  record.children = children.data();
  fields.decode(record, 0, keys.length, maker.rows, [](std::int64_t /*row*/) {
    return detail::Location{"bad row", 0};
  });
  maker.lookalikes.check(monitor);
}

void BatchAdder::add(const ArrowArray& keys, const ArrowArray* metrics,
                     std::span<Sketch* const> sketches) const {
  plan_->deal(
      keys, metrics, sketches, [](Sketch& sketch, const Batch& batch) { sketch.update(batch); },
      [](Sketch& sketch, const Batch& batch, std::size_t row) {
        detail::add_row_of(batch, row, sketch);
      });
}

void BatchAdder::add(const ArrowArray& keys, const ArrowArray* metrics,
                     std::span<Group* const> groups) const {
  plan_->deal(
      keys, metrics, groups, [](Group& group, const Batch& batch) { group.update(batch); },
      [](Group& group, const Batch& batch, std::size_t row) { group.update(batch, row); });
}

}  // namespace subsum
