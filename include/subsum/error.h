#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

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

/// Text that a terminal or a log will only display. Messages, notes and keys may quote any bytes of
/// the input; here control characters and invalid UTF-8 become escapes such as \n and \x1b.
std::string printable(std::string_view text);

}  // namespace subsum
