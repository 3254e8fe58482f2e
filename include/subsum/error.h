#pragma once

#include <stdexcept>

namespace subsum {

/// Every failure that subsum reports. The message names the cause and the place.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The call itself is wrong, whatever the data: a bad option, an unknown column, refused SQL.
class UsageError : public Error {
 public:
  using Error::Error;
};

}  // namespace subsum
