#include "ingest/arrow/batches.h"

#include <fmt/format.h>

#include <cmath>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "ingest/arrow/values.h"
#include "ingest/rows/columns.h"
#include "sketch/state/contents.h"

namespace subsum::detail {
namespace {

// Large batches are cut up, so that one table can keep several threads busy.
constexpr std::int64_t kPieceRows = 32768;

bool is_struct(const ArrowSchema& schema) { return std::string_view(schema.format) == "+s"; }

void list_fields(const ArrowSchema& parent, const std::string& prefix, const FieldPath& path,
                 ArrowColumns& columns) {
  for (std::int64_t child = 0; child < parent.n_children; ++child) {
    const ArrowSchema& field = *parent.children[child];
    const std::string name = prefix + (field.name == nullptr ? "" : field.name);
    FieldPath longer = path;
    longer.push_back(child);
    if (is_struct(field)) {
      list_fields(field, name + ".", longer, columns);
    } else {
      columns.names.push_back(name);
      columns.paths.push_back(std::move(longer));
      const auto type = ArrowType::of(field.dictionary != nullptr ? *field.dictionary : field);
      if (!type) columns.unreadable.push_back(name);
      if (type && type->is_real()) columns.types.reals.push_back(name);
      if (type && type->is_single()) columns.types.singles.push_back(name);
    }
  }
}

void check(ArrowArrayStream& stream, int status, const std::string& name) {
  if (status == 0) return;
  const char* message = stream.get_last_error(&stream);
  throw Error(fmt::format("cannot read {}: {}", name,
                          message == nullptr ? "the Arrow stream failed" : message));
}

class ArrowField {
 public:
  ArrowField(const ArrowSchema& record, FieldPath path, std::string_view name,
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
            fmt::format("{}: column {} has the extension type {}; cast it to text or a number",
                        input, excerpt(name), excerpt(extension_of(*schema))));
      throw UsageError(fmt::format(
          "{}: column {} has {} (Arrow format {}), which cannot be {}", input, excerpt(name),
          format.starts_with('+') ? "a list, map or other nested type" : "a type", excerpt(format),
          is_metric ? "summed or used as a number" : "a key"));
    }
  }

  [[nodiscard]] const ArrowType& type() const { return *type_; }

  // Calls `take(row, array, position)` for each of `count` rows that has a value, and sets `nulls`.
  // First it offers them all to `take_all(array, position)`, which returns true if that was enough.
  template <typename TakeAll, typename Take>
  void read(const ArrowArray& batch, std::int64_t first, std::size_t count, std::uint8_t* nulls,
            TakeAll take_all, Take take) const {
    std::fill_n(nulls, count, type_->is_null() ? 1 : 0);
    if (type_->is_null()) return;
    const ArrowArray* array = &batch;
    for (std::size_t depth = 0;; array = array->children[path_[depth++]]) {
      first += array->offset;
      for (std::size_t row = 0; array->null_count != 0 && row < count; ++row) {
        if (!is_valid(*array, first + static_cast<std::int64_t>(row))) nulls[row] = 1;
      }
      if (depth == path_.size()) break;
    }
    if (!index_ && take_all(*array, first)) return;
    for (std::size_t row = 0; row < count; ++row) {
      if (nulls[row] != 0) continue;
      std::int64_t position = first + static_cast<std::int64_t>(row);
      if (!index_) {
        take(row, *array, position);
        continue;
      }
      const ArrowArray& dictionary = *array->dictionary;
      position = index_->integer(*array, position);
      if (position < 0 || position >= dictionary.length)
        throw Error("an Arrow dictionary index is out of range");
      if (is_valid(dictionary, position + dictionary.offset)) {
        take(row, dictionary, position + dictionary.offset);
      } else {
        nulls[row] = 1;
      }
    }
  }

 private:
  FieldPath path_;
  std::optional<ArrowType> index_;
  std::optional<ArrowType> type_;
};

struct ArrowPlan {
  std::string name;
  std::vector<ArrowField> texts;
  std::vector<ArrowField> numbers;

