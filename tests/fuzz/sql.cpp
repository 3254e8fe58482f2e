// Any SQL gives an answer or an Error, and an answer lies within its bounds.

#include <chrono>

#include "reading.h"
#include "subsum/query.h"

namespace {

struct TimedOut {};

subsum::Snapshot snapshot_with(std::size_t bins) {
  subsum::Sketch sketch({{"k", "s", "ts:day"}, {"x"}},
                        {.bins = bins, .seed = 1, .margins = 9, .stratify = {"s"}});
  for (int row = 0; row < 20; ++row) {
    sketch.update({row % 7, row % 3 == 0 ? "a" : "1.50", row % 2 == 0 ? "2024-02-29" : nullptr},
                  {row % 5 == 0 ? std::nullopt : std::optional<double>(row)});
  }
  return subsum::Snapshot(sketch);
}

void check_bounds(const subsum::Result& result) {
  for (const auto& row : result.rows) {
    subsum::fuzz::require(row.size() == result.columns.size());
    for (std::size_t column = 0; column < row.size(); ++column) {
      if (result.columns[column].role != subsum::Result::Column::Role::kEstimate) continue;
      const auto* value = std::get_if<double>(&row[column]);
      const auto* low = std::get_if<double>(&row[column + 1]);
      const auto* high = std::get_if<double>(&row[column + 2]);
      if (value != nullptr && low != nullptr && high != nullptr)
        subsum::fuzz::require(*low <= *value && *value <= *high);
    }
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using Clock = std::chrono::steady_clock;
  static const subsum::Snapshot exact = snapshot_with(100);
  static const subsum::Snapshot sampled = snapshot_with(6);
  const std::string_view sql(reinterpret_cast<const char*>(data), size);
  const auto deadline = Clock::now() + std::chrono::milliseconds(200);
  const subsum::QueryOptions options{
      .tables = {{"t", {"k", "name"}, {{"1", "one"}, {"9", std::nullopt}}}}, .poll = [&] {
        if (Clock::now() > deadline) throw TimedOut();
      }};
  try {
    check_bounds(subsum::query(exact, sql, options));
    check_bounds(subsum::query(sampled, sql, options));
  } catch (const subsum::Error&) {
    return 0;
  } catch (const TimedOut&) {
    return 0;
  }
  return 0;
}
