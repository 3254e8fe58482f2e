#pragma once

#include <vector>

#include "followed_files.h"
#include "http_server.h"
#include "subsum/table.h"

namespace subsum::cli {

/// Answers the page's requests: for its own files, and for results.
class Answers {
 public:
  /// It borrows the files.
  Answers(FollowedFiles& files, std::vector<Table> tables, double confidence)
      : files_(files), tables_(std::move(tables)), confidence_(confidence) {}

  /// A failure is a response too, whose body is the message.
  Response operator()(const Request& request) const;

 private:
  [[nodiscard]] Response answer(const Request& request) const;

  FollowedFiles& files_;
  std::vector<Table> tables_;
  double confidence_;
};

}  // namespace subsum::cli
