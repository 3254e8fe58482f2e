#include "columns.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace subsum::duckdb {
namespace {

using client::Column;
using Fill = ColumnType::Fill;

void as_it_is(const void* data, idx_t /*rows*/, Column& column) { column.buffers.push_back(data); }

// The data of a NULL is not defined, so it is never converted.
template <typename From, typename Convert>
Fill converted(Convert convert) {
  return [convert](const void* data, idx_t rows, Column& column) {
    auto* const values = column.add_buffer<decltype(convert(From()))>(rows);
    for (idx_t row = 0; row < rows; ++row) {
      if (is_valid(column.buffers[0], row))
        values[row] = convert(static_cast<const From*>(data)[row]);
    }
  };
}

// A short string is laid out as Arrow's view is. Each long one becomes a buffer of its own.
void as_views(const void* data, idx_t rows, Column& column) {
  const auto* const texts = static_cast<const duckdb_string_t*>(data);
  const auto is_long = [](const duckdb_string_t& text) { return text.value.inlined.length > 12; };
  std::vector<std::int64_t> sizes;
  if (std::none_of(texts, texts + rows, is_long)) {
    column.buffers.push_back(data);
  } else {
    auto* const views = column.add_buffer<std::array<std::int32_t, 4>>(rows);
    std::memcpy(views, data, rows * sizeof *views);
    sizes.reserve(rows);
    column.buffers.reserve(rows + 3);
    for (idx_t row = 0; row < rows; ++row) {
      if (!is_long(texts[row]) || !is_valid(column.buffers[0], row)) continue;
      views[row][2] = static_cast<std::int32_t>(sizes.size());
      views[row][3] = 0;
      sizes.push_back(texts[row].value.pointer.length);
      column.buffers.push_back(texts[row].value.pointer.ptr);
    }
  }
  std::ranges::copy(sizes, column.add_buffer<std::int64_t>(sizes.size()));
}

// Fills a large_utf8 column with the text of each row.
template <typename TextAt>
void fill_texts(idx_t rows, Column& column, TextAt text_at) {
  auto* const offsets = column.add_buffer<std::int64_t>(rows + 1);
  std::string texts;
  for (idx_t row = 0; row < rows; ++row) {
    if (is_valid(column.buffers[0], row)) texts += text_at(row);
    offsets[row + 1] = std::ssize(texts);
  }
  std::ranges::copy(texts, column.add_buffer<char>(texts.size()));
}

// For types that Arrow lacks: as DuckDB prints them.
template <typename From>
Fill printed(duckdb_value (*value_of)(const From&)) {
  return [value_of](const void* data, idx_t rows, Column& column) {
    fill_texts(rows, column, [&](idx_t row) {
      return take_text(duckdb_get_varchar(Value(value_of(static_cast<const From*>(data)[row]))));
    });
  };
}

duckdb_value time_with_zone(const duckdb_time_tz& time) {
  return duckdb_create_time_tz_value(time);
}

duckdb_value bits(const duckdb_string_t& stored) {
  std::string bytes(text_of(stored));
  return duckdb_create_bit({reinterpret_cast<std::uint8_t*>(bytes.data()), bytes.size()});
}

// It is stored as a header of three bytes and then the magnitude, all inverted if it is negative.
duckdb_value big_number(const duckdb_string_t& stored) {
  const std::string_view bytes = text_of(stored);
  const bool is_negative = (bytes[0] & 0x80) == 0;
  std::vector<std::uint8_t> magnitude(bytes.begin() + 3, bytes.end());
  for (std::uint8_t& byte : magnitude) byte = static_cast<std::uint8_t>(is_negative ? ~byte : byte);
  return duckdb_create_bignum({magnitude.data(), magnitude.size(), is_negative});
}

// DuckDB flips the top bit, so that UUIDs sort as their text does.
std::array<std::uint64_t, 2> uuid_bytes(duckdb_uhugeint stored) {
  return {__builtin_bswap64(stored.upper ^ std::uint64_t{1} << 63),
          __builtin_bswap64(stored.lower)};
}

client::Interval arrow_interval(duckdb_interval interval) {
  return client::Interval::of(interval.months, interval.days, interval.micros);
}

std::int64_t finite_nanoseconds(std::int64_t time) {
  if (time == INT64_MAX || time == -INT64_MAX)
    throw std::runtime_error("an infinite TIMESTAMP_NS cannot be a key; cast it to TIMESTAMP");
  return time;
}

Fill describe_decimal(const Type& type, client::Field& field) {
  const duckdb_type stored = duckdb_decimal_internal_type(type);
  field.format = "d:" + std::to_string(duckdb_decimal_width(type)) + "," +
                 std::to_string(duckdb_decimal_scale(type)) +
                 (stored == DUCKDB_TYPE_HUGEINT  ? ",128"
                  : stored == DUCKDB_TYPE_BIGINT ? ",64"
                                                 : ",32");
  if (stored != DUCKDB_TYPE_SMALLINT) return as_it_is;
  return converted<std::int16_t>([](std::int32_t digits) { return digits; });
}

Fill describe_enum(const Type& type, client::Field& field) {
  const duckdb_type stored = duckdb_enum_internal_type(type);
  field.format = stored == DUCKDB_TYPE_UTINYINT ? "C" : stored == DUCKDB_TYPE_USMALLINT ? "S" : "I";
  field.dictionary = std::make_unique<client::Field>();
  field.dictionary->format = "U";
  const auto words = std::make_shared<Column>();
  words->length = duckdb_enum_dictionary_size(type);
  fill_texts(duckdb_enum_dictionary_size(type), *words,
             [&](idx_t word) { return take_text(duckdb_enum_dictionary_value(type, word)); });
  return [words, described = words->describe()](const void* data, idx_t /*rows*/, Column& column) {
    column.buffers.push_back(data);
    column.dictionary = {words, described};
  };
}

Fill describe_scalar(const Type& type, client::Field& field) {
  const auto as = [&](const char* format, Fill fill = as_it_is, const char* extension = "") {
    field.format = format;
    field.extension = extension;
    return fill;
  };
  // clang-format off
  switch (type.id()) {
    case DUCKDB_TYPE_BOOLEAN: return as("c", as_it_is, "arrow.bool8");
    case DUCKDB_TYPE_TINYINT: return as("c");
    case DUCKDB_TYPE_SMALLINT: return as("s");
    case DUCKDB_TYPE_SQLNULL:  // It is stored as an integer.
    case DUCKDB_TYPE_INTEGER: return as("i");
    case DUCKDB_TYPE_BIGINT: return as("l");
    case DUCKDB_TYPE_UTINYINT: return as("C");
    case DUCKDB_TYPE_USMALLINT: return as("S");
    case DUCKDB_TYPE_UINTEGER: return as("I");
    case DUCKDB_TYPE_UBIGINT: return as("L");
    case DUCKDB_TYPE_HUGEINT: return as("d:38,0");
    case DUCKDB_TYPE_UHUGEINT:
      return as("d:39,0,256", converted<duckdb_uhugeint>([](duckdb_uhugeint number) {
        return std::array<std::uint64_t, 4>{number.lower, number.upper};
      }));
    case DUCKDB_TYPE_BIGNUM: return as("U", printed(big_number));
    case DUCKDB_TYPE_FLOAT: return as("f");
    case DUCKDB_TYPE_DOUBLE: return as("g");
    case DUCKDB_TYPE_DECIMAL: return describe_decimal(type, field);
    case DUCKDB_TYPE_VARCHAR: return as("vu", as_views);
    case DUCKDB_TYPE_GEOMETRY:
    case DUCKDB_TYPE_BLOB: return as("vz", as_views);
    case DUCKDB_TYPE_BIT: return as("U", printed(bits));
    case DUCKDB_TYPE_ENUM: return describe_enum(type, field);
    case DUCKDB_TYPE_UUID: return as("w:16", converted<duckdb_uhugeint>(uuid_bytes), "arrow.uuid");
    case DUCKDB_TYPE_DATE: return as("tdD");
    case DUCKDB_TYPE_TIME: return as("ttu");
    case DUCKDB_TYPE_TIME_NS: return as("ttn");
    case DUCKDB_TYPE_TIME_TZ: return as("U", printed(time_with_zone));
    case DUCKDB_TYPE_TIMESTAMP_S: return as("tss:");
    case DUCKDB_TYPE_TIMESTAMP_MS: return as("tsm:");
    case DUCKDB_TYPE_TIMESTAMP: return as("tsu:");
    case DUCKDB_TYPE_TIMESTAMP_NS: return as("tsn:", converted<std::int64_t>(finite_nanoseconds));
    case DUCKDB_TYPE_TIMESTAMP_TZ: return as("tsu:UTC");
    case DUCKDB_TYPE_TIMESTAMP_TZ_NS:
      return as("tsn:UTC", converted<std::int64_t>(finite_nanoseconds));
    case DUCKDB_TYPE_INTERVAL: return as("tin", converted<duckdb_interval>(arrow_interval));
    default: break;
  }
  // clang-format on
  throw std::runtime_error(
      "the field '" + field.name +
      "' is a list or has another type without a single value; cast it to VARCHAR");
}

}  // namespace

ColumnType::ColumnType(const Type& type, client::Field& field) {
  if (type.id() != DUCKDB_TYPE_STRUCT) {
    fill_ = describe_scalar(type, field);
    return;
  }
  field.format = "+s";
  for (idx_t place = 0; place < duckdb_struct_type_child_count(type); ++place) {
    client::Field& child = field.children.emplace_back();
    child.name = take_text(duckdb_struct_type_child_name(type, place));
    if (child.name.empty())
      throw std::runtime_error("a struct's fields need names, as in {country: country}");
    children_.emplace_back(Type(duckdb_struct_type_child_type(type, place)), child);
  }
}

Column ColumnType::column(duckdb_vector vector, idx_t rows) const {
  Column made;
  made.length = static_cast<std::int64_t>(rows);
  made.buffers = {duckdb_vector_get_validity(vector)};
  if (fill_) fill_(duckdb_vector_get_data(vector), rows, made);
  for (idx_t place = 0; place < children_.size(); ++place)
    made.children.push_back(
        children_[place].column(duckdb_struct_vector_get_child(vector, place), rows));
  return made;
}

}  // namespace subsum::duckdb
