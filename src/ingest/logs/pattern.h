#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace subsum::detail {

/// What a field of a log's line may look like. Any but kPeer may be "-". The matchers test ranges
/// of these, so their order matters.
enum class FieldShape : std::uint8_t {
  kText,
  kPhrase,     ///< Text that may hold what follows it, such as a space.
  kIdent,      ///< Text that is not empty.
  kUser,       ///< A phrase, if the field before it is "-".
  kHosts,      ///< Addresses or names, with commas between them.
  kPeer,       ///< Likewise, but never "-".
  kAddresses,  ///< Likewise, but no names.
  kEndpoint,   ///< An address and a port.
  kCount,      ///< Digits.
  kNumber,
  kNumbers,      ///< As nginx lists them: "0.1, 0.2 : 0.3".
  kThousandths,  ///< A number with three decimals.
  kTime,
};

/// One step from a field to the value of a column.
enum class Conversion : std::uint8_t {
  kMethod,  ///< These three are of a request's line.
  kTarget,
  kProtocol,
  kUrlPath,
  kUrlHost,
  kFirstOfList,
  kAddress,  ///< These two are of an endpoint.
  kPort,
  kTime,
  kWithDate,  ///< A time of day in UTC, after the date in the field before it.
  kDashIsZero,
  kMinusOneIsNull,
  kTotalOfList,
  kFromMilliseconds,
  kFromMicroseconds,
  kFromClock,              ///< If it has hours, minutes and seconds.
  kFromWholeMilliseconds,  ///< Unless it has a decimal point, and so is in seconds.
};

/// A log's format, compiled: every format is read by matching one of these.
struct LogPattern {
  struct Field {
    std::string before;  ///< The fixed text between it and the field before.
    std::string name;
    FieldShape shape = FieldShape::kText;
    std::size_t spaces = 0;     ///< Those inside a time.
    bool is_skippable = false;  ///< A line may lack it and still have later ones.
    char opener = 0;            ///< The quote or brace around it, if any.
    std::string stop = {};      ///< The text at which it ends. Empty for the end of the line.

    /// Its brackets show where such a time ends. Its value is checked if it is read.
    [[nodiscard]] bool is_time_in_brackets() const {
      return shape == FieldShape::kTime && stop.starts_with(']');
    }
  };

  struct Column {
    std::string name;
    std::size_t field;
    std::vector<Conversion> conversions = {};
    bool is_listed = true;  ///< If not, it is only another name for one that is.
  };

  /// Where a line's fields are. One that it lacks is a view of nothing.
  struct Match {
    std::vector<std::string_view> fields;
    std::string_view unread;       ///< What follows the last field.
    std::size_t failed_field = 0;  ///< If it did not match: the furthest that was reached.
  };

  std::string title;  ///< For messages, such as "Squid log".
  std::vector<Field> fields = {};
  std::string after = {};
  std::vector<Column> columns = {};

  std::size_t required = SIZE_MAX;  ///< A line may end after this many fields.
  char separator = ' ';
  bool is_open = false;    ///< Other fields may follow.
  bool is_padded = false;  ///< A space stands for several.
  bool has_escapes = true;
  bool has_raw_quotes = false;  ///< Quotes inside a field are not escaped, and "-" may have none.
  bool may_quote_any = false;
  std::vector<std::string> comments = {};  ///< How the lines start that are no rows.

  /// If the format comes from a header: text that is in every such header, and seldom elsewhere.
  std::string header_mark = {};

  /// Matches the first `count` fields, of which those that are left out must be skippable.
  bool match(std::string_view line, Match& match, std::size_t count = SIZE_MAX) const;

  [[nodiscard]] std::vector<std::string> listed_columns() const;
  [[nodiscard]] std::vector<std::string> all_columns() const;
};

bool has_shape(std::string_view text, FieldShape shape);

/// Whether text has the characters of an IPv4 or IPv6 address, with any port.
bool is_like_address(std::string_view text);

}  // namespace subsum::detail
