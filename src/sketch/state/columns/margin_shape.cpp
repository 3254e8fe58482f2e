#include "sketch/state/columns/margin_shape.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "base/text/utf8.h"
#include "sketch/state/columns/names.h"
#include "sketch/state/outline.h"

namespace subsum::detail {
namespace {

std::optional<Bucket> bucket_in(const MarginShape& shape, std::size_t column) {
  const auto found = shape.buckets.find(column);
  return found == shape.buckets.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace

bool MarginShape::covers(const MarginShape& other) const {
  return std::ranges::includes(columns, other.columns) &&
         std::ranges::all_of(other.columns, [&](std::size_t column) {
           const auto ours = bucket_in(*this, column);
           const auto theirs = bucket_in(other, column);
           return !ours || (theirs && ours->fits_in(*theirs));
         });
}

bool MarginShape::answers(std::size_t column, const Cuts& cuts) const {
  const auto bucket = bucket_in(*this, column);
  return std::ranges::binary_search(columns, column) && (!bucket || cuts.spare(*bucket));
}

bool MarginShape::answers(std::span<const std::size_t> read, const ColumnCuts& cuts) const {
  return std::ranges::all_of(read, [&](std::size_t column) {
    return answers(column, cuts.contains(column) ? cuts.at(column) : Cuts());
  });
}

MarginShape MarginShape::shared_with(const MarginShape& other) const {
  MarginShape shared;
  for (const std::size_t column : only(other.columns).columns) {
    const auto ours = bucket_in(*this, column);
    const auto theirs = bucket_in(other, column);
    const auto bucket = ours && theirs ? ours->shared_with(*theirs) : std::max(ours, theirs);
    if (bucket) shared.buckets[column] = *bucket;
    if (bucket || !ours) shared.columns.push_back(column);
  }
  return shared;
}

MarginShape MarginShape::united_with(const MarginShape& other) const {
  MarginShape both;
  std::ranges::set_union(columns, other.columns, std::back_inserter(both.columns));
  for (const std::size_t column : both.columns) {
    const MarginShape theirs = other.only({&column, 1});
    const auto bucket = bucket_in(covers(theirs) ? *this : other, column);
    if (bucket) both.buckets[column] = *bucket;
  }
  return both;
}

MarginShape MarginShape::only(std::span<const std::size_t> kept) const {
  MarginShape part{{}, buckets};
  std::ranges::set_intersection(columns, kept, std::back_inserter(part.columns));
  std::erase_if(part.buckets,
                [&](const auto& entry) { return !std::ranges::binary_search(kept, entry.first); });
  return part;
}

MarginShape MarginShape::without(std::size_t column) const {
  MarginShape rest = *this;
  std::erase(rest.columns, column);
  rest.buckets.erase(column);
  return rest;
}

std::size_t MarginShape::place_of(std::size_t column) const {
  return static_cast<std::size_t>(std::ranges::find(columns, column) - columns.begin());
}

std::optional<MarginShape> coarser(const MarginShape& shape, const Outline& sketch) {
  std::optional<std::pair<Bucket, std::size_t>> finest;
  for (const std::size_t column : shape.columns) {
    auto bucket = bucket_in(shape, column);
    if (!bucket) bucket = sketch.key_bucket(column);
    if (bucket) bucket = bucket->coarser();
    if (bucket && (!finest || *bucket < finest->first)) finest = {*bucket, column};
  }
  if (!finest) return std::nullopt;
  MarginShape next = shape;
  next.buckets[finest->second] = finest->first;
  return next;
}

Coarsener coarsener_for(const Outline& sketch, std::size_t column, const Bucket& bucket) {
  const Bucket plain = bucket.unit >= TimeUnit::kDay ? Bucket{TimeUnit::kDay} : bucket;
  return {bucket, sketch.key_names[column].bucket.value_or(plain),
          TimeZone(sketch.schema.time_zone)};
}

std::optional<KeyTerm> find_term(const Outline& sketch, std::string_view name) {
  for (const auto& names : {sketch.schema.keys, sketch.query_names()}) {
    if (const auto column = find_name(names, name)) return {{*column, std::nullopt}};
  }
  const KeyName asked(name);
  std::optional<std::size_t> too_coarse;
  for (std::size_t column = 0; asked.bucket && column < sketch.key_names.size(); ++column) {
    const KeyName& key = sketch.key_names[column];
    if (lower_case(key.column) != lower_case(asked.column)) continue;
    if (key.bucket && key.bucket->description() == asked.bucket->description())
      return {{column, std::nullopt}};
    if (!key.bucket || key.bucket->fits_in(*asked.bucket)) return {{column, asked.bucket}};
    too_coarse = column;
  }
  if (!too_coarse) return std::nullopt;
  throw UsageError(fmt::format("{} cannot be made from the key {}", excerpt(name),
                               excerpt(sketch.schema.keys[*too_coarse])));
}

MarginShape shape_named(const Outline& sketch, std::string_view name) {
  MarginShape shape;
  // A column's own name may have a plus sign, so each term is the longest that names one.
  for (std::string_view rest = name;;) {
    std::size_t end = rest.size();
    auto term = find_term(sketch, rest);
    while (!term && end > 0 && (end = rest.rfind('+', end - 1)) != std::string_view::npos)
      term = find_term(sketch, rest.substr(0, end));
    if (!term) {
      throw UsageError(fmt::format(
          "the exact margin {} needs {} as a key column; the sketch has {}", excerpt(name),
          excerpt(rest.substr(0, rest.find('+'))), describe(sketch.schema)));
    }
    const auto& [column, bucket] = *term;
    if (std::ranges::count(shape.columns, column) > 0)
      throw UsageError(fmt::format("the exact margin {} names a column twice", excerpt(name)));
    shape.columns.push_back(column);
    if (bucket) shape.buckets[column] = *bucket;
    if (end == rest.size()) break;
    rest.remove_prefix(end + 1);
  }
  std::ranges::sort(shape.columns);
  return shape;
}

std::vector<std::string> terms_of(const MarginShape& shape, const Outline& sketch) {
  const std::vector<std::string> names = sketch.query_names();
  std::vector<std::string> terms;
  for (const std::size_t column : shape.columns) {
    const auto bucket = bucket_in(shape, column);
    terms.push_back(bucket ? sketch.key_names[column].column + ":" + bucket->name()
                           : names[column]);
  }
  return terms;
}

std::string name_of(const MarginShape& shape, const Outline& sketch) {
  return fmt::format("{}", fmt::join(terms_of(shape, sketch), "+"));
}

}  // namespace subsum::detail
