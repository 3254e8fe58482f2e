#include "store/sections.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/text/time.h"
#include "sketch/state/decay.h"
#include "sketch/state/key_kinds.h"
#include "store/lane_sections.h"
#include "store/version_1.h"

namespace subsum::detail {
namespace {

// The most that valid rows could add up to.
constexpr double kLargestSum = kMaxMagnitude * 0x1p100;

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

Contents read_head(ByteReader& reader) {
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

void read_totals(ByteReader& reader, Contents& contents) {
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

void read_clock(ByteReader& reader, Contents& contents) {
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

void read_draws(ByteReader& reader, Contents& contents) {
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

void read_imbalances(ByteReader& reader, Contents& contents) {
  Imbalances& imbalances = contents.imbalances.emplace();
  for (std::size_t left = reader.count(); left > 0; --left) {
    const Columns columns{reader.varint(), reader.varint()};
    std::vector<double> lanes(contents.bins.lanes.size());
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
    const ValueKinds lost = lost_kinds(contents.key_kinds[column], kept[column]);
    has_lost_any |= lost.bits != 0;
    writer.fixed(lost.bits, 1);
  }
  return has_lost_any ? std::optional(writer) : std::nullopt;
}

void read_lost_kinds(ByteReader& reader, Contents& contents) {
  for (ValueKinds& kinds : contents.key_kinds) kinds.add(static_cast<unsigned>(reader.fixed(1)));
}

// What that many bins count as, against `Body::most_bytes`.
std::uint64_t nominal_bytes(const Contents& contents, std::uint64_t bins) {
  return 8 * bins * (contents.schema.keys.size() + contents.bins.lanes.size());
}

void read_bins(Sections& sections, std::uint64_t most_bytes, Contents& contents) {
  ByteReader& reader = sections.take("KEYS");
  const std::uint64_t count = reader.varint();
  if (count > contents.bin_limit || count > contents.rows) throw_damaged("it has too many bins");
  if (nominal_bytes(contents, count) > most_bytes) throw_too_dense();
  const KeyTable keys =
      read_keys(reader, count, contents.schema.keys.size(), most_bytes, contents.bins.keys);
  contents.key_kinds = keys.kinds;
  read_lanes(sections, keys, contents);
}

void check_lanes(const Contents& contents) {
  const Bins& bins = contents.bins;
  constexpr double kLargest = std::numeric_limits<double>::max();
  const std::vector<double> scales = contents.size_scales();
  for (std::size_t index = 0; index < bins.lanes.size(); ++index) {
    const Lane& lane = bins.lanes[index];
    // A sum must also leave its bin's size in range.
    const double most = kLargestSum / (index % 2 == 1 ? std::max(1.0, scales[index / 2]) : 1);
    if (!lane.seen.is_within(-most, most) || !lane.extra.is_within(-most, most))
      throw_damaged("a bin is impossibly large");
    bool is_valid = lane.gap.is_within(0, kLargest);
    for (const Variances& variances : lane.variances) {
      is_valid &= variances.variance.is_within(0, kLargest) &&
                  variances.covariance.is_within(-kLargest, kLargest);
    }
    if (!is_valid) throw_damaged("a bin has an impossible variance");
  }
  const Lane& counts = bins.lanes[kCountLane];
  for (std::size_t bin = 0; bin < bins.size(); ++bin) {
    if (counts.seen[bin] < 0 || counts.estimate(bin) < kLeastWeight)
      throw_damaged("a bin has no rows");
  }
}

}  // namespace

Draft write_sections(const Contents& contents, const std::optional<Scaling>& scaling) {
  ByteWriter body;
  add_section(body, "HEAD", write_head(contents));
  add_section(body, "SUMS", write_totals(contents));
  if (contents.schema.decay && contents.rows > 0) add_section(body, "TIME", write_clock(contents));
  add_section(body, "DRAW", write_draws(contents));
  if (contents.imbalances) add_section(body, "EVEN", write_imbalances(*contents.imbalances));
  body.cut();
  ByteWriter key_section;
  key_section.varint(contents.bins.size());
  const KeyTable keys = write_keys(key_section, contents.bins.keys, contents.schema.keys.size());
  add_section(body, "KEYS", key_section);
  if (const auto lost = write_lost_kinds(contents, keys.kinds)) add_section(body, "kind", *lost);
  write_lanes(body, contents.bins, keys, scaling);
  return {std::move(body),
          std::max(keys.text_bytes, nominal_bytes(contents, contents.bins.size()))};
}

Contents read_sections(const Body& body, Sections& sections) {
  Contents contents = read_head(sections.take("HEAD"));
  read_totals(sections.take("SUMS"), contents);
  if (contents.schema.decay && contents.rows > 0) read_clock(sections.take("TIME"), contents);
  read_draws(sections.take("DRAW"), contents);
  if (sections.has("EVEN")) read_imbalances(sections.take("EVEN"), contents);
  if (body.version == 1) {
    read_version_1_bins(sections, contents);
  } else {
    read_bins(sections, body.most_bytes, contents);
  }
  if (sections.has("kind")) read_lost_kinds(sections.take("kind"), contents);
  check_lanes(contents);
  contents.rounded_rows = contents.rows;
  return contents;
}

}  // namespace subsum::detail
