#pragma once

#include <cstddef>
#include <functional>
#include <initializer_list>
#include <optional>
#include <thread>

namespace subsum::detail {

/// The number of cores that this process may run on, within any ThreadLimit.
std::size_t core_count();

/// Empty if the system has no thread to spare. The thread blocks every signal, because a host's
/// handlers expect to run on the host's own threads.
std::optional<std::thread> start_thread(const std::function<void()>& body);

/// Calls `task` for each number below `count`. If the tasks have many `items` each, such as bins,
/// they run on all the cores, and so must not depend on each other. Throws what the first task to
/// fail, by its number, threw.
void for_each_task(std::size_t count, std::size_t items,
                   const std::function<void(std::size_t)>& task);

/// The same for a list of different tasks.
void run_tasks(std::size_t items, std::initializer_list<std::function<void()>> tasks);

/// Tuned: with fewer items, starting a thread costs much of what it saves.
constexpr std::size_t kItemsWorthAThread = 100'000;

}  // namespace subsum::detail
