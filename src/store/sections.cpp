#include "store/sections.h"

#include <algorithm>
#include <cmath>

#include "base/time/time.h"
#include "sketch/state/columns/key_profile.h"
#include "sketch/state/decay.h"
#include "store/bin_sections.h"
#include "store/margin_sections.h"
#include "store/provenance_sections.h"
#include "store/version_1.h"

namespace subsum::detail {
namespace {

bool is_possible(double sum) { return std::abs(sum) <= kLargestSum; }  // False for NaN.

void write_names(ByteWriter& writer, const std::vector<std::string>& names) {
  writer.varint(names.size());
  for (const std::string& name : names) writer.text(name);
}

std::vector<std::string> read_names(ByteReader& reader) {
  const std::size_t count = reader.count();
  if (count > kMaxColumns) throw_damaged("it has too many columns");
  std::vector<std::string> names(count);
  for (std::string& name : names) name = reader.text().value_or("");
  return names;
}

ByteWriter write_head(const Contents& contents) {
  ByteWriter writer;
  write_names(writer, contents.schema.keys);
  write_names(writer, contents.schema.metrics);
  writer.varint(contents.bin_limit);
  writer.varint(contents.chosen_workspace ? contents.workspace() : 0);
  writer.fixed(contents.seed);
  writer.real(contents.resolution.value_or(0));
  writer.fixed(static_cast<std::uint64_t>(contents.reduction), 1);
  const Decay decay = contents.schema.decay.value_or(Decay{});
  writer.varint(static_cast<std::uint64_t>(decay.half_life.count()));
  if (contents.schema.decay) writer.text(decay.time);
  return writer;
}

Outline read_head(ByteReader& reader) {
  Schema schema;
  schema.keys = read_names(reader);
  schema.metrics = read_names(reader);
  Options options;
  options.bins = reader.varint();
  if (const std::uint64_t workspace = reader.varint()) options.workspace = workspace;
  options.seed = reader.fixed();
  if (const double resolution = reader.real(); resolution != 0) options.resolution = resolution;
  options.reduction = static_cast<Reduction>(reader.fixed(1));
  if (options.reduction > Reduction::kMisraGries) throw_damaged("its reduction is unknown");
  if (const auto half_life = static_cast<std::int64_t>(reader.varint())) {
    schema.decay = Decay{std::string(reader.text().value_or("")), Duration(half_life)};
  }
  try {
    return {std::move(schema), options};
  } catch (const UsageError& error) {
    throw_damaged(error.what());
  }
}

template <typename TotalsType>
auto numbers_of(TotalsType& totals) {
  return std::array{&totals.sum.rounded,
                    &totals.sum.residue,
                    &totals.nulls.rounded,
                    &totals.nulls.residue,
                    &totals.magnitude,
                    &totals.min,
                    &totals.max};
}

ByteWriter write_totals(const Contents& contents) {
  ByteWriter writer;
  writer.varint(contents.rows);
  writer.varint(contents.skipped);
  for (const Totals& totals : contents.totals) {
    for (const double* number : numbers_of(totals)) writer.real(*number);
  }
  return writer;
}

void read_totals(ByteReader& reader, Outline& contents) {
  contents.rows = reader.varint();
  contents.skipped = reader.varint();
  if ((contents.rows | contents.skipped) >> 62 != 0)
    throw_damaged("its number of rows is impossible");
  for (Totals& totals : contents.totals) {
    for (double* number : numbers_of(totals)) *number = reader.real();
    const bool range_fits = totals.has_values()
                                ? totals.min >= -kMaxMagnitude && totals.max <= kMaxMagnitude
                                : totals.min == Totals().min && totals.max == Totals().max;
    if (!range_fits || !is_possible(totals.sum.value()) || !is_possible(totals.nulls.value()) ||
        !is_possible(totals.magnitude) || totals.magnitude < 0) {
      throw_damaged("a metric's totals are impossible");
    }
  }
}

ByteWriter write_clock(const Contents& contents) {
  ByteWriter writer;
  writer.fixed(static_cast<std::uint64_t>(contents.landmark));
  writer.fixed(static_cast<std::uint64_t>(contents.newest.time_since_epoch().count()));
  writer.real(contents.weight.rounded);
  writer.real(contents.weight.residue);
  return writer;
}

void read_clock(ByteReader& reader, Outline& contents) {
  contents.landmark = static_cast<std::int64_t>(reader.fixed());
  contents.newest = Time(Duration(static_cast<std::int64_t>(reader.fixed())));
  contents.weight = {reader.real(), reader.real()};
  if (!is_valid(contents.newest) ||
      contents.landmark > half_lives_until(contents, contents.newest) ||
      contents.landmark <= half_lives_until(contents, contents.newest) - kMostHalfLivesAhead ||
      !is_possible(contents.weight.value()) || contents.weight.value() < 1) {
    throw_damaged("its clock is impossible");
  }
}

ByteWriter write_draws(const Contents& contents) {
  ByteWriter writer;
  writer.fixed(contents.random.state());
  writer.fixed(contents.fixed_total ? 1 : 0, 1);
  for (const double step : contents.steps) writer.real(step);
  writer.varint(contents.lineage.size());
  for (const std::uint64_t stream : contents.lineage) writer.fixed(stream);
  return writer;
}

void read_draws(ByteReader& reader, Outline& contents) {
  contents.random = Random(reader.fixed());
  contents.fixed_total = reader.fixed(1) != 0;
  for (double& step : contents.steps) {
    step = reader.real();
    if (!std::isfinite(step) || step < 0) throw_damaged("its threshold is impossible");
  }
  contents.lineage.resize(reader.count());
  for (std::uint64_t& stream : contents.lineage) stream = reader.fixed();
  if (!std::ranges::is_sorted(contents.lineage)) throw_damaged("its lineage is out of order");
}

ByteWriter write_imbalances(const Imbalances& imbalances) {
  ByteWriter writer;
  writer.varint(imbalances.size());
  for (const auto& [columns, lanes] : imbalances) {
    writer.varint(columns.first);
    writer.varint(columns.second);
    for (const double square : lanes) writer.real(square);
  }
  return writer;
}

void read_imbalances(ByteReader& reader, Outline& contents) {
  Imbalances& imbalances = contents.imbalances.emplace();
  for (std::size_t left = reader.count(); left > 0; --left) {
    const FeatureColumns columns{reader.varint(), reader.varint()};
    std::vector<double> lanes(contents.steps.size());
    for (double& square : lanes) square = reader.real();
    if (columns.first > columns.second || columns.second > contents.schema.keys.size() ||
        !std::ranges::all_of(lanes, [](double square) { return square >= 0; })) {
      throw_damaged("an imbalance is impossible");
    }
    imbalances[columns] = std::move(lanes);
  }
}

// Nothing, if the keys show every kind that matters.
std::optional<ByteWriter> write_lost_kinds(const Contents& contents,
                                           std::span<const ValueKinds> kept) {
  ByteWriter writer;
  bool has_lost_any = false;
  for (std::size_t column = 0; column < kept.size(); ++column) {
    const auto lost = static_cast<std::uint8_t>(
        contents.key_profiles[column].deciding_kinds().bits & ~kept[column].bits);
    has_lost_any |= lost != 0;
    writer.fixed(lost, 1);
  }
  return has_lost_any ? std::optional(writer) : std::nullopt;
}

void read_lost_kinds(ByteReader& reader, Outline& contents) {
  for (KeyProfile& profile : contents.key_profiles)
    profile.add(ValueKinds{static_cast<std::uint8_t>(reader.fixed(1))});
}

ByteWriter write_ranges(const Contents& contents) {
  ByteWriter writer;
  for (const KeyProfile& profile : contents.key_profiles) {
    writer.fixed(profile.is_text ? 2 : profile.has_range() ? 1 : 0, 1);
    if (!profile.has_range()) continue;
    writer.real(profile.least);
    writer.real(profile.greatest);
  }
  return writer;
}

void read_ranges(ByteReader& reader, Outline& contents) {
  for (KeyProfile& profile : contents.key_profiles) {
    const std::uint64_t state = reader.fixed(1);
    profile.is_text = state == 2;
    if (state == 1) {
      profile.least = reader.real();
      profile.greatest = reader.real();
    }
    if (state > 2 || (state == 1 && !profile.has_range()))
      throw_damaged("a key column's range is impossible");
  }
}

}  // namespace

Draft write_sections(const Contents& contents, const std::optional<Scaling>& scaling) {
  Draft draft;
  ByteWriter& body = draft.body;
  add_section(body, "HEAD", write_head(contents));
  if (!contents.schema.time_zone.empty()) {
    ByteWriter zone;
    zone.text(contents.schema.time_zone);
    add_section(body, "ZONE", zone);
  }
  add_section(body, "SUMS", write_totals(contents));
  if (contents.schema.decay && contents.rows > 0) add_section(body, "TIME", write_clock(contents));
  add_section(body, "DRAW", write_draws(contents));
  if (contents.imbalances) add_section(body, "EVEN", write_imbalances(*contents.imbalances));
  add_section(body, "span", write_ranges(contents));
  write_provenance(body, contents.provenance);
  body.cut();
  const std::vector<ValueKinds> kinds = write_bins(draft, contents, scaling);
  if (const auto lost = write_lost_kinds(contents, kinds)) add_section(body, "kind", *lost);
  write_margins_and_strata(draft, contents);
  return draft;
}

Outline read_outline(Sections& sections, std::uint64_t& bytes_left) {
  Outline contents = read_head(sections.take("HEAD"));
  if (sections.has("ZONE")) contents.schema.time_zone = sections.take("ZONE").text().value_or("");
  read_totals(sections.take("SUMS"), contents);
  if (contents.schema.decay && contents.rows > 0) read_clock(sections.take("TIME"), contents);
  read_draws(sections.take("DRAW"), contents);
  if (sections.has("EVEN")) read_imbalances(sections.take("EVEN"), contents);
  if (sections.has("kind")) read_lost_kinds(sections.take("kind"), contents);
  if (sections.has("span")) read_ranges(sections.take("span"), contents);
  read_strata(sections, bytes_left, contents);
  read_named_margins(sections, contents);
  read_provenance(sections, contents.provenance);
  contents.rounded_rows = contents.rows;
  return contents;
}

Contents read_sections(const Body& body, Sections& sections) {
  std::uint64_t bytes_left = body.most_bytes;
  Contents contents(read_outline(sections, bytes_left));
  if (body.version == 1) {
    read_version_1_bins(sections, contents);
  } else {
    read_bins(sections, bytes_left, contents);
    contents.margins =
        read_margins(sections, Needs::everything(contents.schema).columns, bytes_left, contents);
  }
  read_older_origins(sections, contents);
  return contents;
}

}  // namespace subsum::detail
