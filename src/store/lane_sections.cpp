#include "store/lane_sections.h"

#include <algorithm>

#include "base/distinct.h"
#include "sketch/keys/key_hash.h"
#include "store/number_lists.h"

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
  ByteWriter writer;
  const std::vector<double> rows = in_order(bins.lanes[kCountLane].seen, keys.order);
  write_sums(writer, rows, {}, keys.columns);
  for (const Lane& lane : std::span(bins.lanes).subspan(1))
    write_sums(writer, in_order(lane.seen, keys.order), rows, keys.columns);
  return writer;
}

void read_seen(ByteReader& reader, const KeyTable& keys, Bins& bins) {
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

void read_gaps(ByteReader& reader, const KeyTable& keys, Bins& bins) {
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

Scaling read_scaling(ByteReader& reader, const KeyTable& keys, const Bins& bins) {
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

void read_in_full(ByteReader& reader, Bins& bins) {
  for (Lane& lane : bins.lanes) {
    for (Plane* plane : scaled_planes_of(lane))
      *plane = plane_of(read_sums(reader, bins.size(), {}, {}));
  }
}

}  // namespace

void write_lanes(ByteWriter& body, const Bins& bins, const KeyTable& keys,
                 const std::optional<Scaling>& scaling) {
  add_section(body, "SEEN", write_seen(bins, keys));
  if (std::ranges::any_of(bins.lanes, [](const Lane& lane) { return lane.gap != Plane(); }))
    add_section(body, "GAPS", write_gaps(bins, keys));
  if (!scaling) {
    add_section(body, "FULL", write_in_full(bins, keys.order));
  } else if (std::ranges::any_of(scaling->bins, [](const Scaling::Bin& bin) {
               return bin.form != Scaling::kUnscaled;
             })) {
    add_section(body, "SCAL", write_scaling(*scaling, bins.lanes.size(), keys));
  }
}

void read_lanes(Sections& sections, const KeyTable& keys, Contents& contents) {
  Bins& bins = contents.bins;
  read_seen(sections.take("SEEN"), keys, bins);
  if (sections.has("GAPS")) read_gaps(sections.take("GAPS"), keys, bins);
  if (sections.has("FULL") && sections.has("SCAL")) throw_damaged("it has both FULL and SCAL");
  if (sections.has("FULL")) read_in_full(sections.take("FULL"), bins);
  if (sections.has("SCAL"))
    apply_scaling(read_scaling(sections.take("SCAL"), keys, bins), contents);
}

}  // namespace subsum::detail
