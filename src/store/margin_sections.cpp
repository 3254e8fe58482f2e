#include "store/margin_sections.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "sketch/margins/projection.h"
#include "sketch/reduce/rounding.h"
#include "sketch/state/strata.h"
#include "store/bin_sections.h"
#include "store/key_table.h"
#include "store/lists/number_lists.h"

namespace subsum::detail {
namespace {

enum MarginKind : std::uint8_t { kWholeMargin, kCertainList, kEstimatedList };

// Each column, and each pair of 16 columns.
constexpr std::size_t kMostMargins = kMostMarginColumns + 120;

void write_columns(ByteWriter& writer, const ColumnSet& columns) {
  writer.varint(columns.size());
  for (const std::size_t column : columns) writer.varint(column);
}

ColumnSet read_columns(ByteReader& reader, std::size_t end) {
  const std::uint64_t count = reader.varint();
  if (count == 0 || count > end) throw_damaged("a margin or a stratum has impossible columns");
  ColumnSet columns(count);
  for (std::size_t& column : columns) column = reader.varint();
  if (columns.back() >= end ||
      std::ranges::adjacent_find(columns, std::greater_equal()) != columns.end())
    throw_damaged("a margin or a stratum has impossible columns");
  return columns;
}

std::vector<double> read_magnitudes(ByteReader& reader, std::size_t count) {
  std::vector<double> numbers = read_doubles(reader, count);
  if (!std::ranges::all_of(numbers,
                           [](double number) { return std::isfinite(number) && number >= 0; }))
    throw_damaged("a threshold or a ceiling is impossible");
  return numbers;
}

void write_margin(Draft& draft, const Margin& margin) {
  ByteWriter& writer = draft.body;
  write_columns(writer, margin.columns);
  writer.fixed(!margin.is_list               ? kWholeMargin
               : margin.has_certain_ceilings ? kCertainList
                                             : kEstimatedList,
               1);
  if (margin.is_list) write_doubles(writer, margin.ceilings);
  if (margin.is_list && !margin.has_certain_ceilings) {
    write_doubles(writer, margin.table.steps);
    writer.real(margin.table.own_threshold);
  }
  Draft table;
  write_bins(table, margin.table, recover_scaling(margin.table));
  writer.varint(table.body.bytes().size());
  writer.append(table.body);
  draft.decoded_bytes += table.decoded_bytes;
}

Margin read_margin(ByteReader& reader, const Contents& contents, std::uint64_t& bytes_left) {
  const ColumnSet columns =
      read_columns(reader, std::min(contents.schema.keys.size(), kMostMarginColumns));
  const std::uint64_t kind = reader.fixed(1);
  if (kind > kEstimatedList || columns.size() > (kind == kWholeMargin ? 2 : 1))
    throw_damaged("a margin is of an unknown kind");
  Margin margin{
      columns, empty_table(contents, columns), kind != kWholeMargin, {}, kind == kCertainList};
  Contents& table = margin.table;
  if (margin.is_list) margin.ceilings = read_magnitudes(reader, table.steps.size());
  if (kind == kEstimatedList) {
    table.steps = read_magnitudes(reader, table.steps.size());
    table.own_threshold = reader.real();
    if (!std::isfinite(table.own_threshold) || table.own_threshold < 0)
      throw_damaged("a threshold or a ceiling is impossible");
  }
  Sections sections(reader.raw(reader.varint()));
  if (kind != kEstimatedList &&
      (sections.has("GAPS") || sections.has("SCAL") || sections.has("FULL")))
    throw_damaged("an exact margin has estimates");
  read_bins(sections, bytes_left, table);
  sections.finish();
  check_lanes(table);
  Sum rows;
  for (std::size_t cell = 0; cell < table.bins.size(); ++cell)
    rows.add(table.bins.lanes[kCountLane].seen[cell]);
  const double slack = contents.schema.decay ? 1e-6 * contents.count() : 1e-15 * contents.count();
  if (rows.value() > contents.count() + slack ||
      (!margin.is_list && rows.value() < contents.count() - slack))
    throw_damaged("a margin does not add up to the rows");
  return margin;
}

bool follows_from_pair(const Margin& margin, const Contents& contents) {
  return margin.columns.size() == 1 &&
         std::ranges::any_of(contents.margins, [&](const Margin& other) {
           return other.columns.size() == 2 && other.covers(margin.columns);
         });
}

void add_columns_of_pairs(Contents& contents) {
  std::map<std::size_t, Margin> columns;
  for (const Margin& margin : contents.margins) {
    if (follows_from_pair(margin, contents)) throw_damaged("a margin appears twice");
    if (margin.columns.size() == 1) continue;
    Projector pair(contents, margin);
    for (const std::size_t column : margin.columns) {
      if (!columns.contains(column))
        columns.emplace(column, Margin{{column}, pair.project({column})});
    }
  }
  for (auto& [column, margin] : columns) contents.margins.push_back(std::move(margin));
}

ByteWriter write_strata(const Strata& strata, std::uint64_t& decoded_bytes) {
  ByteWriter writer;
  write_columns(writer, strata.columns);
  writer.fixed(strata.is_crowded ? 1 : 0, 1);
  writer.varint(strata.values.size());
  const KeyTable values = write_keys(writer, strata.values, strata.columns.size());
  const std::size_t lanes = strata.steps.front().size();
  decoded_bytes += values.text_bytes + 8 * strata.values.size() * (strata.columns.size() + lanes);
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    std::vector<double> steps{strata.steps[Strata::kShared][lane]};
    for (const std::uint32_t value : values.order) steps.push_back(strata.steps[value + 1][lane]);
    write_doubles(writer, steps);
  }
  return writer;
}

void read_strata(ByteReader& reader, std::uint64_t bytes_left, Contents& contents) {
  Strata& strata = contents.strata;
  strata.columns = read_columns(reader, contents.schema.keys.size());
  strata.is_crowded = reader.fixed(1) != 0;
  const std::uint64_t count = reader.varint();
  if (!contents.can_stratify() || count > most_strata(contents))
    throw_damaged("its strata are impossible");
  const std::size_t lanes = contents.steps.size();
  spend(bytes_left, 8 * count * (strata.columns.size() + lanes));
  read_keys(reader, count, strata.columns.size(), bytes_left, strata.values);
  strata.steps.assign(count + 1, std::vector<double>(lanes));
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    for (std::size_t stratum = 0; const double step : read_magnitudes(reader, count + 1)) {
      if (step > contents.steps[lane]) throw_damaged("its strata are impossible");
      strata.steps[stratum++][lane] = step;
    }
  }
}

}  // namespace

