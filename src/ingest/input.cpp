#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "ingest/arrow/batches.h"
#include "ingest/files/file_list.h"
#include "ingest/files/paths.h"
#include "ingest/input_state.h"
#include "ingest/rows/columns.h"
#include "ingest/rows/stages.h"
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

InputColumns InputState::wanted_for(const Schema& schema) {
  std::vector<std::string> present;
  for (const std::string& key : schema.keys) {
    if (KeyName(key).may_be_column() && has_column(key)) present.push_back(key);
  }
  return InputColumns(schema, present);
}

std::unique_ptr<Source> InputState::open(const InputColumns& wanted) {
  check_unread();
  const auto typed = shaping ? typed_columns() : std::nullopt;
  is_opened_ = true;
  if (std::ranges::count(paths, "-") > 1) throw UsageError("standard input can be read only once");
  const OpenSource open_raw = [&](const InputColumns& read) {
    return stream ? arrow_source(std::move(*stream), stream_name, read)
                  : open_files(paths, read, options, monitor, std::move(first_file_));
  };
  if (!shaping) return open_raw(wanted);
  DeclaredTypes declared = typed ? typed->types : DeclaredTypes();
  if (!stream) {
    for (const auto& [name, value] : partitions_in(paths.front()))
      declared.partitions.push_back(name);
  }
  const auto plan =
      shaping->plan(wanted.texts, wanted.numbers, declared, wanted.zone, options.dates);
  options.filter = plan->filter_sql;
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
  // Without its line feed, so that a sketch whose line ends were converted is reported as damaged.
  const auto bytes = state_->first_file().take_if_marked(detail::kMagic.substr(0, 7));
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
