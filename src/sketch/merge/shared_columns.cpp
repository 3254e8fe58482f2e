#include "sketch/merge/shared_columns.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text/utf8.h"
#include "sketch/state/columns/names.h"

namespace subsum::detail {
namespace {

// The one key that has buckets of this column, if there is just one.
std::optional<Bucket> only_bucket(const Schema& schema, const std::string& column) {
  std::vector<Bucket> buckets;
  for (const std::string& name : schema.keys) {
    const KeyName key(name);
    if (key.bucket && lower_case(key.column) == lower_case(column)) buckets.push_back(*key.bucket);
  }
  return buckets.size() == 1 ? std::optional(buckets.front()) : std::nullopt;
}

std::string name_of(const Outline& part, std::size_t number) {
  const auto& files = part.provenance.files;
  return files.empty() ? fmt::format("sketch {}", number + 1) : files.front()->name;
}

// Names the first few parts that lack a column.
std::string lack_of(const std::string& name, bool is_metric,
                    std::span<const Outline* const> parts) {
  constexpr std::size_t kMostNamed = 3;
  std::vector<std::string> names;
  for (std::size_t number = 0; number < parts.size(); ++number) {
    const Outline& part = *parts[number];
    if (!find_name(is_metric ? part.schema.metrics : part.query_names(), name))
      names.push_back(name_of(part, number));
  }
  if (names.empty())
    return fmt::format("these sketches keep {} in buckets that do not fit together", excerpt(name));
  const std::size_t more = names.size() - std::min(names.size(), kMostNamed);
  names.resize(names.size() - more);
  return fmt::format("{} is not a {} of {}{}; to read it, leave {} out", excerpt(name),
                     is_metric ? "metric" : "key column", fmt::join(names, ", "),
                     more > 0 ? fmt::format(" and {} more", more) : "",
                     names.size() == 1 ? "that sketch" : "those sketches");
}

}  // namespace

Schema shared_columns(const Schema& first, const Schema& second) {
  if (first.decay != second.decay || first.time_zone != second.time_zone) {
    throw Error(fmt::format("cannot combine sketches with different {}: ({}) and ({})",
                            first.decay != second.decay ? "decay" : "time zones", describe(first),
                            describe(second)));
  }
  Schema shared{{}, first.metrics, first.decay, first.time_zone};
  std::erase_if(shared.metrics,
                [&](const std::string& name) { return !find_name(second.metrics, name); });
  for (const std::string& name : first.keys) {
    const KeyName key(name);
    if (find_name(second.keys, name)) {
      shared.keys.push_back(name);
    } else if (const auto theirs = key.bucket ? only_bucket(second, key.column) : std::nullopt;
               theirs && only_bucket(first, key.column)) {
      const auto bucket = key.bucket->shared_with(*theirs);
      if (bucket)
        shared.keys.push_back(bucket == key.bucket ? name : key.column + ":" + bucket->name());
    }
  }
  return shared;
}

bool has_same_columns(const Schema& first, const Schema& second) {
  const auto has_all = [](const Schema& one, const Schema& other) {
    return shared_columns(one, other) == one;
  };
  return first == second || (has_all(first, second) && has_all(second, first));
}

UnionColumns::UnionColumns(std::span<const Outline* const> parts) : schema(parts.front()->schema) {
  std::vector<const Outline*> unlike{parts.front()};
  for (std::size_t number = 1; number < parts.size(); ++number) {
    const Schema& own = parts[number]->schema;
    if (own == unlike.back()->schema) continue;
    unlike.push_back(parts[number]);
    try {
      const Schema before = schema;
      schema = shared_columns(before, own);
      if (schema.keys.empty()) {
        throw Error(fmt::format("cannot combine sketches that share no key column: ({}) and ({})",
                                describe(before), describe(own)));
      }
    } catch (const Error& error) {
      if (parts[number]->provenance.files.empty()) throw;
      throw Error(fmt::format("{} and {}: {}", name_of(*parts.front(), 0),
                              name_of(*parts[number], number), error.what()));
    }
  }
  const std::vector<std::string> shared_keys = query_names(schema.keys);
  for (const Outline* part : std::span(unlike).first(unlike.size() > 1 ? unlike.size() : 0)) {
    for (const bool is_metric : {false, true}) {
      for (const std::string& name : is_metric ? part->schema.metrics : part->query_names()) {
        const bool is_shared = is_metric
                                   ? find_name(schema.metrics, name).has_value()
                                   : find_name(shared_keys, name) || find_name(schema.keys, name);
        if (!is_shared && !unshared.contains(lower_case(name)))
          unshared[lower_case(name)] = lack_of(name, is_metric, parts);
      }
    }
  }
}

Schema kept_columns(const Outline& sketch, const std::optional<std::vector<std::string>>& keys,
                    const std::optional<std::vector<std::string>>& metrics) {
  Schema kept = sketch.schema;
  if (metrics) kept.metrics.clear();
  for (const std::string& name : metrics.value_or(std::vector<std::string>()))
    kept.metrics.push_back(sketch.schema.metrics[metric_position(sketch, name)]);
  if (keys) kept.keys.clear();
  for (const std::string& name : keys.value_or(std::vector<std::string>())) {
    const auto term = find_term(sketch, name);
    const std::size_t column = term ? term->column : key_position(sketch, name);
    const KeyName& key = sketch.key_names[column];
    const bool is_coarser = term && term->bucket;
    if (is_coarser && !sketch.key_bucket(column) &&
        !sketch.key_profiles[column].kinds.has_only(ValueKinds::kTime))
      throw UsageError(fmt::format(
          "{} cannot be made, since not all of that key's values are ISO times", excerpt(name)));
    kept.keys.push_back(is_coarser ? key.column + ":" + term->bucket->name()
                                   : sketch.schema.keys[column]);
  }
  return Outline(std::move(kept), {.seed = 0}).schema;  // That checks the names.
}

}  // namespace subsum::detail
