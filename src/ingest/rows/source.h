#pragma once

#include <functional>

#include "ingest/rows/rows.h"

namespace subsum::detail {

/// Decodes one piece of the input into rows. It owns what it needs, and may run on any thread.
using Piece = std::function<void(Rows&)>;

/// Input cut into pieces. Cutting is serial and cheap; decoding is parallel. Between pauses the
/// cuts depend only on the content, never on how it arrives, so that a build can be repeated.
class Source {
 public:
  virtual ~Source() = default;

  /// The next piece, or an empty function at the end or a pause. Called by one thread at a time.
  virtual Piece next() = 0;

  /// After an empty piece: true if the input has ended, false if it was only paused.
  [[nodiscard]] virtual bool ended() const = 0;
};

}  // namespace subsum::detail
