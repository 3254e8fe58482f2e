#include "snapshot/union.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "base/system/tasks.h"
#include "sketch/margins/choice.h"
#include "sketch/reduce/rounding.h"
#include "sketch/stream/engine.h"

namespace subsum::detail {
namespace {

class Union {
 public:
  // The first sketch that has lost keys decides whether the union is a biased one, so exact ones
  // wait for it.
  void add(Contents part) {
    if (!schema_) schema_ = part.schema;
    check_mergeable(*schema_, part.schema);
    if (!all_ && part.exact()) return waiting_.push_back(std::move(part));
    absorb(std::move(part));
    absorb_waiting();
  }

  Contents finish() && {
    absorb_waiting();
    Contents whole = std::move(all_.value()).flushed();
    if (!whole.margins.empty()) choose_margins(whole, MarginRoom::united());
    return whole;
  }

 private:
  void absorb(Contents part) {
    if (all_) return all_->absorb(std::move(part));
    all_.emplace(std::move(part));
  }

  void absorb_waiting() {
    for (Contents& part : std::exchange(waiting_, {})) absorb(std::move(part));
  }

  std::optional<Schema> schema_;
  std::optional<Engine> all_;
  std::vector<Contents> waiting_;
};

}  // namespace

Contents union_of(std::size_t count, const std::function<Contents(std::size_t)>& part) {
  if (count == 0) throw UsageError("a snapshot needs at least one sketch");
  const auto as_saved = [&](std::size_t number) {
    Contents contents = part(number);
    if (!contents.is_rounded()) round_bins(contents);
    return contents;
  };
  Contents first = as_saved(0);
  if (count == 1) return first;

  // While one core adds a wave of parts, the others load the next.
  const std::size_t bins = first.bins.size() + 1;
  const std::size_t wave = std::clamp<std::size_t>(kItemsWorthAThread / 2 / bins, 1, 64);
  Union all;
  std::vector<std::optional<Contents>> loaded{std::move(first)};
  for (std::size_t next = 1; !loaded.empty(); next += loaded.size()) {
    auto ready =
        std::exchange(loaded, std::vector<std::optional<Contents>>(std::min(wave, count - next)));
    for_each_task(1 + loaded.size(), count * bins, [&](std::size_t task) {
      if (task > 0) {
        loaded[task - 1] = as_saved(next + task - 1);
      } else {
        for (auto& contents : ready) all.add(std::exchange(contents, {}).value());
      }
    });
  }
  return std::move(all).finish();
}

}  // namespace subsum::detail
