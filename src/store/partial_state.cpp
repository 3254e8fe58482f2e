// An accumulator's bytes. They are those of a sketch whose limits were lifted so that its bins fit,
// and a PART section with the true limits. Nothing is rounded. Readers of .subsum files refuse that
// section.

#include <algorithm>

#include "sketch/access.h"
#include "sketch/reduce/reduce.h"
#include "sketch/state/strata.h"
#include "store/sections.h"
#include "subsum/accumulator.h"

namespace subsum {

std::string Accumulator::to_bytes(std::optional<std::size_t> bins_factor) const {
  if (bins_factor == 0) throw UsageError("the factor for a partial state must be at least 1");
  detail::Contents contents = detail::Access::engine(started()).flushed();
  const std::size_t finished = std::min(settings_.bins.value_or(SIZE_MAX), contents.most_stored());
  const std::size_t most = std::min(
      std::min(bins_factor.value_or(SIZE_MAX), detail::kMaxBins) * finished, detail::kMaxBins);
  detail::reduce_to(contents, most, detail::MarginRoom::passed_on(contents));

  detail::ByteWriter limits;
  limits.varint(contents.bin_limit);
  limits.varint(contents.chosen_workspace ? contents.workspace() : 0);
  limits.real(contents.resolution.value_or(0));
  limits.varint(settings_.bins.value_or(0));
  limits.real(settings_.resolution.value_or(0));
  limits.varint(contents.rounded_rows);
  limits.varint(settings_.margins ? *settings_.margins + 1 : 0);
  contents.bin_limit = std::max(contents.bin_limit, contents.bins.size());
  contents.chosen_workspace.reset();
  contents.resolution.reset();

  detail::Draft draft = detail::write_sections(contents, std::nullopt);
  detail::add_section(draft.body, "PART", limits);
  for (const auto& [section, names] :
       {std::pair("keys", settings_.key), std::pair("sums", settings_.sum)}) {
    if (!names) continue;
    detail::ByteWriter list;
    list.varint(names->size());
    for (const std::string& name : *names) list.text(name);
    detail::add_section(draft.body, section, list);
  }
  return detail::seal(draft);
}

Accumulator Accumulator::from_bytes(std::string_view bytes) {
  const detail::Body body = detail::unseal(bytes);
  detail::Sections sections(body.bytes);
  detail::Contents contents = detail::read_sections(body, sections);
  Accumulator accumulator;
  if (sections.has("PART")) {
    detail::ByteReader& reader = sections.take("PART");
    Options limits{.bins = reader.varint(), .seed = contents.seed, .reduction = contents.reduction};
    if (const std::uint64_t workspace = reader.varint()) limits.workspace = workspace;
    if (const double resolution = reader.real(); resolution != 0) limits.resolution = resolution;
    if (const std::uint64_t bins = reader.varint()) accumulator.settings_.bins = bins;
    if (const double resolution = reader.real(); resolution != 0)
      accumulator.settings_.resolution = resolution;
    contents.rounded_rows = reader.varint();
    if (const std::uint64_t margins = reader.varint()) accumulator.settings_.margins = margins - 1;
    try {
      detail::check_margins(accumulator.settings_.margins);
      const detail::Contents asked(contents.schema,
                                   {.bins = accumulator.settings_.bins.value_or(1),
                                    .seed = 0,
                                    .resolution = accumulator.settings_.resolution});
      const detail::Contents checked(contents.schema, limits);
      contents.bin_limit = checked.bin_limit;
      contents.chosen_workspace = checked.chosen_workspace;
      contents.resolution = checked.resolution;
    } catch (const UsageError& error) {
      detail::throw_damaged(error.what());
    }
    if (contents.bins.size() > contents.workspace() + contents.strata.steps.size())
      detail::throw_damaged("it has too many bins");
  }
  Settings& settings = accumulator.settings_;
  for (const auto& [section, names] :
       {std::pair("keys", &settings.key), std::pair("sums", &settings.sum)}) {
    if (!sections.has(section)) continue;
    detail::ByteReader& list = sections.take(section);
    names->emplace();
    for (std::uint64_t count = list.varint(); count > 0; --count)
      (*names)->emplace_back(list.text().value_or(""));
  }
  sections.finish();
  detail::fit_strata(contents);
  accumulator.sketch_ = detail::Access::sketch(std::move(contents));
  return accumulator;
}

}  // namespace subsum
