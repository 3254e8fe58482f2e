#include "store/sections.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/text/time.h"
#include "sketch/keys/bin_index.h"
#include "sketch/keys/key_packer.h"
#include "sketch/keys/key_values.h"
#include "sketch/state/decay.h"
#include "sketch/state/key_kinds.h"
#include "store/numbers.h"

namespace subsum::detail {
namespace {

// Whether valid rows could add up to this sum. False for NaN.
bool is_possible(double sum) { return std::abs(sum) <= kMaxMagnitude * 0x1p100; }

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

ByteWriter write_keys(const KeyValues& keys, std::size_t columns,
                      std::span<const std::uint32_t> order) {
  ByteWriter writer;
  writer.varint(order.size());
  for (std::size_t column = 0; column < columns; ++column) {
    for (const std::uint32_t bin : order) writer.text(keys[bin][column]);
  }
  return writer;
}

void read_keys(ByteReader& reader, Contents& contents) {
  const std::size_t count = reader.count();
  if (count > contents.bin_limit || count > contents.rows) throw_damaged("it has too many bins");
  std::vector<ByteReader> columns;
  for (std::size_t column = 0; column < contents.schema.keys.size(); ++column) {
    columns.push_back(reader);
    for (std::size_t bin = 0; bin < count; ++bin) reader.text();
  }

  KeyList& keys = contents.bins.keys;
  BinIndex index(keys);
  KeyPacker packer;
  std::vector<Value> values;
  for (std::size_t bin = 0; bin < count; ++bin) {
    values.clear();
    for (ByteReader& column : columns) {
      const auto text = column.text();
      values.push_back(text ? Value(*text) : Value(std::nullopt));
    }
    for (std::size_t column = 0; column < values.size(); ++column)
      add_kind(contents.key_kinds[column], values[column]);
    const PackedKey key = packer.pack(values);
    if (index.find(keys, key)) throw_damaged("a key appears twice");
    keys.push_back(key);
    index.add_last(keys, count);
  }
}

// Nothing, if the keys show every kind that matters.
std::optional<ByteWriter> write_lost_kinds(const Contents& contents, const KeyValues& keys) {
  const auto kept = kinds_in(keys, contents.bins.size(), contents.key_kinds.size());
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

ByteWriter write_lanes(const Bins& bins, std::span<const std::uint32_t> order) {
  ByteWriter writer;
  std::vector<double> numbers(order.size());
  for (const Lane& lane : bins.lanes) {
    for (const Plane* plane : planes_of(lane)) {
      std::ranges::transform(order, numbers.begin(),
                             [&](std::uint32_t bin) { return (*plane)[bin]; });
      write_numbers(writer, numbers);
    }
  }
  return writer;
}

void read_lanes(ByteReader& reader, Bins& bins) {
  for (Lane& lane : bins.lanes) {
    for (Plane* plane : planes_of(lane)) *plane = Plane(read_numbers(reader, bins.size()));
    for (std::size_t bin = 0; bin < bins.size(); ++bin) {
      if (std::min({lane.gap[bin], lane.variances[kPlain].variance[bin],
                    lane.variances[kBalanced].variance[bin]}) < 0) {
        throw_damaged("a bin has a negative variance");
      }
      if (!is_possible(lane.seen[bin]) || !is_possible(lane.extra[bin])) {
        throw_damaged("a bin is impossibly large");
      }
    }
  }
  const Lane& counts = bins.lanes[kCountLane];
  for (std::size_t bin = 0; bin < bins.size(); ++bin) {
    if (counts.seen[bin] < 0 || counts.estimate(bin) < kLeastWeight)
      throw_damaged("a bin has no rows");
  }
}

}  // namespace

std::string write_sections(const Contents& contents) {
  // Sorted keys compress better. Nothing else depends on the order.
  const KeyValues keys(contents.bins.keys, contents.schema.keys.size());
  std::vector<std::uint32_t> order(contents.bins.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, [&](std::uint32_t left, std::uint32_t right) {
    return std::ranges::lexicographical_compare(keys[left], keys[right]);
  });

  ByteWriter body;
  add_section(body, "HEAD", write_head(contents));
  add_section(body, "SUMS", write_totals(contents));
  if (contents.schema.decay && contents.rows > 0) add_section(body, "TIME", write_clock(contents));
  add_section(body, "DRAW", write_draws(contents));
  if (contents.imbalances) add_section(body, "EVEN", write_imbalances(*contents.imbalances));
  add_section(body, "KEYS", write_keys(keys, contents.schema.keys.size(), order));
  if (const auto lost = write_lost_kinds(contents, keys)) add_section(body, "kind", *lost);
  add_section(body, "BINS", write_lanes(contents.bins, order));
  return body.bytes();
}

Contents read_sections(Sections& sections) {
  Contents contents = read_head(sections.take("HEAD"));
  read_totals(sections.take("SUMS"), contents);
  if (contents.schema.decay && contents.rows > 0) read_clock(sections.take("TIME"), contents);
  read_draws(sections.take("DRAW"), contents);
  if (sections.has("EVEN")) read_imbalances(sections.take("EVEN"), contents);
  read_keys(sections.take("KEYS"), contents);
  if (sections.has("kind")) read_lost_kinds(sections.take("kind"), contents);
  read_lanes(sections.take("BINS"), contents.bins);
  return contents;
}

}  // namespace subsum::detail
