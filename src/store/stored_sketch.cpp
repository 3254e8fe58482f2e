#include "store/stored_sketch.h"

#include <fmt/format.h>

#include <algorithm>

#include "sketch/provenance/origins.h"
#include "store/bin_sections.h"
#include "store/margin_sections.h"
#include "store/sections.h"

namespace subsum::detail {
namespace {

void refuse_partial_state(const Sections& sections) {
  if (sections.has("PART")) throw Error("it is a worker's partial state, not a finished sketch");
}

Outline outline_of(const Body& body) {
  Sections sections(body.bytes);
  refuse_partial_state(sections);
  std::uint64_t bytes_left = body.most_bytes;
  Contents contents(read_outline(sections, bytes_left));
  const Provenance& provenance = contents.provenance;
  // Without a stored origin, the bins make one.
  if (body.version == 1 || sections.has("from") ||
      (!provenance.own_origin && provenance.origins.empty())) {
    contents = read_finished(body);
  } else {
    std::vector<std::size_t> buckets;
    for (std::size_t column = 0; column < contents.schema.keys.size(); ++column) {
      if (contents.key_names[column].bucket) buckets.push_back(column);
    }
    if (!buckets.empty()) read_kinds(sections, buckets, bytes_left, contents);
    for (const char* name : {"KEYS", "SEEN", "GAPS", "FULL", "SCAL", "MARG"}) sections.skip(name);
    sections.finish();
  }
  identify(contents);
  return std::move(static_cast<Outline&>(contents));
}

}  // namespace

Contents read_finished(const Body& body) {
  Sections sections(body.bytes);
  refuse_partial_state(sections);
  Contents contents = read_sections(body, sections);
  sections.finish();
  return contents;
}

StoredSketch::StoredSketch(std::string_view bytes, std::string name)
    : StoredSketch(unseal(bytes), bytes, std::move(name)) {}

StoredSketch::StoredSketch(const Body& body, std::string_view bytes, std::string name)
    : outline(outline_of(body)), bytes_(bytes), name_(std::move(name)) {
  Sections sections(body.bytes);
  margins_ = list_margins(sections, outline);
  sections.check_ends();
  bins_ = std::min<std::uint64_t>(sections.take("KEYS").varint(), outline.bin_limit);
}

CodedContents StoredSketch::decode(std::span<const std::size_t> of_margins,
                                   std::span<const std::size_t> of_bins) const try {
  const Body body = unseal(bytes_);
  CodedContents contents(outline);
  if (body.version == 1) {
    if (!of_bins.empty()) contents.bins = CodedContents(read_finished(body)).bins;
    for (std::size_t column = 0; column < contents.bins.keys.size(); ++column) {
      if (!std::ranges::binary_search(of_bins, column)) contents.bins.keys[column] = {};
    }
    return contents;
  }
  Sections sections(body.bytes);
  std::uint64_t bytes_left = body.most_bytes;
  if (!of_bins.empty()) contents.bins = read_bins(sections, of_bins, bytes_left, contents);
  if (!of_margins.empty())
    contents.margins = read_margins(sections, of_margins, bytes_left, contents);
  sections.check_ends();
  return contents;
} catch (const Error& error) {
  if (name_.empty()) throw;
  throw Error(fmt::format("{}: {}", name_, error.what()));
}

}  // namespace subsum::detail
