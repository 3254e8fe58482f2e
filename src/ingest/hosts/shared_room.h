#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <utility>

#include "base/system/file.h"
#include "subsum/error.h"

// What the groups of a process share: a count of their memory, and a file.
namespace subsum::detail {

/// Counts some bytes among those that all budgeted groups hold.
class Charge {
 public:
  Charge() = default;
  Charge(const Charge& other) { set(other.bytes_); }
  Charge& operator=(const Charge&) = delete;
  ~Charge() { set(0); }

  void set(std::size_t bytes) {
    if (bytes != bytes_) total += bytes - std::exchange(bytes_, bytes);
  }

  static inline std::atomic<std::size_t> total = 0;

 private:
  std::size_t bytes_ = 0;
};

/// A temporary file that all groups share. It lasts as long as any needs it.
class Spill {
 public:
  struct Extent {
    std::uint64_t offset;
    std::size_t size;
    bool is_sketch;  ///< Or else it has packed rows.
  };

  static std::shared_ptr<Spill> shared() {
    static std::mutex mutex;
    static std::weak_ptr<Spill> current;
    const std::scoped_lock lock(mutex);
    std::shared_ptr<Spill> spill = current.lock();
    if (!spill) current = spill = std::make_shared<Spill>();
    return spill;
  }

  Extent write(std::string_view bytes, bool is_sketch) {
    const Extent extent{end_.fetch_add(bytes.size()), bytes.size(), is_sketch};
    file_.write_at(extent.offset, bytes);
    return extent;
  }

  [[nodiscard]] std::string read(const Extent& extent) const {
    std::string bytes(extent.size, '\0');
    if (file_.read_at(extent.offset, bytes) < bytes.size())
      throw Error("the temporary file " + file_.name() + " has been cut short");
    return bytes;
  }

 private:
  File file_ = File::temporary();
  std::atomic<std::uint64_t> end_ = 0;
};

}  // namespace subsum::detail
