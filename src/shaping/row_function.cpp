#include "shaping/row_function.h"

#include "sql/execute/sqlite/guarding.h"

namespace subsum::detail::sql {
namespace {

constexpr std::size_t kMostKnownBytes = 4 << 20;
constexpr std::size_t kBytesPerOutcome = 160;

template <typename T>
void append_bytes(std::string& bytes, T value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

bool is_input_column(const Expr& expr) { return expr.op == Expr::kColumn; }

// The text of a number that the reader could not read, or a null pointer.
const std::string_view* unread_at(const Expr& leaf, const RawBatch& batch, std::size_t row) {
  if (leaf.source != RowPlan::kNumber) return nullptr;
  const auto& unread = batch.unread[leaf.index];
  const auto found = std::ranges::lower_bound(unread, row, {}, &Unread::row);
  return found != unread.end() && found->row == row ? &found->text : nullptr;
}

Cell cell_at(const Expr& leaf, const RawBatch& batch, std::size_t row) {
  if (leaf.source == RowPlan::kUnit)
    return batch.is_real[leaf.index] ? Cell(1.0) : truth_cell(true);
  if (leaf.source == RowPlan::kText) {
    const auto& [values, nulls] = batch.texts[leaf.index];
    return nulls[row] != 0 ? Cell() : Cell(std::string(values[row]));
  }
  const auto& [values, nulls] = batch.numbers[leaf.index];
  if (const std::string_view* text = unread_at(leaf, batch, row)) return std::string(*text);
  if (nulls[row] != 0) return {};
  return without_point(values[row]);
}

}  // namespace

RowFunction::RowFunction(const ExprPtr& expr, Database& database, Printer& printer)
    : database_(database),
      printer_(printer),
      expr_(with_parameters(expr, is_input_column, leaves_)),
      plain_(prepare()) {}

Database::Statement RowFunction::prepare() {
  return database_.prepare("SELECT " + printer_.print(expr_));
}

Cell RowFunction::run(Arguments parameters) {
  Database::Statement& statement = Guarding::is_on() ? guarded_ : plain_;
  if (!statement) statement = prepare();
  Cell value;
  database_.run(statement, parameters, [&](Arguments cells) { value = cells[0]; });
  return value;
}

const RowFunction::Outcome& RowFunction::at(const RawBatch& batch, std::size_t row) {
  key_.clear();
  for (const ExprPtr& leaf : leaves_) {
    if (leaf->source == RowPlan::kUnit) {
      key_ += batch.is_real[leaf->index] ? 'r' : 'i';
      continue;
    }
    const bool is_text = leaf->source == RowPlan::kText;
    const std::uint8_t is_null =
        (is_text ? batch.texts[leaf->index].nulls : batch.numbers[leaf->index].nulls)[row];
    const std::string_view* const unread = is_null != 0 ? unread_at(*leaf, batch, row) : nullptr;
    key_ += unread != nullptr ? 'u' : static_cast<char>(is_null);
    if (is_null != 0 && unread == nullptr) continue;
    if (is_text || unread != nullptr) {
      const std::string_view text = is_text ? batch.texts[leaf->index].values[row] : *unread;
      if (&leaf != &leaves_.back()) append_bytes(key_, static_cast<std::uint32_t>(text.size()));
      key_ += text;
    } else {
      append_bytes(key_, batch.numbers[leaf->index].values[row]);
    }
  }
  if (const auto found = known_.find(key_); found != known_.end()) return found->second;
  if (known_bytes_ > kMostKnownBytes) {
    known_.clear();
    known_bytes_ = 0;
  }
  Outcome outcome;
  Locale::current().take_notes();  // A short cut may have left some.
  try {
    const auto parameters =
        each(leaves_, [&](const ExprPtr& leaf) { return cell_at(*leaf, batch, row); });
    outcome.value = guarded_if_needed([&] { return run(parameters); });
  } catch (const UsageError& error) {
    outcome = {{}, std::make_shared<std::string>(error.what()), true};
  }
  const std::vector<std::string> notes = Locale::current().take_notes();
  if (!notes.empty() && !outcome.is_error && is_null(outcome.value))
    outcome.failure = std::make_shared<std::string>(notes.front());
  const auto* text = std::get_if<std::string>(&outcome.value);
  known_bytes_ += kBytesPerOutcome + key_.size() + (outcome.failure ? outcome.failure->size() : 0) +
                  (text != nullptr ? text->size() : 0);
  return known_[key_] = std::move(outcome);
}

}  // namespace subsum::detail::sql
