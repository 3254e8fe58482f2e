#include "store/margin_sections.h"

#include <algorithm>
#include <cmath>

#include "sketch/margins/projection.h"
#include "sketch/reduce/rounding.h"
#include "sketch/state/strata.h"
#include "store/bin_sections.h"
#include "store/key_table.h"
#include "store/lists/number_lists.h"

namespace subsum::detail {
namespace {

enum MarginKind : std::uint8_t { kWholeMargin, kCertainList, kEstimatedList };

// Each column, each pair of 16 columns, and two for each named margin.
constexpr std::size_t kMostMargins = kMostMarginColumns + 120 + 2 * kMostNamedMargins;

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

void write_shape(ByteWriter& writer, const MarginShape& shape) {
  write_columns(writer, shape.columns);
  for (const std::size_t column : shape.columns)
    writer.text(shape.buckets.contains(column) ? shape.buckets.at(column).name() : "");
}

MarginShape read_shape(ByteReader& reader, const Outline& outline) {
  MarginShape shape{read_columns(reader, outline.schema.keys.size())};
  for (const std::size_t column : shape.columns) {
    const std::string name(reader.text().value_or(""));
    if (name.empty()) continue;
    const auto bucket = Bucket::named(name);
    const auto& own = outline.key_names[column].bucket;
    if (!bucket || (own && !own->fits_in(*bucket)))
      throw_damaged("a margin has an impossible bucket");
    shape.buckets[column] = *bucket;
  }
  return shape;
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
  if (margin.is_plain()) {
    write_columns(writer, margin.shape.columns);
  } else {
    write_shape(writer, margin.shape);
    writer.fixed(margin.is_named ? 1 : 0, 1);
    writer.varint(margin.shape.place_of(margin.listed));
  }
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
  MarginShape shape;
  bool is_plain = true;
  bool is_named = false;
  std::size_t listed = shape.columns.front();
  std::uint64_t kind = kWholeMargin;
  std::vector<double> ceilings = {};
  std::vector<double> steps = {};
  double own_threshold = 0;
  std::string_view cells = {};
};

MarginEntry read_entry(ByteReader& reader, const Outline& outline, bool is_plain) {
  MarginEntry entry{is_plain ? MarginShape{read_columns(reader, std::min(outline.schema.keys.size(),
                                                                         kMostMarginColumns))}
                             : read_shape(reader, outline),
                    is_plain};
  const ColumnSet& columns = entry.shape.columns;
  if (!is_plain) {
    entry.is_named = reader.fixed(1) != 0;
    const std::uint64_t place = reader.varint();
    if (place >= columns.size()) throw_damaged("a margin has impossible columns");
    entry.listed = columns[place];
  }
  entry.kind = reader.fixed(1);
  const bool is_list = entry.kind != kWholeMargin;
  if (entry.kind > kEstimatedList || (is_plain && columns.size() > (is_list ? 1 : 2)) ||
      (is_list && entry.shape.buckets.contains(entry.listed)))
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

// The plain ones come first.
std::vector<MarginEntry> read_entries(Sections& sections, Outline& outline) {
  std::vector<MarginEntry> entries;
  for (const bool is_plain : {true, false}) {
    const char* const name = is_plain ? "MARG" : "more";
    if (!sections.has(name)) continue;
    ByteReader& reader = sections.take(name);
    if (const std::uint64_t chosen = is_plain ? reader.varint() : 0)
      outline.chosen_margins = chosen - 1;
    const std::uint64_t count = reader.varint();
    if (outline.chosen_margins > kMaxBins || count > kMostMargins ||
        (count > 0 && (outline.exact() || outline.biased())))
      throw_damaged("its margins are impossible");
    for (std::uint64_t at = 0; at < count; ++at) {
      MarginEntry entry = read_entry(reader, outline, is_plain);
      for (const MarginEntry& other : entries) {
        if (is_plain && (other.shape.covers(entry.shape) || entry.shape.covers(other.shape)))
          throw_damaged("a margin appears twice");
      }
      entries.push_back(std::move(entry));
    }
  }
  return entries;
}

Margin decoded(const MarginEntry& entry, const Outline& contents, std::uint64_t& bytes_left) {
  Margin margin{entry.shape,
                empty_table(contents, entry.shape.columns),
                entry.is_named,
                entry.listed,
                entry.kind != kWholeMargin,
                entry.ceilings,
                entry.kind == kCertainList};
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
  return margin.is_plain() && margin.shape.columns.size() == 1 &&
         std::ranges::any_of(contents.margins, [&](const Margin& other) {
           return other.is_plain() && other.shape.columns.size() == 2 &&
                  other.shape.covers(margin.shape);
         });
}

// Whether some of a margin's columns tell a question what the earlier margins do not.
bool is_worth_decoding(const MarginEntry& entry, const MarginShape& part,
                       std::span<const Margin> earlier) {
  const bool is_list = entry.kind != kWholeMargin;
  const auto has_part = [&](const Margin& other) {
    return other.is_whole() && other.shape.covers(part);
  };
  return !part.columns.empty() && std::ranges::none_of(earlier, has_part) &&
         (!is_list ||
          (part.covers({{entry.listed}}) && (entry.is_named || part.columns.size() > 1)));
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
  for (const bool is_plain : {true, false}) {
    std::vector<const Margin*> written;
    for (const Margin& margin : contents.margins) {
      if (margin.is_plain() == is_plain && !follows_from_pair(margin, contents))
        written.push_back(&margin);
    }
    if (written.empty() && !(is_plain && contents.chosen_margins)) continue;
    Draft section;
    if (is_plain) section.body.varint(contents.chosen_margins ? *contents.chosen_margins + 1 : 0);
    section.body.varint(written.size());
    for (const Margin* margin : written) write_margin(section, *margin);
    add_section(draft.body, is_plain ? "MARG" : "more", section.body);
    draft.decoded_bytes += section.decoded_bytes;
  }
  if (!contents.named_margins.empty()) {
    ByteWriter names;
    names.varint(contents.named_margins.size());
    for (const MarginShape& shape : contents.named_margins) write_shape(names, shape);
    add_section(draft.body, "name", names);
  }
  if (!contents.strata.empty())
    add_section(draft.body, "STRA", write_strata(contents.strata, draft.decoded_bytes));
}

std::vector<Margin> read_margins(Sections& sections, std::span<const std::size_t> wanted,
                                 std::uint64_t& bytes_left, Outline& outline) {
  std::vector<Margin> margins;
  for (const MarginEntry& entry : read_entries(sections, outline)) {
    const MarginShape part = entry.shape.only(wanted);
    if (part == entry.shape) {
      margins.push_back(decoded(entry, outline, bytes_left));
    } else if (is_worth_decoding(entry, part, margins)) {
      margins.push_back(projected(outline, decoded(entry, outline, bytes_left), part));
    }
  }
  add_whole_columns(outline, wanted, margins);
  return margins;
}

std::vector<std::pair<MarginShape, bool>> list_margins(Sections& sections, Outline& outline) {
  std::vector<std::pair<MarginShape, bool>> margins;
  for (const MarginEntry& entry : read_entries(sections, outline))
    margins.emplace_back(entry.shape, entry.kind == kWholeMargin);
  return margins;
}

void read_named_margins(Sections& sections, Outline& outline) {
  if (!sections.has("name")) return;
  ByteReader& reader = sections.take("name");
  const std::uint64_t count = reader.varint();
  if (count > kMostNamedMargins || outline.reduction == Reduction::kMisraGries)
    throw_damaged("its margins are impossible");
  while (outline.named_margins.size() < count)
    outline.named_margins.push_back(read_shape(reader, outline));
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
