#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>

namespace subsum::detail {

using Poll = std::function<void()>;

/// Whether this thread has less stack left than the deepest SQL needs, as a JVM's threads do.
bool is_short_of_stack();

/// Runs `job` on a thread of its own, while this one calls any `poll` every 10 ms. Throws what
/// either throws. If that is `poll`, it does not wait: the poll that the job was given throws next,
/// and the job frees its memory in the background. So the job must own all that it uses.
void run_beside(const Poll& poll, std::function<void(const Poll&)> job);

/// The same for a job that has a result.
template <typename Job>
auto result_beside(const Poll& poll, Job job) {
  const auto result = std::make_shared<std::optional<decltype(job(poll))>>();
  run_beside(poll, [result, owned = std::move(job)](const Poll& own) { *result = owned(own); });
  return std::move(**result);
}

}  // namespace subsum::detail
