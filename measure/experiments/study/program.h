#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstdio>
#include <map>
#include <span>
#include <string>
#include <tuple>

#include "subsum/error.h"

namespace subsum::study {

template <typename... Fields>
void print_row(const Fields&... fields) {
  fmt::print("{}\n", fmt::join(std::tie(fields...), ","));
}

/// The arguments of a measuring program: `program EXPERIMENT DATA [EFFORT]`.
struct Setting {
  std::string data;
  double effort = 1;  ///< The share of the full number of seeds to use.

  [[nodiscard]] std::uint64_t seeds(double full) const {
    return std::max<std::uint64_t>(2, static_cast<std::uint64_t>(full * effort));
  }
};

/// Runs the experiment that the arguments name, which prints CSV, and returns the exit status.
inline int run_experiment(std::span<char*> arguments,
                          const std::map<std::string, void (*)(const Setting&)>& experiments) try {
  if (arguments.size() < 3 || !experiments.contains(arguments[1]))
    throw UsageError("give an experiment and its data");
  experiments.at(arguments[1])({arguments[2], arguments.size() > 3 ? std::stod(arguments[3]) : 1});
  return 0;
} catch (const std::exception& error) {
  static_cast<void>(std::fprintf(stderr, "%s\n", error.what()));
  return 1;
}

}  // namespace subsum::study