void write_margins_and_strata(Draft& draft, const Contents& contents) {
  if (contents.chosen_margins || !contents.margins.empty()) {
    Draft section;
    section.body.varint(contents.chosen_margins ? *contents.chosen_margins + 1 : 0);
    std::vector<const Margin*> written;
    for (const Margin& margin : contents.margins) {
      if (!follows_from_pair(margin, contents)) written.push_back(&margin);
    }
    section.body.varint(written.size());
    for (const Margin* margin : written) write_margin(section, *margin);
    add_section(draft.body, "MARG", section.body);
    draft.decoded_bytes += section.decoded_bytes;
  }
  if (!contents.strata.empty())
    add_section(draft.body, "STRA", write_strata(contents.strata, draft.decoded_bytes));
}

void read_margins_and_strata(Sections& sections, std::uint64_t bytes_left, Contents& contents) {
  if (sections.has("MARG")) {
    ByteReader& reader = sections.take("MARG");
    if (const std::uint64_t chosen = reader.varint()) contents.chosen_margins = chosen - 1;
    const std::uint64_t count = reader.varint();
    if (contents.chosen_margins > kMaxBins || count > kMostMargins ||
        (count > 0 && (contents.exact() || contents.biased())))
      throw_damaged("its margins are impossible");
    while (contents.margins.size() < count) {
      Margin margin = read_margin(reader, contents, bytes_left);
      if (std::ranges::count(contents.margins, margin.columns, &Margin::columns) > 0)
        throw_damaged("a margin appears twice");
      contents.margins.push_back(std::move(margin));
    }
    add_columns_of_pairs(contents);
  }
  if (sections.has("STRA")) read_strata(sections.take("STRA"), bytes_left, contents);
}

}  // namespace subsum::detail
