#include "diff/facets.h"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <map>
#include <unordered_map>

#include "sketch/state/columns/names.h"
#include "sql/functions/calendar.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {
namespace {

// A key column that both sides have, with its values numbered alike on both.
struct SharedColumn {
  std::string name;
  Facet facet;
  std::vector<Cell> values = {};  // Of each part.
  bool is_time = false;
};

SharedColumn shared_column(const Sides& sides, std::array<std::size_t, 2> positions) {
  const auto type_on = [&](std::size_t side) -> const Type& {
    return sides[side]->session.catalog.type_of(Catalog::kSketch, positions[side]);
  };
  SharedColumn column{.name = sides[0]->session.catalog.schema().keys[positions[0]],
                      .facet = {positions},
                      .is_time = type_on(0).is_time() || type_on(0).bucket};
  const auto has_only_numbers = [](const Type& type) {
    return type.is_number() || type.kinds.bits == 0;
  };
  const bool are_numbers = has_only_numbers(type_on(0)) && has_only_numbers(type_on(1));
  std::unordered_map<Cell, std::uint32_t> parts;
  for (const std::size_t side : {0U, 1U}) {
    Catalog& catalog = sides[side]->session.catalog;
    const Type& type = type_on(side);
    const Entries& entries = catalog.sketch().entries();
    const Numbering numbered =
        number_keys(entries.bins().keys, {&positions[side], 1}, entries.size());
    const auto part_of_id = each(numbered.firsts, [&](std::uint32_t entry) {
      sides[side]->session.budget.tick();
      const Cell value = catalog.cell(Catalog::kSketch, entry, positions[side], type);
      const auto [found, is_new] = parts.try_emplace(identity(value), parts.size());
      // As a literal, a number would also match such as 007 in a column of text.
      if (is_new) column.values.push_back(are_numbers || is_null(value) ? value : text_in(value));
      return found->second;
    });
    column.facet.parts[side] = each(numbered.ids, [&](std::uint32_t id) { return part_of_id[id]; });
  }
  // Beside a string, 2024/03/10 is 2024-03-10 too. Beside a subquery, values go by spelling.
  std::map<std::optional<Time>, std::size_t> spellings;
  const auto time_of = [&](const Cell& value) {
    return are_numbers || type_on(0).bucket ? std::nullopt : read_universal(text_in(value));
  };
  for (const Cell& value : column.values) ++spellings[time_of(value)];
  column.facet.filters = each(column.values, [&, name = sql_name(column.name)](const Cell& value) {
    if (is_null(value)) return name + " IS NULL";
    const auto time = time_of(value);
    const bool is_shared = time && spellings[time] > 1;
    return fmt::format(fmt::runtime(is_shared ? "{} = (SELECT {})" : "{} = {}"), name,
                       sql_literal(value));
  });
  return column;
}

// The rows before and after in each part that has any.
std::vector<std::array<double, 2>> rows_by_part(const Sides& sides, const Facet& facet) {
  std::vector<std::array<double, 2>> rows(facet.filters.size());
  for (const std::size_t side : {0U, 1U}) {
    const Side& own = *sides[side];
    const View& view =
        own.estimator.views().best_for(own.with_filter({{facet.columns[side]}}).columns);
    for (const std::uint32_t entry : own.passing(view))
      rows[facet.parts[side][entry]][side] += own.estimator.entries()[entry].estimate(kCountLane);
  }
  std::erase(rows, std::array{0.0, 0.0});
  return rows;
}

// True for a column such as the day, when Monday is compared with Tuesday. Each of its values would
// seem to explain a change.
bool tells_sides_apart(const Sides& sides, const SharedColumn& column) {
  constexpr std::size_t kFewValues = 50;
  std::array<double, 2> all{};
  std::array<double, 2> common{};
  for (const auto& [before, after] : rows_by_part(sides, column.facet)) {
    all = {all[0] + before, all[1] + after};
    if (before > 0 && after > 0) common = {common[0] + before, common[1] + after};
  }
  if (all[0] == 0 || all[1] == 0) return false;
  if (column.is_time) return common[0] < all[0] / 2 && common[1] < all[1] / 2;
  return common[0] == 0 && column.values.size() <= kFewValues;
}

// Gives the SQL for the prefix of a value, or nothing if it has none.
using PrefixFilter = std::function<std::string(const Cell&)>;

// Longest first. Empty unless most of the values are addresses, or paths.
std::vector<PrefixFilter> prefix_filters(const SharedColumn& column) {
  const auto call = [](std::string_view function, std::initializer_list<Cell> arguments) {
    return function_named(function)(arguments);
  };
  const auto has_mostly = [&](const auto& fits) {
    return 2 * std::ranges::count_if(column.values,
                                     [&](const Cell& value) {
                                       const auto* text = std::get_if<std::string>(&value);
                                       return text != nullptr && fits(*text);
                                     }) >=
           std::ssize(column.values);
  };
  const std::string name = sql_name(column.name);
  std::vector<PrefixFilter> filters;
  if (has_mostly([&](const std::string& text) {
        return text.find_first_of(".:") != std::string::npos &&
               !is_null(call("subnet", {text, std::int64_t{0}}));
      })) {
    for (const std::int64_t bytes : {3, 2, 1}) {
      filters.emplace_back([=](const Cell& value) {
        const Cell network = call("subnet", {value, 8 * bytes, 16 + 16 * bytes});
        return is_null(network) ? "" : fmt::format("in_subnet({}, {})", name, sql_literal(network));
      });
    }
  } else if (has_mostly([](const std::string& text) {
               return text.starts_with('/') || text.find("://") < text.find('/');
             })) {
    for (const std::int64_t segments : {4, 3, 2, 1, 0}) {
      filters.emplace_back([=](const Cell& value) {
        return !std::holds_alternative<std::string>(value)
                   ? ""
                   : fmt::format("path_prefix({}, {}) = {}", name, segments,
                                 sql_literal(call("path_prefix", {value, segments})));
      });
    }
  }
  return filters;
}

// A length is left out if it splits the values just as the next longer one does.
void add_prefixes(const SharedColumn& column, Budget& budget, std::vector<Facet>& facets) {
  std::size_t finer_parts = column.values.size();
  for (const PrefixFilter& filter_of : prefix_filters(column)) {
    Facet facet{.columns = column.facet.columns, .is_prefix = true};
    std::unordered_map<std::string, std::uint32_t> parts;
    const auto part_of_value = each(column.values, [&](const Cell& value) {
      budget.tick();
      const auto [found, is_new] = parts.try_emplace(filter_of(value), parts.size());
      if (is_new) facet.filters.push_back(found->first);
      return found->second;
    });
    if (std::exchange(finer_parts, parts.size()) == parts.size()) continue;
    for (const std::size_t side : {0U, 1U}) {
      facet.parts[side] =
          each(column.facet.parts[side], [&](std::uint32_t value) { return part_of_value[value]; });
    }
    facets.push_back(std::move(facet));
  }
}

// The positions on both sides of the columns that were asked for, or else of all that compare.
std::vector<std::array<std::size_t, 2>> positions_to_search(const Sides& sides,
                                                            const DiffOptions& options,
                                                            std::vector<std::string>& notes) {
  const Estimator& before = sides[0]->estimator;
  const Estimator& after = sides[1]->estimator;
  const std::array schemas{&before.outline().schema, &after.outline().schema};
  const auto bucket = [](const Estimator& sketch, std::size_t column) {
    const auto own = sketch.outline().key_bucket(column);
    return own ? own->description() + " in " + sketch.outline().schema.time_zone : "";
  };
  std::vector<std::string> names = options.by;
  for (const Schema* schema : std::span(schemas).first(options.by.empty() ? 2 : 0))
    names.insert(names.end(), schema->keys.begin(), schema->keys.end());
  std::vector<std::array<std::size_t, 2>> positions;
  std::vector<std::string> unlike;
  for (std::size_t at = 0; at < names.size(); ++at) {
    const std::string& name = names[at];
    if (find_name(names, name) != at) continue;
    if (options.by.empty() &&
        !(find_name(schemas[0]->keys, name) && find_name(schemas[1]->keys, name))) {
      unlike.push_back(name);
      continue;
    }
    const auto position_in = [&](const Estimator& side, std::string_view which) {
      const auto& files = side.outline().provenance.files;
      try {
        return key_position(side.outline(), name);
      } catch (const UsageError& error) {
        throw UsageError(
            fmt::format("{}: {}", files.size() == 1 ? files.front()->name : which, error.what()));
      }
    };
    const std::array both{position_in(before, "before"), position_in(after, "after")};
    if (bucket(before, both[0]) == bucket(after, both[1]) &&
        before.outline().provenance.defines_alike(after.outline().provenance, name)) {
      positions.push_back(both);
    } else {
      unlike.push_back(name);
    }
  }
  const std::string reason =
      "one sketch lacks it, or has other time buckets in it or another definition of it";
  if (positions.empty() || (!options.by.empty() && !unlike.empty()))
    throw UsageError(fmt::format("diff cannot compare {}: {}", unlike.front(), reason));
  for (const std::string& name : unlike)
    notes.push_back(fmt::format("{} was not searched: {}", name, reason));
  return positions;
}

}  // namespace

