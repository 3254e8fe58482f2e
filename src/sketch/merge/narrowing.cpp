#include "sketch/merge/narrowing.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/distinct.h"
#include "base/text/utf8.h"
#include "sketch/margins/stand_in.h"
#include "sketch/state/columns/names.h"

namespace subsum::detail {
namespace {

MarginShape all_columns(std::size_t count) { return {numbers_from<std::size_t>(0, count)}; }

CodedBins coded_bins(Contents table) { return CodedContents(std::move(table)).bins; }

// With one key column a list says more than the bins, so it takes their place for its own values.
void put_list_in_bins(CodedContents& contents) {
  const auto list = std::ranges::find_if(contents.margins, [](const Margin& margin) {
    return margin.is_plain() && !margin.is_whole();
  });
  if (list == contents.margins.end()) return;
  std::vector<Margin> own{std::move(*list)};
  contents.margins.erase(list);
  if (contents.bins.keys.front().ids.empty()) return;
  own = completed(contents, std::move(own), {},
                  [&](const MarginShape& shape) { return projected(contents, shape); });
  contents.bins = coded_bins(std::move(own.front().table));
  count_draws_as_plain(contents.bins.numbers());
  contents.imbalances.reset();
  contents.fixed_total = false;
}

}  // namespace

Narrowing::Narrowing(const Outline& sketch, Schema schema)
    : schema_(std::move(schema)),
      changes_nothing_(schema_ == sketch.schema),
      joins_keys_(schema_.keys.size() < sketch.schema.keys.size()),
      lanes_{kCountLane} {
  if (changes_nothing_) return;
  for (const std::string& name : schema_.keys) {
    const KeyTerm term = find_term(sketch, name).value();
    if (kept_as(term.column)) {
      throw UsageError(fmt::format("the key {} can be kept in only one way",
                                   excerpt(sketch.schema.keys[term.column])));
    }
    joins_keys_ |= keys_.emplace_back(term).bucket.has_value();
  }
  for (const std::string& name : schema_.metrics) {
    const std::size_t metric = metric_position(sketch, name);
    lanes_.insert(lanes_.end(), {sum_lane(metric), null_lane(metric)});
  }
}

std::optional<std::size_t> Narrowing::kept_as(std::size_t source) const {
  const auto found = std::ranges::find(keys_, source, &KeyTerm::column);
  return found == keys_.end() ? std::nullopt : std::optional<std::size_t>(found - keys_.begin());
}

bool Narrowing::is_kept_alike(std::size_t source) const {
  const auto column = kept_as(source);
  return column && !keys_[*column].bucket;
}

std::vector<double> Narrowing::in_lanes(const std::vector<double>& numbers) const {
  std::vector<double> kept;
  for (const std::size_t lane : std::span(lanes_).first(numbers.empty() ? 0 : lanes_.size()))
    kept.push_back(numbers[lane]);
  return kept;
}

ColumnSet Narrowing::sources_of(std::span<const std::size_t> columns) const {
  ColumnSet sources(columns.begin(), columns.end());
  if (changes_nothing_) return sources;
  for (std::size_t& column : sources) column = keys_[column].column;
  std::ranges::sort(sources);
  return sources;
}

MarginShape Narrowing::operator()(const MarginShape& shape) const {
  if (changes_nothing_) return shape;
  MarginShape kept;
  for (std::size_t column = 0; column < keys_.size(); ++column) {
    const auto& [source, of_key] = keys_[column];
    if (!std::ranges::binary_search(shape.columns, source)) continue;
    if (const auto own = shape.buckets.find(source);
        own != shape.buckets.end() && !(of_key && own->second.fits_in(*of_key))) {
      const auto bucket = of_key ? of_key->shared_with(own->second) : own->second;
      if (!bucket) continue;
      kept.buckets[column] = *bucket;
    }
    kept.columns.push_back(column);
  }
  return kept;
}

Outline Narrowing::narrowed(Outline outline) const {
  const Outline old = outline;
  outline.schema = schema_;
  outline.key_names = std::vector<KeyName>(schema_.keys.begin(), schema_.keys.end());
  outline.key_profiles.clear();
  for (const auto& [source, bucket] : keys_) {
    KeyProfile& profile = outline.key_profiles.emplace_back(old.key_profiles[source]);
    if (!bucket || bucket->unit != TimeUnit::kYear || old.rows == 0) continue;
    profile = {};
    for (const int year : {1, 9999}) profile.add(Value(year));
  }
  outline.totals.clear();
  for (const std::size_t lane : lanes_) {
    if (is_sum_lane(lane)) outline.totals.push_back(old.totals[metric_of_lane(lane)]);
  }
  outline.steps = in_lanes(old.steps);
  outline.fixed_total &=
      lanes_.size() == old.steps.size() || old.exact();  // Sizes had every metric.
  outline.rounded_rows = 0;

  outline.named_margins.clear();
  for (const MarginShape& shape : old.named_margins) {
    MarginShape kept = (*this)(shape);
    if (!kept.columns.empty() && std::ranges::count(outline.named_margins, kept) == 0)
      outline.named_margins.push_back(std::move(kept));
  }

  const auto is_alike = [&](std::size_t source) { return is_kept_alike(source); };
  outline.strata = {};
  if (!old.strata.empty() && std::ranges::all_of(old.strata.columns, is_alike)) {
    const MarginShape from{old.strata.columns};
    const KeyList& values = old.strata.values;
    outline.strata = {(*this)(from).columns, {}, {}, old.strata.is_crowded};
    outline.strata.values = packed(
        regrouped({values.size(), coded(values, from.columns.size()), Lanes(old.steps.size())},
                  from, {outline.strata.columns}, outline)
            .keys);
    for (const std::vector<double>& steps : old.strata.steps)
      outline.strata.steps.push_back(in_lanes(steps));
  }

  if (outline.imbalances) outline.imbalances->clear();
  for (const auto& [columns, squares] : old.imbalances.value_or(Imbalances())) {
    if (columns == no_columns(old.schema)) {
      (*outline.imbalances)[no_columns(schema_)] = in_lanes(squares);
    } else if (is_alike(columns.first) && is_alike(columns.second)) {
      const MarginShape kept = (*this)(pair_of(columns.first, columns.second));
      (*outline.imbalances)[{kept.columns.front(), kept.columns.back()}] = in_lanes(squares);
    }
  }

  if (auto& recipe = outline.provenance.recipe) {
    std::set<std::string> inputs{schema_.decay ? lower_case(schema_.decay->time) : ""};
    for (const KeyName& key : outline.key_names) inputs.insert(lower_case(key.column));
    for (const auto& names : {schema_.keys, schema_.metrics}) {
      for (const std::string& name : names) inputs.insert(lower_case(name));
    }
    std::erase_if(recipe->definitions,
                  [&](const auto& entry) { return !inputs.contains(entry.first); });
  }
  return outline;
}

// `from` has the old numbers of the columns, and `to` and the sketch have the new ones.
CodedBins Narrowing::regrouped(CodedBins bins, const MarginShape& from, const MarginShape& to,
                               const Outline& sketch) const {
  CodedBins kept{bins.size(), {}, {}};
  ColumnSet decoded;
  bool joins_keys = to.columns.size() < from.columns.size();
  for (const std::size_t column : to.columns) {
    CodedColumn& values =
        kept.keys.emplace_back(std::move(bins.keys[from.place_of(keys_[column].column)]));
    if (!values.ids.empty()) decoded.push_back(kept.keys.size() - 1);
    const std::optional<Bucket>& of_key = keys_[column].bucket;
    if (!of_key) continue;
    joins_keys = true;
    values = coarsened(
        values, coarsener_for(sketch, column,
                              to.buckets.contains(column) ? to.buckets.at(column) : *of_key));
  }
  for (const std::size_t lane : lanes_) kept.lanes.push_back(std::move(bins.lanes[lane]));
  if (!joins_keys) return kept;
  const Numbering groups = number_keys(kept.keys, decoded, kept.size());
  const Lanes parts = std::exchange(kept.lanes, Lanes(lanes_.size()));
  kept.keep(groups.firsts);
  add_lanes(kept.numbers(), parts, groups.ids, false);
  return kept;
}

std::optional<Margin> Narrowing::narrowed(Margin margin, const Outline& sketch) const {
  const MarginShape shape = (*this)(margin.shape);
  const bool is_whole = margin.is_whole();
  const bool keeps_list = is_kept_alike(margin.listed) &&
                          (margin.is_named || margin.is_plain() || shape.columns.size() > 1);
  if (shape.columns.empty() || (!is_whole && !keeps_list)) return std::nullopt;
  Contents table = empty_table(sketch, shape.columns);
  table.steps = in_lanes(margin.table.steps);
  table.own_threshold = margin.table.own_threshold;
  CodedBins cells = regrouped(coded_bins(std::move(margin.table)), margin.shape, shape, sketch);
  table.bins = {packed(cells.keys), std::move(cells.lanes)};
  return Margin{shape,
                std::move(table),
                margin.is_named,
                is_whole ? shape.columns.front() : kept_as(margin.listed).value(),
                margin.is_list,
                in_lanes(margin.ceilings),
                margin.has_certain_ceilings};
}

CodedContents Narrowing::operator()(CodedContents contents) const {
  if (changes_nothing_) return contents;
  if (joins_keys_ && contents.biased())
    throw Error("Misra-Gries counts have bounds only for whole keys, so those cannot be narrowed");
  const MarginShape from = all_columns(contents.schema.keys.size());
  CodedContents kept(narrowed(std::move(static_cast<Outline&>(contents))));
  kept.bins = regrouped(std::move(contents.bins), from, all_columns(keys_.size()), kept);
  // Other keys that would be one with it may have been lost, whatever a bin's own gap is.
  for (std::size_t lane = 0; joins_keys_ && lane < lanes_.size(); ++lane) {
    if (kept.steps[lane] != 0)
      kept.bins.lanes[lane].gap = Plane(std::vector(kept.bins.size(), kept.steps[lane]));
  }
  for (Margin& margin : contents.margins) {
    if (auto own = narrowed(std::move(margin), kept)) kept.margins.push_back(std::move(*own));
  }
  if (keys_.size() == 1 && joins_keys_) put_list_in_bins(kept);
  return kept;
}

Contents Narrowing::operator()(Contents contents) const {
  if (changes_nothing_) return contents;
  CodedContents coded = (*this)(CodedContents(std::move(contents)));
  Contents kept(std::move(static_cast<Outline&>(coded)));
  const auto whole = std::ranges::find_if(coded.margins, [&](const Margin& margin) {
    return margin.is_whole() && margin.shape == all_columns(keys_.size());
  });
  if (whole == coded.margins.end()) {
    kept.bins = {packed(coded.bins.keys), std::move(coded.bins.lanes)};
    kept.margins = std::move(coded.margins);
    return kept;
  }
  kept.bins = std::move(whole->table.bins);
  std::ranges::fill(kept.steps, 0);
  if (!kept.strata.empty()) kept.strata = {kept.strata.columns, {}, {kept.steps}};
  kept.lineage.clear();
  kept.imbalances.reset();
  kept.fixed_total = true;
  return kept;
}

}  // namespace subsum::detail