  void decode(const ArrowArray& batch, std::int64_t first, std::size_t count, Rows& rows) const {
    for (std::size_t column = 0; column < texts.size(); ++column) {
      const ArrowType& type = texts[column].type();
      std::string_view* values = rows.texts[column].values.data();
      texts[column].read(
          batch, first, count, rows.texts[column].nulls.data(),
          [&](const ArrowArray& array, std::int64_t position) {
            return type.copy_texts(array, position, {values, count});
          },
          [&](std::size_t row, const ArrowArray& array, std::int64_t position) {
            values[row] = type.text(array, position, rows.arena);
          });
    }
    for (std::size_t column = 0; column < numbers.size(); ++column) {
      const ArrowType& type = numbers[column].type();
      auto& out = rows.numbers[column];
      numbers[column].read(
          batch, first, count, out.nulls.data(),
          [&](const ArrowArray& array, std::int64_t position) {
            const std::span values(out.values.data(), count);
            return type.copy_numbers(array, position, values) && all_in_range(values);
          },
          [&](std::size_t row, const ArrowArray& array, std::int64_t position) {
            if (type.is_text())
              return rows.set_number(column, row, type.text(array, position, rows.arena),
                                     DecimalMark::kLikelyPoint);
            out.values[row] = type.number(array, position);
            // What is out of range gets the same verdict as its text would.
            if (!(std::abs(out.values[row]) <= kMaxMagnitude))
              rows.set_number(column, row, spell_real(out.values[row]), DecimalMark::kPoint);
          });
    }
  }
};

class ArrowSource : public Source {
 public:
  ArrowSource(Owned<ArrowArrayStream> stream, const std::string& name, const InputColumns& wanted,
              std::int64_t first_row)
      : stream_(std::make_shared<Owned<ArrowArrayStream>>(std::move(stream))), row_(first_row) {
    const Owned<ArrowSchema> schema = schema_of(*stream_, name);
    const ArrowColumns columns(schema);
    plan_->name = name;
    for (const bool is_metric : {false, true}) {
      for (const std::size_t column :
           locate_columns(is_metric ? wanted.numbers : wanted.texts, columns.names, name)) {
        (is_metric ? plan_->numbers : plan_->texts)
            .emplace_back(schema, columns.paths[column], columns.names[column], name, is_metric);
      }
    }
  }

  Piece next() override {
    while (!ended_ && (!batch_ || used_ == batch_->array.length)) {
      batch_ = std::make_shared<HeldBatch>(HeldBatch{stream_, {}});
      used_ = 0;
      check(*stream_, stream_->get_next(stream_.get(), &batch_->array), plan_->name);
      ended_ = batch_->array.release == nullptr;
    }
    if (ended_) return {};
    const std::int64_t begin = used_;
    const std::int64_t first_row = row_;
    used_ = std::min(batch_->array.length, begin + kPieceRows);
    row_ += used_ - begin;
    return [plan = plan_, batch = batch_, begin, end = used_, first_row](Rows& rows) {
      for (std::int64_t first = begin; first < end; first += std::int64_t{Rows::kCapacity}) {
        const auto count = std::min(Rows::kCapacity, static_cast<std::size_t>(end - first));
        plan->decode(batch->array, first, count, rows);
        rows.flush(count, [&](std::size_t row) {
          return fmt::format("{}, row {}", plan->name,
                             first_row + first - begin + static_cast<std::int64_t>(row));
        });
      }
    };
  }

  [[nodiscard]] bool ended() const override { return ended_; }

 private:
  // Some producers' batches borrow from their stream, though they should not.
  struct HeldBatch {
    std::shared_ptr<Owned<ArrowArrayStream>> stream;
    Owned<ArrowArray> array;
  };

  std::shared_ptr<Owned<ArrowArrayStream>> stream_;
  std::shared_ptr<ArrowPlan> plan_ = std::make_shared<ArrowPlan>();
  std::shared_ptr<HeldBatch> batch_;
  std::int64_t used_ = 0;
  std::int64_t row_;
  bool ended_ = false;
};

}  // namespace

ArrowColumns::ArrowColumns(const ArrowSchema& record) {
  if (!is_struct(record))
    throw UsageError("the Arrow stream holds one unnamed column, not a table");
  list_fields(record, "", {}, *this);
}

Owned<ArrowSchema> schema_of(ArrowArrayStream& stream, const std::string& name) {
  Owned<ArrowSchema> schema;
  check(stream, stream.get_schema(&stream, &schema), name);
  return schema;
}

std::unique_ptr<Source> arrow_source(Owned<ArrowArrayStream> stream, const std::string& name,
                                     const InputColumns& wanted, std::int64_t first_row) {
  return std::make_unique<ArrowSource>(std::move(stream), name, wanted, first_row);
}

}  // namespace subsum::detail
