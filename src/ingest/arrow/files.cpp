#include "ingest/arrow/files.h"

#include <dlfcn.h>
#include <fmt/format.h>
#include <unistd.h>

#include <filesystem>

#include "ingest/arrow/batches.h"
#include "ingest/rows/columns.h"

namespace subsum::detail {
namespace {

// The module is in lib/subsum, beside this code or one directory up. A program that links the
// installed library may be anywhere, and has that directory on its search path.
const ArrowPlugin& arrow_plugin() {
  static const ArrowPlugin* const plugin = [] {
    namespace fs = std::filesystem;
    static const int anchor = 0;
    Dl_info self{};
    const bool is_module =
        dladdr(&anchor, &self) != 0 && std::string_view(self.dli_fname).ends_with(".so");
    const fs::path home =
        fs::canonical(is_module ? self.dli_fname : "/proc/self/exe").parent_path();
    const fs::path path = (is_module ? home : home.parent_path()) / "lib/subsum/arrow.so";
    void* module = dlopen(fs::exists(path) ? path.c_str() : "arrow.so", RTLD_NOW | RTLD_LOCAL);
    const std::string reason = module == nullptr ? dlerror() : "it is not subsum's";
    const void* table = module == nullptr ? nullptr : dlsym(module, "subsum_arrow_plugin");
    if (table == nullptr)
      throw Error(fmt::format("the reader of Parquet and Arrow files did not load: {}", reason));
    return static_cast<const ArrowPlugin*>(table);
  }();
  return *plugin;
}

template <typename Call>
auto naming_file(const std::string& name, Call call) {
  try {
    return call();
  } catch (const std::runtime_error& error) {
    throw Error(fmt::format("cannot read {}: {}", name, error.what()));
  }
}

// Each part is one piece, so that decoding it is parallel too.
class PartSource : public Source {
 public:
  PartSource(std::shared_ptr<ArrowFile> file, std::string name, std::vector<FieldPath> paths,
             ReadMonitor& monitor, std::uint64_t bytes, std::shared_ptr<Bookmark> bookmark)
      : file_(std::move(file)),
        name_(std::move(name)),
        paths_(std::move(paths)),
        parts_(file_->parts()),
        monitor_(monitor),
        bytes_(bytes),
        bookmark_(std::move(bookmark)) {}

  Piece next() override {
    if (ended() || monitor_.pause.stopped()) return {};
    const auto own = std::make_shared<Bookmark>(*bookmark_);
    bookmark_->next_line += static_cast<std::uint64_t>(parts_[part_]);
    return [file = file_, name = name_, paths = paths_, part = part_++, own, &monitor = monitor_,
            bytes = bytes_ / parts_.size()](Rows& rows) {
      const auto source = arrow_source(naming_file(name, [&] { return file->read(part, paths); }),
                                       name, rows.wanted, own);
      while (const Piece piece = source->next()) piece(rows);
      monitor.bytes += bytes;
    };
  }

  [[nodiscard]] bool ended() const override { return part_ == parts_.size(); }

 private:
  std::shared_ptr<ArrowFile> file_;
  std::string name_;
  std::vector<FieldPath> paths_;
  std::vector<std::int64_t> parts_;
  ReadMonitor& monitor_;
  std::uint64_t bytes_;
  std::shared_ptr<Bookmark> bookmark_;
  std::size_t part_ = 0;
};

// A file that is read as one part. A stop ends a stream's bytes instead, after those that a pipe
// has delivered, and what its reader then finds is neither the end nor damage.
class OnePartSource : public Source {
 public:
  OnePartSource(std::unique_ptr<Source> rows, bool is_stream, const Pause& pause)
      : rows_(std::move(rows)), is_stream_(is_stream), pause_(pause) {}

  Piece next() override {
    if (is_cut_ || (!is_stream_ && pause_.stopped())) return {};
    Piece piece;
    try {
      piece = rows_->next();
    } catch (const Error&) {
      if (!pause_.stopped()) throw;
    }
    is_cut_ = !piece && pause_.stopped();
    return piece;
  }

  [[nodiscard]] bool ended() const override { return !is_cut_ && rows_->ended(); }

 private:
  std::unique_ptr<Source> rows_;
  bool is_stream_;
  const Pause& pause_;
  bool is_cut_ = false;
};

}  // namespace

std::shared_ptr<ArrowFile> open_arrow_file(InputFormat format, const File& file,
                                           const std::string& name) {
  return naming_file(name, [&] {
    const ArrowPlugin& plugin = arrow_plugin();
    return (format == InputFormat::kParquet ? plugin.open_parquet
                                            : plugin.open_ipc_file)(dup(file.descriptor()));
  });
}

std::shared_ptr<ArrowFile> open_arrow_stream(const std::shared_ptr<PeekableStream>& stream,
                                             const std::string& name, const Pause& pause) {
  return naming_file(name, [&] {
    return arrow_plugin().open_ipc_stream(
        [stream, &pause](std::span<char> buffer) { return read_whole(*stream, buffer, pause); });
  });
}

std::unique_ptr<Source> arrow_file_source(std::shared_ptr<ArrowFile> file, const std::string& name,
                                          const InputColumns& wanted, ReadMonitor& monitor,
                                          std::uint64_t bytes,
                                          const std::shared_ptr<PeekableStream>& stream,
                                          const std::shared_ptr<Bookmark>& bookmark) {
  const ArrowColumns columns(naming_file(name, [&] { return file->schema(); }));
  std::vector<FieldPath> paths;
  for (const std::size_t column : locate_columns(wanted.all(), columns.names, name))
    paths.push_back(columns.paths[column]);
  if (file->parts().size() != 1)
    return std::make_unique<PartSource>(std::move(file), name, std::move(paths), monitor, bytes,
                                        bookmark);
  monitor.bytes += bytes;
  const auto is_paused = [stream] { return stream && stream->peek(1).empty() && !stream->ended(); };
  return std::make_unique<OnePartSource>(
      arrow_source(naming_file(name, [&] { return file->read(0, paths); }), name, wanted, bookmark,
                   is_paused),
      stream != nullptr, monitor.pause);
}

}  // namespace subsum::detail
