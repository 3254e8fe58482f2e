#include "ingest/arrow/field.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sketch/state/contents.h"

namespace subsum::detail {
namespace {

// A larger dictionary costs more to prepare for each batch than its rows would save.
constexpr std::int64_t kSmallDictionary = 4096;

// The mark that the user gave may be meant for other files of the same input.
DecimalMark mark_of(std::string_view number, std::optional<DecimalMark> given) {
  return given && read_number(number, *given).status == ParsedNumber::kValid
             ? *given
             : DecimalMark::kLikelyPoint;
}

}  // namespace

ArrowField::ArrowField(const ArrowSchema& record, FieldPath path, std::string_view name,
                       const std::string& input, bool is_metric)
    : path_(std::move(path)) {
  const ArrowSchema* schema = &record;
  for (const std::int64_t child : path_) schema = schema->children[child];
  if (schema->dictionary != nullptr) {
    index_ = ArrowType::of(*schema);
    schema = schema->dictionary;
  }
  if (schema->dictionary == nullptr) type_ = ArrowType::of(*schema);
  if (!type_ || (is_metric && !type_->is_number() && !type_->is_text())) {
    const std::string_view format = schema->format;
    if (!type_ && !extension_of(*schema).empty())
      throw UsageError(
          fmt::format("{}: column {} has the extension type {}; cast it to text or a number", input,
                      excerpt(name), excerpt(extension_of(*schema))));
    if (type_) {
      throw UsageError(fmt::format(
          "{}: column {} has times, intervals or UUIDs, which cannot be summed or used as a number",
          input, excerpt(name)));
    }
    throw UsageError(fmt::format(
        "{}: column {} has {} (Arrow format {}), which cannot be {}", input, excerpt(name),
        format.starts_with('+') ? "a list, map or other nested type" : "a type", excerpt(format),
        is_metric ? "summed or used as a number" : "a key"));
  }
}

const ArrowArray& ArrowField::leaf_of(const ArrowArray& batch) const {
  const ArrowArray* array = &batch;
  for (const std::int64_t child : path_) array = array->children[child];
  return *array;
}

void ArrowField::locate(const ArrowArray& batch, std::int64_t first, std::size_t count,
                        std::uint8_t* nulls, Run& run) const {
  run.has_nulls = type_->is_null();
  std::fill_n(nulls, count, run.has_nulls ? 1 : 0);
  const auto mark_nulls = [&](const ArrowArray& array, auto position_of) {
    if (array.null_count == 0 || type_->is_null()) return;
    run.has_nulls = true;
    const auto* const bitmap = static_cast<const std::uint8_t*>(array.buffers[0]);
    for (std::size_t row = 0; bitmap != nullptr && row < count; ++row) {
      const auto position = static_cast<std::uint64_t>(position_of(row));
      nulls[row] |= static_cast<std::uint8_t>(~bitmap[position / 8] >> position % 8 & 1);
    }
  };
  const ArrowArray* array = &batch;
  for (std::size_t depth = 0;; array = array->children[path_[depth++]]) {
    first += array->offset;
    mark_nulls(*array, [&](std::size_t row) { return first + static_cast<std::int64_t>(row); });
    if (depth == path_.size()) break;
  }
  run.values = index_ ? array->dictionary : array;
  run.first = first;
  if (!index_) return;

  const std::span positions = std::span(run.positions).first(count);
  index_->copy_integers(*array, first, positions);
  const std::int64_t offset = run.values->offset;
  const auto last = static_cast<std::uint64_t>(run.values->length - 1);
  std::uint64_t signs = 0;  // An index out of range sets its highest bit.
  for (std::size_t row = 0; run.has_nulls && row < count; ++row)
    positions[row] &= std::int64_t{nulls[row]} - 1;
  for (std::int64_t& position : positions) {
    const auto index = static_cast<std::uint64_t>(position);
    signs |= index | (last - index);
    position = static_cast<std::int64_t>(index + static_cast<std::uint64_t>(offset));
  }
  // Only NULLs can do without a dictionary.
  if (run.values->length == 0 && std::count(nulls, nulls + count, 0) == 0) return;
  if (signs >> 63 != 0) throw Error("an Arrow dictionary index is out of range");
  mark_nulls(*run.values, [&](std::size_t row) { return positions[row]; });
}

std::string_view ArrowField::spelled_entry(const ArrowArray& dictionary, std::int64_t position) {
  if (!arena_) {
    arena_ = std::make_shared<TextArena>();
    spellings_.resize(static_cast<std::size_t>(dictionary.length));
  }
  std::string_view& text = spellings_[static_cast<std::size_t>(position - dictionary.offset)];
  if (text.data() == nullptr) text = type_->text(dictionary, position, *arena_);
  return text;
}

bool ArrowField::read_times(const Run& run, std::size_t count, Rows& rows,
                            std::size_t column) const {
  if (!type_->is_time()) return false;
  std::vector<Time> times(count);
  const std::uint8_t* const nulls = rows.texts[column].nulls.data();
  for (std::size_t row = 0; row < count; ++row) {
    if (nulls[row] != 0) continue;
    const auto time = type_->time(*run.values, position_in(run, row), rows.wanted.zone);
    if (!time) return false;  // It is then spelled, and refused as its text would be.
    times[row] = *time;
  }
  rows.times[column] = std::move(times);
  return true;
}

void ArrowField::read_ids(const Run& run, std::size_t count, Rows& rows, std::size_t column) {
  const ArrowArray& dictionary = *run.values;
  const auto null_id = static_cast<std::uint32_t>(dictionary.length);
  if (!entries_) {
    std::vector<std::string_view> texts(null_id + 1);
    std::vector<std::uint8_t> are_null(texts.size(), 1);
    for (std::uint32_t id = 0; id < null_id; ++id) {
      if (!is_present(dictionary, dictionary.offset + id)) continue;
      texts[id] = spelled_entry(dictionary, dictionary.offset + id);
      are_null[id] = 0;
    }
    const KeyColumn entries{std::span<const std::string_view>(texts), are_null};
    entries_ = coder_.code({&entries, 1}, 0, texts.size()).front();
  }
  const std::uint8_t* const nulls = rows.texts[column].nulls.data();
  std::vector<std::uint32_t> ids(count);
  for (std::size_t row = 0; row < count; ++row)
    ids[row] = nulls[row] != 0 ? null_id
                               : static_cast<std::uint32_t>(run.positions[row] - dictionary.offset);
  rows.ids[column] = {*entries_, std::move(ids)};
}

void ArrowField::read_texts(const ArrowArray& batch, std::int64_t first, std::size_t count,
                            Rows& rows, std::size_t column) {
  auto& [values, nulls] = rows.texts[column];
  Run run;
  locate(batch, first, count, nulls.data(), run);
  const ArrowArray& array = *run.values;
  if (array.length == 0 || type_->is_null()) return;
  if (rows.takes_types) {
    if (rows.wanted.is_time(column)) {
      if (read_times(run, count, rows, column)) return;
    } else if (type_->fits_int64()) {
      std::vector<std::int64_t>& integers = rows.integers[column];
      integers.resize(count);
      return index_ ? type_->gather_integers(array, run.positions.data(), integers)
                    : type_->copy_integers(array, run.first, integers);
    }
  }
  if (rows.takes_ids && index_ && !rows.wanted.is_time(column) && type_->is_text() &&
      array.length <= std::min(kSmallDictionary, batch.length / 2))
    return read_ids(run, count, rows, column);
  if (index_ ? type_->gather_texts(array, run.positions.data(), {values.data(), count})
             : type_->copy_texts(array, run.first, {values.data(), count}))
    return;
  const bool remembers = index_ && array.length <= kSmallDictionary;
  for (std::size_t row = 0; row < count; ++row) {
    if (nulls[row] != 0) continue;
    const std::int64_t position = position_in(run, row);
    values[row] =
        remembers ? spelled_entry(array, position) : type_->text(array, position, rows.arena);
  }
}

void ArrowField::read_numbers(const ArrowArray& batch, std::int64_t first, std::size_t count,
                              Rows& rows, std::size_t column) const {
  const std::span values(rows.numbers[column].values.data(), count);
  std::uint8_t* const nulls = rows.numbers[column].nulls.data();
  Run run;
  locate(batch, first, count, nulls, run);
  const ArrowArray& array = *run.values;
  if (array.length == 0 || type_->is_null()) return;
  if ((index_ ? type_->gather_numbers(array, run.positions.data(), values)
              : type_->copy_numbers(array, run.first, values)) &&
      all_in_range(values))
    return;
  for (std::size_t row = 0; row < count; ++row) {
    if (nulls[row] != 0) continue;
    const std::int64_t position = position_in(run, row);
    if (type_->is_text()) {
      const std::string_view text = type_->text(array, position, rows.arena);
      rows.set_number(column, row, text, mark_of(text, rows.options().decimal_mark));
      continue;
    }
    const double number = values[row] = type_->number(array, position);
    if (is_in_range(number)) continue;
    // It gets the same verdict as its text would, but a filter may still compare it.
    rows.set_number(column, row, spell_real(number), DecimalMark::kPoint);
    if (std::isfinite(number)) rows.numbers[column].set(row, number);
  }
}

std::optional<ValueCounts> ArrowField::count_values(const ArrowArray& batch, std::int64_t first,
                                                    std::size_t count) {
  const ArrowArray* const dictionary = index_ ? leaf_of(batch).dictionary : nullptr;
  if (dictionary == nullptr ||
      dictionary->length > std::min(kSmallDictionary, static_cast<std::int64_t>(count / 4)))
    return std::nullopt;
  const std::int64_t offset = dictionary->offset;
  const std::int64_t null_index = dictionary->length;
  std::vector<std::uint32_t> tallies(static_cast<std::size_t>(null_index) + 1);
  std::vector<std::int64_t> in_order;  // Of first appearance.
  std::array<std::uint8_t, Rows::kCapacity> nulls;
  Run run;
  for (std::size_t done = 0; done < count; done += Rows::kCapacity) {
    const std::size_t own = std::min(Rows::kCapacity, count - done);
    locate(batch, first + static_cast<std::int64_t>(done), own, nulls.data(), run);
    for (std::size_t row = 0; run.has_nulls && row < own; ++row) {
      if (nulls[row] != 0) run.positions[row] = offset + null_index;
    }
    const std::span positions = std::span(run.positions).first(own);
    const auto tally = [&, counts = tallies.data()](std::int64_t position) {
      return counts[position - offset]++;
    };
    if (std::ssize(in_order) == null_index + (run.has_nulls || tallies.back() > 0 ? 1 : 0)) {
#pragma GCC unroll 4
      for (const std::int64_t position : positions) tally(position);
      continue;
    }
    for (const std::int64_t position : positions) {
      if (tally(position) == 0) in_order.push_back(position - offset);
    }
  }
  ValueCounts found;
  for (const std::int64_t index : in_order) {
    found.texts.push_back(index == null_index ? "" : spelled_entry(*dictionary, offset + index));
    found.nulls.push_back(index == null_index ? 1 : 0);
    found.counts.push_back(tallies[static_cast<std::size_t>(index)]);
  }
  return found;
}

void ArrowFields::decode(const ArrowArray& batch, std::int64_t begin, std::int64_t end, Rows& rows,
                         const std::function<Location(std::int64_t row)>& place) const {
  std::vector<ArrowField> own_texts = texts;
  if (rows.take_counts) {
    const auto counts =
        own_texts.front().count_values(batch, begin, static_cast<std::size_t>(end - begin));
    if (counts && rows.take_counts(*counts)) return;
  }
  for (std::int64_t first = begin; first < end; first += std::int64_t{Rows::kCapacity}) {
    const auto count = std::min(Rows::kCapacity, static_cast<std::size_t>(end - first));
    for (std::size_t column = 0; column < texts.size(); ++column)
      own_texts[column].read_texts(batch, first, count, rows, column);
    for (std::size_t column = 0; column < numbers.size(); ++column)
      numbers[column].read_numbers(batch, first, count, rows, column);
    rows.flush(count,
               [&](std::size_t row) { return place(first + static_cast<std::int64_t>(row)); });
  }
}

}  // namespace subsum::detail