std::vector<Facet> facets_of(const Sides& sides, const DiffOptions& options,
                             std::vector<std::string>& notes) {
  std::vector<std::string> filtered = columns_read(options.before);
  std::ranges::move(columns_read(options.after), std::back_inserter(filtered));
  std::vector<SharedColumn> searched;
  std::vector<SharedColumn> left_out;
  for (const auto& positions : positions_to_search(sides, options, notes)) {
    SharedColumn column = shared_column(sides, positions);
    const bool is_left_out = options.by.empty() &&
                             (find_name(filtered, column.name) || tells_sides_apart(sides, column));
    (is_left_out ? left_out : searched).push_back(std::move(column));
  }
  if (searched.empty()) searched.swap(left_out);
  if (!left_out.empty()) {
    notes.push_back(
        fmt::format("{} only tell{} the two sides apart, and {} not searched",
                    list_names(each(left_out, [](const SharedColumn& one) { return one.name; })),
                    left_out.size() == 1 ? "s" : "", left_out.size() == 1 ? "was" : "were"));
  }
  std::vector<Facet> prefixes;
  for (const SharedColumn& column : searched)
    add_prefixes(column, sides[0]->session.budget, prefixes);
  std::vector<Facet> facets;
  facets.reserve(searched.size() + prefixes.size());
  for (SharedColumn& column : searched) facets.push_back(std::move(column.facet));
  std::ranges::move(prefixes, std::back_inserter(facets));
  // A part that has all the rows explains nothing.
  std::erase_if(facets, [&](const Facet& facet) { return rows_by_part(sides, facet).size() < 2; });
  return facets;
}

}  // namespace subsum::detail::sql
