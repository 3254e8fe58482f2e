#pragma once

#include "objects.h"
#include "subsum/snapshot.h"
#include "subsum/store.h"

namespace subsum::postgres {

inline Snapshot snapshot_for(const CoreQuestion& question) {
  return Snapshot(
      from_bytes(view(question.sketch)),
      question.at != nullptr ? std::optional(Time(Duration(*question.at))) : std::nullopt);
}

}  // namespace subsum::postgres
