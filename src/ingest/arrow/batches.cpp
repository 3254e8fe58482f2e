#include "ingest/arrow/batches.h"

#include <fmt/format.h>

#include "ingest/arrow/field.h"
#include "ingest/rows/columns.h"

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

struct ArrowPlan {
  std::string name;
  std::vector<ArrowField> texts;
  std::vector<ArrowField> numbers;

  // Messages call the row `begin` of the batch `first_row`.
  void decode(const ArrowArray& batch, std::int64_t begin, std::int64_t end, std::int64_t first_row,
              Rows& rows) const {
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
      rows.flush(count, [&](std::size_t row) {
        return fmt::format("{}, row {}", name,
                           first_row + first - begin + static_cast<std::int64_t>(row));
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
      plan->decode(batch->array, begin, end, first_row, rows);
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
