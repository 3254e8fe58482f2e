#include "arrow_export.h"

#include <simdjson.h>
#include <strings.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "subsum/error.h"
#include "subsum/time.h"

namespace subsum::c {
namespace {

using Cells = std::vector<const Cell*>;

struct Buffers {
  std::string format;
  std::vector<std::vector<char>> data = {};  // Those after the validity.
};

bool is_null(const Cell* cell) { return std::holds_alternative<std::monostate>(*cell); }

template <typename T>
void append(std::vector<char>& buffer, T value) {
  const auto* bytes = reinterpret_cast<const char*>(&value);
  buffer.insert(buffer.end(), bytes, bytes + sizeof value);
}

template <typename IsSet>
std::vector<char> bits_of(std::size_t count, IsSet is_set) {
  std::vector<char> bits((count + 7) / 8);
  for (std::size_t row = 0; row < count; ++row)
    bits[row / 8] = static_cast<char>(bits[row / 8] | (is_set(row) ? 1 << row % 8 : 0));
  return bits;
}

// Empty unless `convert` gives a value for every cell that is not NULL.
template <typename Convert>
std::optional<Buffers> converted(const char* format, const Cells& cells, Convert convert) {
  Buffers column{format, {{}}};
  for (const Cell* cell : cells) {
    const auto value = is_null(cell) ? 0 : convert(*cell);
    if (!value) return std::nullopt;
    append(column.data.front(), *value);
  }
  return column;
}

std::optional<std::int64_t> as_integer(const Cell& cell) {
  const auto* integer = std::get_if<std::int64_t>(&cell);
  return integer != nullptr ? std::optional(*integer) : std::nullopt;
}

std::optional<double> as_rounded_real(const Cell& cell) {
  if (const auto integer = as_integer(cell)) return static_cast<double>(*integer);
  const auto* real = std::get_if<double>(&cell);
  return real != nullptr ? std::optional(*real) : std::nullopt;
}

// Empty for an integer that a double would round, since two keys must not become one.
std::optional<double> as_real(const Cell& cell) {
  const auto real = as_rounded_real(cell);
  return as_integer(cell) && std::abs(*real) >= 0x1p53 ? std::nullopt : real;
}

std::optional<char> as_truth(const Cell& cell) {
  const std::string text = to_text(cell, Result::Column::Role::kValue);
  const auto is = [&](const char* word) { return strcasecmp(text.c_str(), word) == 0; };
  if (is("true") || is("t") || is("1")) return 1;
  if (is("false") || is("f") || is("0")) return 0;
  return std::nullopt;
}

// ISO text that starts with a whole date and has nothing finer than microseconds.
std::optional<Time> as_time(const Cell& cell) {
  const auto* text = std::get_if<std::string>(&cell);
  if (text == nullptr || text->size() < 10 || (*text)[4] != '-') return std::nullopt;
  if (const std::size_t point = text->find('.');
      point != std::string::npos &&
      std::min(text->find_first_not_of("0123456789", point + 1), text->size()) > point + 7)
    return std::nullopt;
  try {
    return parse_time(*text);
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::optional<std::int32_t> as_days(const Cell& cell) {
  const auto time = as_time(cell);
  if (!time || std::get<std::string>(cell).size() != 10) return std::nullopt;
  return std::chrono::floor<std::chrono::days>(*time).time_since_epoch().count();
}

template <bool kHasZone>
std::optional<std::int64_t> as_microseconds(const Cell& cell) {
  const auto time = as_time(cell);
  if (!time ||
      (std::get<std::string>(cell).find_first_of("Z+-", 10) != std::string::npos) != kHasZone)
    return std::nullopt;
  return time->time_since_epoch().count();
}

std::optional<Buffers> as_booleans(const Cells& cells) {
  const auto bytes = converted("", cells, as_truth);
  if (!bytes) return std::nullopt;
  return Buffers{
      "b", {bits_of(cells.size(), [&](std::size_t row) { return bytes->data.front()[row] != 0; })}};
}

Buffers as_texts(const Cells& cells) {
  Buffers column{"U", {{}, {}}};
  std::vector<char>& bytes = column.data[1];
  append(column.data[0], std::int64_t{0});
  for (const Cell* cell : cells) {
    const std::string text = to_text(*cell, Result::Column::Role::kValue);
    if (!simdjson::validate_utf8(text)) column.format = "Z";
    bytes.insert(bytes.end(), text.begin(), text.end());
    append(column.data[0], std::int64_t{std::ssize(bytes)});
  }
  return column;
}

// The column's own type, if every cell fits it. Keys may hold words among their numbers or times.
std::optional<Buffers> as_declared(const Result::Column& column, const Cells& cells) {
  using Type = Result::Column::Type;
  if (column.role != Result::Column::Role::kValue) return converted("g", cells, as_rounded_real);
  if (column.type == Type::kText) return std::nullopt;
  if (column.type == Type::kBoolean) return as_booleans(cells);
  if (column.type == Type::kDate) return converted("tdD", cells, as_days);
  if (column.type == Type::kTimestamp) {
    auto instants = converted("tsu:UTC", cells, as_microseconds<true>);
    return instants ? instants : converted("tsu:", cells, as_microseconds<false>);
  }
  if (column.type == Type::kUnknown && std::ranges::all_of(cells, is_null)) return std::nullopt;
  auto integers = column.type == Type::kReal ? std::nullopt : converted("l", cells, as_integer);
  return integers ? integers : converted("g", cells, as_real);
}

// What a schema or an array points to. A consumer may move a child out, so each has its own.
template <typename Structure>
struct Storage {
  ~Storage() {
    for (Structure& child : children) {
      if (child.release != nullptr) child.release(&child);
    }
  }

  std::string format;
  std::string name;
  std::vector<std::vector<char>> data;
  std::vector<const void*> buffers;
  std::vector<Structure> children;
  std::vector<Structure*> pointers;
};

template <typename Structure>
Structure owning(std::unique_ptr<Storage<Structure>>& storage) {
  for (Structure& child : storage->children) storage->pointers.push_back(&child);
  Structure made{};
  made.n_children = std::ssize(storage->children);
  made.children = storage->pointers.data();
  made.private_data = storage.get();
  made.release = [](Structure* released) {
    delete static_cast<Storage<Structure>*>(released->private_data);
    released->release = nullptr;
  };
  return made;
}

ArrowSchema schema_from(std::unique_ptr<Storage<ArrowSchema>> storage) {
  ArrowSchema schema = owning(storage);
  schema.flags = ARROW_FLAG_NULLABLE;
  schema.format = storage->format.c_str();
  schema.name = storage.release()->name.c_str();
  return schema;
}

ArrowArray array_from(std::unique_ptr<Storage<ArrowArray>> storage, std::int64_t rows,
                      std::int64_t nulls) {
  for (std::vector<char>& buffer : storage->data) {
    buffer.reserve(1);  // So that it is not NULL.
    storage->buffers.push_back(buffer.data());
  }
  ArrowArray array = owning(storage);
  array.length = rows;
  array.null_count = nulls;
  array.n_buffers = std::ssize(storage->buffers);
  array.buffers = storage.release()->buffers.data();
  return array;
}

}  // namespace

void export_arrow(const Result& result, ArrowSchema& schema, ArrowArray& rows) {
  auto fields = std::make_unique<Storage<ArrowSchema>>();
  auto arrays = std::make_unique<Storage<ArrowArray>>();
  fields->format = "+s";
  fields->children.resize(result.columns.size());
  arrays->children.resize(result.columns.size());
  arrays->buffers = {nullptr};
  for (std::size_t place = 0; place < result.columns.size(); ++place) {
    Cells cells;
    for (const auto& row : result.rows) cells.push_back(&row[place]);
    auto column = as_declared(result.columns[place], cells);
    if (!column) column = as_texts(cells);

    auto field = std::make_unique<Storage<ArrowSchema>>();
    field->format = column->format;
    field->name = printable(result.columns[place].name);
    fields->children[place] = schema_from(std::move(field));

    auto array = std::make_unique<Storage<ArrowArray>>();
    array->data = std::move(column->data);
    array->data.insert(array->data.begin(), bits_of(cells.size(), [&](std::size_t row) {
                         return !is_null(cells[row]);
                       }));
    arrays->children[place] =
        array_from(std::move(array), std::ssize(cells), std::ranges::count_if(cells, is_null));
  }
  fields->pointers.reserve(result.columns.size());  // So that the last step cannot fail.
  rows = array_from(std::move(arrays), std::ssize(result.rows), 0);
  schema = schema_from(std::move(fields));
}

}  // namespace subsum::c
