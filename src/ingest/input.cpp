#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "base/text/utf8.h"
#include "ingest/arrow/batches.h"
#include "ingest/files/file_list.h"
#include "ingest/files/paths.h"
#include "ingest/input_state.h"
#include "ingest/rows/columns.h"
#include "ingest/rows/stages.h"
#include "sketch/access.h"
#include "sketch/provenance/origins.h"
#include "store/envelope.h"
#include "subsum/store.h"

namespace subsum::detail {
namespace {

std::optional<std::uint64_t> total_size(const std::vector<std::string>& paths) {
  std::uint64_t total = 0;
  for (const std::string& path : paths) {
    std::error_code error;
    total += std::filesystem::file_size(path == "-" ? "/dev/stdin" : path, error);
    if (error) return std::nullopt;
  }
  return total;
}

}  // namespace

void InputState::check_unread() const {
  if (is_opened_) throw UsageError("an input can be read only once");
}

InputFile& InputState::first_file() {
  check_unread();
  if (!first_file_) first_file_ = std::make_unique<InputFile>(paths.front(), options, monitor);
  return *first_file_;
}

std::vector<std::string> InputState::columns(bool with_partitions) {
  check_unread();
  if (stream) return ArrowColumns(schema_of(*stream, stream_name)).names;
  if (!first_file().sniff({})) throw Error("reading was stopped before the columns were known");
  std::vector<std::string> names = first_file().columns();
  for (const auto& [name, value] : partitions_in(first_file().name())) {
    if (with_partitions && !has_name(names, name)) names.push_back(name);
  }
  return names;
}

bool InputState::has_column(const std::string& name) {
  if (shaping && shaping->derives(name)) return true;
  if (stream) return has_name(columns(), name);
  return first_file().has_column(name) || !constants_for({&name, 1}, first_file().name()).empty();
}

std::optional<ArrowColumns> InputState::typed_columns() {
  if (stream) return ArrowColumns(schema_of(*stream, stream_name));
  return first_file().open_if_binary() ? first_file().typed_columns() : std::nullopt;
}

void InputState::start_ledger(const SourceRecords& earlier) {
  if (!stream)
    ledger_.emplace(earlier, shaping ? shaping->filter_digest : 0, options.continues, paths,
                    monitor);
}

InputColumns InputState::prepare_for(const Sketch& sketch) {
  check_unread();
  std::vector<std::string> present;
  for (const std::string& key : sketch.schema().keys) {
    if (KeyName(key).may_be_column() && has_column(key)) present.push_back(key);
  }
  InputColumns wanted(sketch.schema(), present);

  recipe_ = {{{0, ""}}, {}, {}, given_options_};
  if (shaping) {
    recipe_ = {{{shaping->filter_digest, shaping->filter}}, shaping->derive, {}, given_options_};
    for (const auto& [column, digest] : shaping->definitions) {
      if (has_name(wanted.all(), column)) recipe_.definitions[column] = digest;
    }
  }
  const Provenance& stored = Access::engine(sketch).contents().provenance;
  if (const auto column = stored.recipe && sketch.rows() > 0 ? stored.recipe->conflict_with(recipe_)
                                                             : std::nullopt) {
    throw Error(fmt::format("the rows cannot be added, since {} is {} in the sketch, and {} here",
                            excerpt(*column), stored.recipe->describe(*column),
                            recipe_.describe(*column)));
  }
  // Rows that came without a recipe may not have been filtered.
  if (!stored.recipe && sketch.rows() > 0) recipe_.filters.try_emplace(0);
  start_ledger(stored.sources);
  for (const std::string& path : paths) audience_.narrow_to(path == "-" ? "/dev/stdin" : path);
  return wanted;
}

void InputState::record_in(Provenance& provenance) const {
  StoredRecipe recipe = recipe_;
  if (provenance.recipe) {
    recipe.filters.merge(provenance.recipe->filters);
    recipe.allow_for_marks_of(*provenance.recipe);
  }
  if (monitor.may_have_typed_reals) recipe.allow_for_marks_of({});
  provenance.recipe = std::move(recipe);
  if (ledger_) provenance.sources = ledger_->records();
  take_origin_from_sources(provenance);
  provenance.audience.narrow_to(audience_);
}

std::unique_ptr<Source> InputState::open(const InputColumns& wanted) {
  check_unread();
  const auto typed = shaping || stream ? typed_columns() : std::nullopt;
  if (typed && typed->has_reals_among(wanted.texts)) monitor.may_have_typed_reals = true;
  is_opened_ = true;
  if (!ledger_) start_ledger({});
  if (std::ranges::count(paths, "-") > 1) throw UsageError("standard input can be read only once");
  const OpenSource open_raw = [&](const InputColumns& read) {
    return stream ? arrow_source(std::move(*stream), stream_name, read)
                  : open_files(paths, read, options, monitor, *ledger_, std::move(first_file_));
  };
  if (!shaping) return open_raw(wanted);
  const auto plan = shaping->plan(wanted.texts, wanted.numbers,
                                  typed ? typed->types : DeclaredTypes(), wanted.zone, options);
  return shaped(open_raw, plan, options, monitor);
}

void InputState::read_into(Rows& rows) {
  const auto source = open(rows.wanted);
  while (const Piece piece = source->next()) piece(rows);
}

}  // namespace subsum::detail

namespace subsum {

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is public.
Input::Input(std::vector<std::string> paths, const ReadOptions& options)
    : state_(std::make_unique<detail::InputState>(options)) {
  if (paths.empty()) throw UsageError("an input needs at least one file");
  if (const auto& format = state_->options.log_format)
    detail::log_patterns_for(*format);  // Refuses a wrong format before any file is opened.
  state_->paths = detail::files_named(paths, state_->monitor);
  state_->has_found_paths = state_->paths != paths;
  state_->total_bytes = detail::total_size(state_->paths);
}

Input::Input(ArrowArrayStream& stream, std::string name, const ReadOptions& options) {
  if (stream.release == nullptr) throw UsageError("the Arrow stream has already been read");
  detail::Owned<ArrowArrayStream> owned(stream);
  state_ = std::make_unique<detail::InputState>(options);
  state_->stream.emplace(std::move(owned));
  state_->stream_name = std::move(name);
}

Input::Input(Input&& other) noexcept = default;
Input& Input::operator=(Input&& other) noexcept = default;
Input::~Input() = default;

std::optional<Sketch> Input::take_sketch() {
  if (state_->stream) return std::nullopt;
  const auto bytes = state_->first_file().take_if_marked(detail::kSketchMark);
  try {
    return bytes ? std::optional(from_bytes(*bytes)) : std::nullopt;
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", state_->paths.front(), error.what()));
  }
}

bool Input::has_column(const std::string& name) { return state_->has_column(name); }

void Input::stop() noexcept { state_->monitor.pause.stop(); }

Progress Input::progress() const {
  return {state_->monitor.rows, state_->monitor.bytes, state_->total_bytes};
}

std::vector<std::string> Input::take_notes() { return state_->monitor.take_notes(); }

}  // namespace subsum
