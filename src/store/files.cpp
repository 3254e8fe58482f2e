// Sketches in files: loading them, and saving without losing what a file held.

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <set>

#include "base/system/replacing.h"
#include "sketch/access.h"
#include "store/stored_sketch.h"
#include "subsum/store.h"

namespace subsum {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kChecksumBytes = 8;

std::uint64_t checksum_in(std::string_view sketch) {
  return detail::ByteReader(sketch.substr(sketch.size() - kChecksumBytes)).fixed();
}

// Empty if the file is gone, or has been emptied.
std::optional<std::uint64_t> checksum_of(const fs::path& path) {
  std::error_code error;
  const std::uint64_t size = fs::file_size(path, error);
  std::string end(kChecksumBytes, '\0');
  if (error || size < end.size() || detail::File(path).read_at(size - end.size(), end) == 0)
    return std::nullopt;
  return checksum_in(end);
}

// One file that is given twice has the same rows, however plain they are.
detail::Origin origin_of(const detail::File& file, std::uint64_t checksum) {
  struct stat facts {};
  ::fstat(file.descriptor(), &facts);
  detail::Random id(checksum);
  for (const std::int64_t part : {facts.st_ctim.tv_sec, facts.st_ctim.tv_nsec})
    id.mix(static_cast<std::uint64_t>(part));
  id.mix(facts.st_dev);
  id.mix(facts.st_ino);
  return {id.next(), false};
}

// Returns what `decode` makes of the file's bytes. That also gets a function to call on the
// sketch's provenance, with its number of rows.
template <typename Decode>
auto read_file(const fs::path& path, Decode decode) {
  detail::File file(path);
  std::string bytes;
  std::size_t filled = 0;
  // Something that is not a sketch may be huge or endless, so stop as soon as that shows.
  while (filled == bytes.size() && detail::may_be_sketch(bytes)) {
    bytes.resize(std::max<std::size_t>(2 * filled, 1 << 16));
    filled += file.read(std::span(bytes).subspan(filled));
  }
  bytes.resize(filled);
  try {
    return decode(bytes, [&](detail::Provenance& provenance, std::uint64_t rows) {
      if (rows > 0 && provenance.origins.empty())
        provenance.origins.push_back(origin_of(file, checksum_in(bytes)));
      provenance.audience.narrow_to(path);
      provenance.set_file(std::make_shared<const detail::StoredFile>(
          detail::StoredFile{path.string(), detail::final_target(path), checksum_in(bytes)}));
    });
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", path.string(), error.what()));
  }
}

}  // namespace

struct SketchWriter::State {
  explicit State(fs::path given) : path(std::move(given)), lock(path) {}

  std::string save(std::string bytes, const detail::Provenance& provenance) const;

  fs::path path;
  detail::PathLock lock;
};

SketchWriter::SketchWriter(const fs::path& path) {
  check_writable(path);
  state_ = std::make_unique<State>(path);
}

SketchWriter::~SketchWriter() = default;

std::string SketchWriter::save(const Sketch& sketch) {
  return state_->save(to_bytes(sketch), detail::Access::engine(sketch).contents().provenance);
}

std::string SketchWriter::save(Sketch&& sketch) {
  const detail::Provenance provenance = detail::Access::engine(sketch).provenance();
  return state_->save(to_bytes(std::move(sketch)), provenance);
}

std::string SketchWriter::State::save(std::string bytes,
                                      const detail::Provenance& provenance) const {
  check_writable(path);
  const fs::path target = detail::final_target(path);
  const std::scoped_lock saving(provenance.saved->mutex);
  std::set<std::uint64_t> known;  // The states of the file whose rows the sketch has.
  if (provenance.saved->checksums.contains(target))
    known.insert(provenance.saved->checksums[target]);
  for (const detail::Holder& file : provenance.files) {
    if (file->target == target) known.insert(file->checksum);
  }
  const auto now = checksum_of(path);
  if (now && !known.empty() && !known.contains(*now)) {
    throw Error(fmt::format(
        "another writer has changed {} since this sketch was loaded from it or saved to it, and "
        "saving would lose their rows; load it again",
        path.string()));
  }
  // The owner of a sketch that only grows has had the chance to choose its readers.
  const bool is_new = !now || known.empty();
  detail::replace_file(path, bytes, is_new ? provenance.audience : detail::Audience());
  provenance.saved->checksums[target] = checksum_in(bytes);
  return bytes;
}

void save(const Sketch& sketch, const fs::path& path) { SketchWriter(path).save(sketch); }

void check_writable(const fs::path& path) {
  detail::check_replaceable(path);
  std::error_code error;
  const bool has_content = fs::is_regular_file(path, error) && !fs::is_empty(path, error);
  if (fs::is_block_file(path, error) || (has_content && !detail::starts_as_sketch(path))) {
    throw UsageError(
        fmt::format("{} is not a sketch, and writing one there would destroy it", path.string()));
  }
}

Sketch load(const fs::path& path) {
  return read_file(path, [](std::string_view bytes, const auto& note_file) {
    Sketch sketch = from_bytes(bytes);
    detail::Engine& engine = detail::Access::engine(sketch);
    engine.keep_origin();
    note_file(engine.provenance(), sketch.rows());
    return sketch;
  });
}

detail::StoredSketch detail::load_stored(const fs::path& path) {
  return read_file(path, [&](std::string_view bytes, const auto& note_file) {
    StoredSketch sketch(bytes, path.string());
    note_file(sketch.outline.provenance, sketch.outline.rows);
    return sketch;
  });
}

}  // namespace subsum
