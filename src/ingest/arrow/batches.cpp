#include "ingest/arrow/batches.h"

#include <fmt/format.h>

#include <algorithm>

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
      if (type && type->is_number()) columns.types.numbers.push_back(name);
      if (type && !type->is_number() && !type->is_text()) columns.types.spelled.push_back(name);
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

struct NamedFields {
  std::string name;
  ArrowFields fields = {};
};

class ArrowSource : public Source {
 public:
  ArrowSource(Owned<ArrowArrayStream> stream, const std::string& name, const InputColumns& wanted,
              std::shared_ptr<Bookmark> bookmark, std::function<bool()> is_paused)
      : stream_(std::make_shared<Owned<ArrowArrayStream>>(std::move(stream))),
        bookmark_(std::move(bookmark)),
        is_paused_(std::move(is_paused)) {
    const Owned<ArrowSchema> schema = schema_of(*stream_, name);
    const ArrowColumns columns(schema);
    plan_->name = name;
    for (const bool is_metric : {false, true}) {
      for (const std::size_t column :
           locate_columns(is_metric ? wanted.numbers : wanted.texts, columns.names, name)) {
        (is_metric ? plan_->fields.numbers : plan_->fields.texts)
            .emplace_back(schema, columns.paths[column], columns.names[column], name, is_metric);
      }
    }
  }

  Piece next() override {
    while (!ended_ && (!batch_ || used_ == batch_->array.length)) {
      if (is_paused_ && is_paused_()) return {};
      batch_ = std::make_shared<HeldBatch>(HeldBatch{stream_, {}});
      used_ = 0;
      check(*stream_, stream_->get_next(stream_.get(), &batch_->array), plan_->name);
      ended_ = batch_->array.release == nullptr;
    }
    if (ended_) return {};
    // The line of the batch's first row.
    const std::uint64_t start = bookmark_->next_line - static_cast<std::uint64_t>(used_);
    used_ = std::min(batch_->array.length, used_ + kPieceRows);
    const std::uint64_t end = start + static_cast<std::uint64_t>(used_);
    const auto begin = static_cast<std::int64_t>(
        std::clamp(bookmark_->resume_at, bookmark_->next_line, end) - start);
    bookmark_->next_line = end;
    return [plan = plan_, batch = batch_, begin, used = used_, start](Rows& rows) {
      if (begin == used) return;
      plan->fields.decode(batch->array, begin, used, rows, [&](std::int64_t row) {
        const std::uint64_t line = start + static_cast<std::uint64_t>(row);
        return Location{fmt::format("{}, row {}", plan->name, line), line};
      });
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
  std::shared_ptr<NamedFields> plan_ = std::make_shared<NamedFields>();
  std::shared_ptr<HeldBatch> batch_;
  std::int64_t used_ = 0;
  std::shared_ptr<Bookmark> bookmark_;
  std::function<bool()> is_paused_;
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
                                     const InputColumns& wanted, std::shared_ptr<Bookmark> bookmark,
                                     std::function<bool()> is_paused) {
  return std::make_unique<ArrowSource>(std::move(stream), name, wanted, std::move(bookmark),
                                       std::move(is_paused));
}

}  // namespace subsum::detail
