#include "sql/session.h"

#include <array>
#include <utility>

#include "estimate/interval_side.h"
#include "sketch/access.h"

namespace subsum::detail::sql {

Session::Session(const Snapshot& snapshot, double confidence, std::span<const Table> tables,
                 const Parameters& parameters, std::span<const syntax::Node> placeholders,
                 std::function<void()> poll)
    : locale(TimeZone(snapshot.schema().time_zone), Access::estimator(snapshot)
                                                        .contents()
                                                        .provenance.recipe.value_or(StoredRecipe())
                                                        .notation()),
      budget(std::move(poll)),
      catalog(Access::estimator(snapshot), tables, budget),
      binder(catalog, parameters, placeholders, budget),
      executor(catalog, confidence, budget) {
  check_confidence(confidence);
}

std::vector<std::string> Session::take_notes() {
  for (const std::string& note : locale.take_notes()) binder.typing.note(note);
  return std::exchange(binder.typing.notes, {});
}

Result::Column::Type public_type(const Type& type) {
  using Public = Result::Column::Type;
  if (type.is_time() && type.is_spelled && type.kinds.has(ValueKinds::kWord)) return Public::kText;
  constexpr std::array kByKind{Public::kUnknown, Public::kBoolean, Public::kInteger,  Public::kReal,
                               Public::kText,    Public::kDate,    Public::kTimestamp};
  return type.is_mixed                ? Public::kUnknown
         : type.kind < kByKind.size() ? kByKind[type.kind]
                                      : Public::kText;
}

}  // namespace subsum::detail::sql
