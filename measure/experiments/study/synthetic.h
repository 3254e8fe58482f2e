#pragma once

#include <array>
#include <string_view>

#include "study/dataset.h"

namespace subsum::study {

/// A web server's log, in time order: keys method, status, country, path, ip and second, with
/// skewed and dependent values; metrics bytes (heavy-tailed) and change (signed, with NULLs).
Dataset web_log(std::size_t rows);

/// Columns of 2 to 300 skewed values, and a last one that is unique to each row.
Dataset wide_table(std::size_t rows, std::size_t columns);

/// One key column, in which key i has about `heaviest` / (i + 1) rows and at least one. The metrics
/// are weight (Pareto, of infinite variance), change (signed and skewed, with NULLs) and click (0
/// or 1).
Dataset zipf_keys(std::size_t keys, std::size_t heaviest);

inline constexpr std::array<std::string_view, 4> kOrders{"shuffled", "sorted ascending", "bursty",
                                                         "two halves"};

/// The rows in one of `kOrders`. Sorted puts rare keys first; bursty cuts each key's rows into
/// runs of about 20; two halves has half of the keys only in the first half of the stream.
Dataset in_order(const Dataset& data, std::string_view order);

}  // namespace subsum::study
