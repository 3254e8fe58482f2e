#include "sql/session.h"

#include <array>
#include <utility>

#include "estimate/interval_side.h"
#include "snapshot/estimators.h"
#include "sql/execute/groups/dependence.h"

namespace subsum::detail::sql {
namespace {

Notation notation_of(const Snapshot& snapshot) {
  const auto& recipe = Access::estimators(snapshot).outline().provenance.recipe;
  return recipe ? recipe->notation() : Notation();
}

// Which names a statement reads does not depend on any values, so it is bound without them.
Needs needs_of(const syntax::Statement& statement, const Estimator& totals,
               std::span<const Table> tables, const Parameters& parameters,
               std::span<const syntax::Node> placeholders) try {
  const auto empty = each(tables, [](const Table& table) {
    return Table{table.name, table.columns, {}};
  });
  Budget budget({});
  Catalog catalog(totals, empty, budget);
  const RelationPtr bound = Binder(catalog, parameters, placeholders, budget).bind(statement);
  Needs needs = catalog.needs();
  needs.cuts = cuts_in(*bound);
  return needs;
} catch (const UsageError&) {
  return totals.needs();  // With the values it may bind, or get a better message.
}

}  // namespace

Session::Session(const Snapshot& snapshot, const syntax::Statement* statement, double confidence,
                 std::span<const Table> tables, const Parameters& parameters,
                 std::span<const syntax::Node> placeholders, std::function<void()> poll)
    : locale(TimeZone(snapshot.schema().time_zone), notation_of(snapshot)),
      budget(std::move(poll)),
      estimator(statement == nullptr
                    ? Access::estimators(snapshot).whole()
                    : Access::estimators(snapshot).for_question([&](const Estimator& totals) {
                        const Locale own_notes(locale.zone, locale.notation);
                        return needs_of(*statement, totals, tables, parameters, placeholders);
                      })),
      catalog(*estimator, tables, budget),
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
