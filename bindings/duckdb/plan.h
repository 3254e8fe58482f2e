#pragma once

#include <map>
#include <mutex>
#include <set>
#include <span>
#include <thread>

#include "columns.h"

namespace subsum::duckdb {

using Options = std::optional<std::string_view>;

/// DuckDB does not say which thread or partition a state is for. So the states that have equal
/// options are numbered, from 0 whenever there are none left. They then draw independently from one
/// seed, and a query on one thread repeats.
class WorkerNumbers {
 public:
  struct Job {
    std::mutex mutex;
    std::uint64_t states = 0;
    std::set<std::thread::id> threads;  ///< Those that have started a state.
  };

  using Counter = std::shared_ptr<Job>;

  Counter counter_for(Options options);

 private:
  std::mutex mutex_;
  std::map<std::string, Counter::weak_type> counters_;
  std::size_t next_sweep_ = 0;  // The size at which unused counters are next dropped.
};

/// How one call of an aggregate reads its arguments. Threads may share it.
class Plan {
 public:
  /// For subsum_merge, and for subsum_build with arguments of these types.
  Plan(Options options, WorkerNumbers& workers);
  Plan(Options options, WorkerNumbers& workers, duckdb_data_chunk arguments);

  [[nodiscard]] Options options() const { return options_; }
  [[nodiscard]] Owned<subsum_state> new_state() const;

  /// The number of threads that DuckDB has shown itself willing to use.
  [[nodiscard]] std::size_t threads() const;

  /// The keys and the metrics of a chunk. They borrow from it, and suit any plan of the same call.
  struct Columns {
    client::Column keys;
    client::Column metrics = {};
  };

  [[nodiscard]] Columns columns_of(duckdb_data_chunk arguments) const;

  /// Adds the `count` rows from `first` on: to one state, or each to its own.
  void add(Columns& columns, idx_t first, idx_t count, std::span<subsum_state* const> states) const;

 private:
  std::optional<std::string> options_;
  WorkerNumbers::Counter workers_;
  std::optional<ColumnType> keys_;
  std::optional<ColumnType> metrics_;
  Owned<subsum_plan> plan_;
};

}  // namespace subsum::duckdb
