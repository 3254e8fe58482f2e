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

// A margin whose cells have not been decoded.
struct MarginEntry {
  ColumnSet columns;
  std::uint64_t kind;
  std::vector<double> ceilings = {};
  std::vector<double> steps = {};
  double own_threshold = 0;
  std::string_view cells = {};
};

MarginEntry read_entry(ByteReader& reader, const Outline& outline) {
  MarginEntry entry{read_columns(reader, std::min(outline.schema.keys.size(), kMostMarginColumns)),
                    reader.fixed(1)};
  if (entry.kind > kEstimatedList || entry.columns.size() > (entry.kind == kWholeMargin ? 2 : 1))
    throw_damaged("a margin is of an unknown kind");
  if (entry.kind != kWholeMargin) entry.ceilings = read_magnitudes(reader, outline.steps.size());
  if (entry.kind == kEstimatedList) {
    entry.steps = read_magnitudes(reader, outline.steps.size());
    entry.own_threshold = reader.real();
    if (!std::isfinite(entry.own_threshold) || entry.own_threshold < 0)
      throw_damaged("a threshold or a ceiling is impossible");
  }
  entry.cells = reader.raw(reader.varint());
  return entry;
}

std::vector<MarginEntry> read_entries(Sections& sections, Outline& outline) {
  std::vector<MarginEntry> entries;
  if (!sections.has("MARG")) return entries;
  ByteReader& reader = sections.take("MARG");
  if (const std::uint64_t chosen = reader.varint()) outline.chosen_margins = chosen - 1;
  const std::uint64_t count = reader.varint();
  if (outline.chosen_margins > kMaxBins || count > kMostMargins ||
      (count > 0 && (outline.exact() || outline.biased())))
    throw_damaged("its margins are impossible");
  while (entries.size() < count) {
    MarginEntry entry = read_entry(reader, outline);
    for (const MarginEntry& other : entries) {
      if (std::ranges::includes(other.columns, entry.columns) ||
          std::ranges::includes(entry.columns, other.columns))
        throw_damaged("a margin appears twice");
    }
    entries.push_back(std::move(entry));
  }
  return entries;
}

Margin decoded(const MarginEntry& entry, const Outline& contents, std::uint64_t& bytes_left) {
  Margin margin{entry.columns, empty_table(contents, entry.columns), entry.kind != kWholeMargin,
                entry.ceilings, entry.kind == kCertainList};
  Contents& table = margin.table;
  if (entry.kind == kEstimatedList) table.steps = entry.steps;
  table.own_threshold = entry.own_threshold;
  Sections sections(entry.cells);
  if (entry.kind != kEstimatedList &&
      (sections.has("GAPS") || sections.has("SCAL") || sections.has("FULL")))
    throw_damaged("an exact margin has estimates");
  read_bins(sections, bytes_left, table);
  sections.finish();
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

std::vector<Margin> read_margins(Sections& sections, std::span<const std::size_t> wanted,
                                 std::uint64_t& bytes_left, Outline& outline) {
  std::vector<Margin> margins;
  std::map<std::size_t, Margin> from_pairs;
  for (const MarginEntry& entry : read_entries(sections, outline)) {
    ColumnSet summed;  // The wanted columns that follow from this pair, and from no earlier one.
    std::ranges::copy_if(entry.columns, std::back_inserter(summed), [&](std::size_t column) {
      return entry.columns.size() == 2 && std::ranges::binary_search(wanted, column) &&
             !from_pairs.contains(column);
    });
    const bool is_wanted = std::ranges::includes(wanted, entry.columns);
    if (!is_wanted && summed.empty()) continue;
    Margin margin = decoded(entry, outline, bytes_left);
    Projector pair(margin.table, margin);
    for (const std::size_t column : summed)
      from_pairs.emplace(column, Margin{{column}, pair.project({column})});
    if (is_wanted) margins.push_back(std::move(margin));
  }
  for (auto& [column, margin] : from_pairs) margins.push_back(std::move(margin));
  return margins;
}

std::vector<std::pair<ColumnSet, bool>> list_margins(Sections& sections, Outline& outline) {
  std::vector<std::pair<ColumnSet, bool>> margins;
  for (const MarginEntry& entry : read_entries(sections, outline))
    margins.emplace_back(entry.columns, entry.kind == kWholeMargin);
  return margins;
}

void read_strata(Sections& sections, std::uint64_t& bytes_left, Outline& outline) {
  if (!sections.has("STRA")) return;
  ByteReader& reader = sections.take("STRA");
  Strata& strata = outline.strata;
  strata.columns = read_columns(reader, outline.schema.keys.size());
  strata.is_crowded = reader.fixed(1) != 0;
  const std::uint64_t count = reader.varint();
  if (!outline.can_stratify() || count > most_strata(outline))
    throw_damaged("its strata are impossible");
  const std::size_t lanes = outline.steps.size();
  spend(bytes_left, 8 * count * (strata.columns.size() + lanes));
  const std::size_t width = strata.columns.size();
  strata.values = packed(
      read_keys(reader, count, width, numbers_from<std::size_t>(0, width), bytes_left).coded());
  strata.steps.assign(count + 1, std::vector<double>(lanes));
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    for (std::size_t stratum = 0; const double step : read_magnitudes(reader, count + 1)) {
      if (step > outline.steps[lane]) throw_damaged("its strata are impossible");
      strata.steps[stratum++][lane] = step;
    }
  }
}

}  // namespace subsum::detail
