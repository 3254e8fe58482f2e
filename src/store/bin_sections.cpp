#include "store/bin_sections.h"

#include <algorithm>
#include <limits>

#include "base/distinct.h"
#include "base/system/tasks.h"
#include "sketch/keys/key_hash.h"
#include "sketch/state/decay.h"
#include "store/key_table.h"
#include "store/lists/number_lists.h"

namespace subsum::detail {
namespace {

using Order = std::span<const std::uint32_t>;

std::vector<double> in_order(const Plane& plane, Order order) {
  std::vector<double> numbers(order.size());
  if (!plane.empty())
    std::ranges::transform(order, numbers.begin(), [&](std::uint32_t bin) { return plane[bin]; });
  return numbers;
}

// All zeros take no memory.
Plane plane_of(std::vector<double> numbers) {
  return std::ranges::all_of(numbers, [](double number) { return number == 0; })
             ? Plane()
             : Plane(std::move(numbers));
}

template <typename LaneType>
auto scaled_planes_of(LaneType& lane) {
  return std::array{&lane.extra, &lane.variances[kPlain].variance,
                    &lane.variances[kPlain].covariance, &lane.variances[kBalanced].variance,
                    &lane.variances[kBalanced].covariance};
}

template <typename MeanType>
auto numbers_in(MeanType& mean) {
  return std::array{&mean.shift, &mean.slope[kPlain], &mean.spread[kPlain], &mean.slope[kBalanced],
                    &mean.spread[kBalanced]};
}

constexpr std::size_t kNumbersInMean = 5;

// The numbers of a bin, each with the first form that has it.
constexpr std::array<std::pair<double Scaling::Bin::*, Scaling::Form>, 3> kBinNumbers{
    {{&Scaling::Bin::extra, Scaling::kAlike},
     {&Scaling::Bin::variance, Scaling::kToThreshold},
     {&Scaling::Bin::plain_share, Scaling::kToThreshold}}};

ByteWriter write_seen(const Bins& bins, const KeyTable& keys) {
  const std::vector<double> rows = in_order(bins.lanes[kCountLane].seen, keys.order);
  std::vector<ByteWriter> lanes(bins.lanes.size());
  for_each_task(lanes.size(), bins.size(), [&](std::size_t lane) {
    lane == kCountLane
        ? write_sums(lanes[lane], rows, {}, keys.columns)
        : write_sums(lanes[lane], in_order(bins.lanes[lane].seen, keys.order), rows, keys.columns);
  });
  ByteWriter writer;
  for (const ByteWriter& lane : lanes) writer.append(lane);
  return writer;
}

void read_seen(ByteReader& reader, const KeyTable& keys, CodedBins& bins) {
  std::vector<double> rows = read_sums(reader, bins.size(), {}, keys.columns);
  for (Lane& lane : std::span(bins.lanes).subspan(1))
    lane.seen = plane_of(read_sums(reader, bins.size(), rows, keys.columns));
  bins.lanes[kCountLane].seen = Plane(std::move(rows));
}

// Bins that were added between the same two reductions have the same gaps in all their lanes.
ByteWriter write_gaps(const Bins& bins, const KeyTable& keys) {
  std::vector<const Plane*> planes;
  Integers hashes(bins.size(), process_secret());
  for (const Lane& lane : bins.lanes) {
    if (lane.gap.empty()) continue;
    planes.push_back(&lane.gap);
    for (std::size_t at = 0; at < hashes.size(); ++at)
      hashes[at] =
          Random(hashes[at] ^ std::bit_cast<std::uint64_t>(lane.gap[keys.order[at]])).next();
  }
  std::vector<std::uint32_t> numbers(bins.size());
  std::vector<std::uint32_t> firsts =
      number_distinct(hashes, numbers, [&](std::uint32_t left, std::uint32_t right) {
        return std::ranges::all_of(planes, [&](const Plane* gaps) {
          return (*gaps)[keys.order[left]] == (*gaps)[keys.order[right]];
        });
      });
  for (std::uint32_t& first : firsts) first = keys.order[first];
  ByteWriter writer;
  writer.varint(firsts.size());
  for (const Lane& lane : bins.lanes) write_doubles(writer, in_order(lane.gap, firsts));
  write_integers(writer, Integers(numbers.begin(), numbers.end()), keys.columns);
  return writer;
}

void read_gaps(ByteReader& reader, const KeyTable& keys, CodedBins& bins) {
  const std::uint64_t distinct = reader.varint();
  if (distinct > bins.size()) throw_damaged("it has more gaps than bins");
  for (Lane& lane : bins.lanes) lane.gap = plane_of(read_doubles(reader, distinct));
  const Integers numbers = read_integers(reader, bins.size(), keys.columns);
  if (!numbers.empty() && std::ranges::max(numbers) >= distinct)
    throw_damaged("a bin points past the end of the gaps");
  for (Lane& lane : bins.lanes) {
    if (lane.gap.empty()) continue;
    std::vector<double> gaps(bins.size());
    std::ranges::transform(numbers, gaps.begin(), [&](std::uint64_t at) { return lane.gap[at]; });
    lane.gap = Plane(std::move(gaps));
  }
}

ByteWriter write_scaling(const Scaling& scaling, std::size_t lanes, const KeyTable& keys) {
  ByteWriter writer;
  Integers forms;
  std::vector<std::size_t> first_means;
  forms.reserve(keys.order.size());
  for (const std::uint32_t bin : keys.order) {
    forms.push_back(scaling.bins[bin].form);
    if (forms.back() == Scaling::kUnevenly) first_means.push_back(scaling.bins[bin].first_mean);
  }
  write_integers(writer, forms, keys.columns);
  std::vector<double> numbers;
  for (const auto& [number, first_form] : kBinNumbers) {
    numbers.clear();
    for (std::size_t at = 0; at < forms.size(); ++at) {
      if (forms[at] >= first_form) numbers.push_back(scaling.bins[keys.order[at]].*number);
    }
    write_doubles(writer, numbers);
  }
  for (std::size_t lane = 1; !first_means.empty() && lane < lanes; ++lane) {
    for (std::size_t which = 0; which < kNumbersInMean; ++which) {
      numbers.clear();
      for (const std::size_t first : first_means)
        numbers.push_back(*numbers_in(scaling.means[first + lane - 1])[which]);
      write_doubles(writer, numbers);
    }
  }
  return writer;
}

Scaling read_scaling(ByteReader& reader, const KeyTable& keys, const CodedBins& bins) {
  Scaling scaling{std::vector<Scaling::Bin>(bins.size()), {}};
  const std::size_t others = bins.lanes.size() - 1;
  std::array<std::size_t, Scaling::kUnevenly + 1> from_form{};  // The bins of that form or a later.
  std::size_t& uneven = from_form[Scaling::kUnevenly];
  for (std::size_t at = 0;
       const std::uint64_t form : read_integers(reader, bins.size(), keys.columns)) {
    if (form > Scaling::kUnevenly) throw_damaged("a bin has an unknown form");
    scaling.bins[at++] = {static_cast<Scaling::Form>(form), uneven * others};
    for (std::size_t first = 1; first < from_form.size(); ++first)
      from_form[first] += form >= first ? 1 : 0;
  }
  for (const auto& [number, first_form] : kBinNumbers) {
    const std::vector<double> numbers = read_doubles(reader, from_form[first_form]);
    auto next = numbers.begin();
    for (Scaling::Bin& bin : scaling.bins) {
      if (bin.form >= first_form) bin.*number = *next++;
    }
  }
  scaling.means.resize(uneven * others);
  for (std::size_t lane = 0; uneven > 0 && lane < others; ++lane) {
    for (std::size_t which = 0; which < kNumbersInMean; ++which) {
      for (std::size_t at = 0; const double number : read_doubles(reader, uneven))
        *numbers_in(scaling.means[at++ * others + lane])[which] = number;
    }
  }
  return scaling;
}

ByteWriter write_in_full(const Bins& bins, Order order) {
  ByteWriter writer;
  for (const Lane& lane : bins.lanes) {
    for (const Plane* plane : scaled_planes_of(lane))
      write_sums(writer, in_order(*plane, order), {}, {});
  }
  return writer;
}

void read_in_full(ByteReader& reader, CodedBins& bins) {
  for (Lane& lane : bins.lanes) {
    for (Plane* plane : scaled_planes_of(lane))
      *plane = plane_of(read_sums(reader, bins.size(), {}, {}));
  }
}

// What that many bins count as against `Body::most_bytes`, apart from their text.
std::uint64_t nominal_bytes(const Outline& outline, std::uint64_t bins) {
  return 8 * bins * (outline.schema.keys.size() + outline.steps.size());
}

KeyTable read_key_section(Sections& sections, std::span<const std::size_t> wanted,
                          std::uint64_t& bytes_left, Outline& outline) {
  ByteReader& reader = sections.take("KEYS");
  const std::uint64_t count = reader.varint();
  if (count > outline.bin_limit || count > outline.rows) throw_damaged("it has too many bins");
  spend(bytes_left, nominal_bytes(outline, count));
  KeyTable keys = read_keys(reader, count, outline.schema.keys.size(), wanted, bytes_left);
  spend(bytes_left, keys.text_bytes);
  for (const std::size_t column : wanted) outline.key_profiles[column].add(keys.kinds[column]);
  return keys;
}

}  // namespace

std::vector<ValueKinds> write_bins(Draft& draft, const Contents& contents,
                                   const std::optional<Scaling>& scaling) {
  const Bins& bins = contents.bins;
  ByteWriter& body = draft.body;
  ByteWriter key_section;
  key_section.varint(bins.size());
  const KeyTable keys = write_keys(key_section, bins.keys, contents.schema.keys.size());
  draft.decoded_bytes += keys.text_bytes + nominal_bytes(contents, bins.size());
  add_section(body, "KEYS", key_section);
  add_section(body, "SEEN", write_seen(bins, keys));
  const auto has_gaps = [](const Lane& lane) { return lane.gap != Plane(); };
  const auto is_scaled = [](const Scaling::Bin& bin) { return bin.form != Scaling::kUnscaled; };
  std::optional<ByteWriter> gaps;
  std::optional<ByteWriter> scales;
  run_tasks(bins.size(), {[&] {
                            if (std::ranges::any_of(bins.lanes, has_gaps))
                              gaps = write_gaps(bins, keys);
                          },
                          [&] {
                            if (!scaling) {
                              scales = write_in_full(bins, keys.order);
                            } else if (std::ranges::any_of(scaling->bins, is_scaled)) {
                              scales = write_scaling(*scaling, bins.lanes.size(), keys);
                            }
                          }});
  if (gaps) add_section(body, "GAPS", *gaps);
  if (scales) add_section(body, scaling ? "SCAL" : "FULL", *scales);
  return keys.kinds;
}

CodedBins read_bins(Sections& sections, std::span<const std::size_t> wanted,
                    std::uint64_t& bytes_left, Outline& outline) {
  KeyTable keys = read_key_section(sections, wanted, bytes_left, outline);
  CodedBins bins{keys.columns.front().ids.size(), {}, Lanes(outline.steps.size())};
  read_seen(sections.take("SEEN"), keys, bins);
  if (sections.has("GAPS")) read_gaps(sections.take("GAPS"), keys, bins);
  if (sections.has("FULL") && sections.has("SCAL")) throw_damaged("it has both FULL and SCAL");
  if (sections.has("FULL")) read_in_full(sections.take("FULL"), bins);
  if (sections.has("SCAL"))
    apply_scaling(read_scaling(sections.take("SCAL"), keys, bins), outline, bins.lanes);
  check_lanes(outline, bins.numbers());
  bins.keys = std::move(keys).coded();
  return bins;
}

void read_bins(Sections& sections, std::uint64_t& bytes_left, Contents& contents) {
  CodedBins bins =
      read_bins(sections, Needs::everything(contents.schema).columns, bytes_left, contents);
  contents.bins = {packed(bins.keys), std::move(bins.lanes)};
}

void read_kinds(Sections& sections, std::span<const std::size_t> wanted, std::uint64_t bytes_left,
                Outline& outline) {
  read_key_section(sections, wanted, bytes_left, outline);
}

void check_lanes(const Outline& outline, LaneSpan numbers) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  const std::vector<double> scales = outline.size_scales();
  for (std::size_t index = 0; index < numbers.lanes.size(); ++index) {
    const Lane& lane = numbers.lanes[index];
    // A sum must also leave its bin's size in range.
    const double most =
        kLargestSum / (is_sum_lane(index) ? std::max(1.0, scales[metric_of_lane(index)]) : 1);
    if (!lane.seen.is_within(-most, most) || !lane.extra.is_within(-most, most))
      throw_damaged("a bin is impossibly large");
    bool is_valid = lane.gap.is_within(0, kLargest);
    for (const Variances& variances : lane.variances) {
      is_valid &= variances.variance.is_within(0, kLargest) &&
                  variances.covariance.is_within(-kLargest, kLargest);
    }
    if (!is_valid) throw_damaged("a bin has an impossible variance");
  }
  const Lane& counts = numbers.lanes[kCountLane];
  for (std::size_t bin = 0; bin < numbers.bins; ++bin) {
    if (counts.seen[bin] < 0 || counts.estimate(bin) < kLeastWeight)
      throw_damaged("a bin has no rows");
  }
}

}  // namespace subsum::detail
