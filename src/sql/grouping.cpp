#include "sql/grouping.h"

#include <fmt/format.h>

#include "base/text/utf8.h"
#include "sql/execute/groups/dependence.h"

namespace subsum::detail::sql {

syntax::Statement grouping_statement(std::vector<syntax::Item> by,
                                     std::optional<syntax::Item> where,
                                     const std::optional<std::string>& metric) {
  using syntax::Node;
  const std::size_t width = by.size();
  syntax::Select select{
      .items = std::move(by), .from = syntax::From{.name = "sketch"}, .grouping_sets = {{}}};
  if (where) select.where = std::move(where->value);
  for (std::size_t term = 0; term < width; ++term) {
    select.group_by.push_back({Node::kNumber, std::to_string(term + 1)});
    select.grouping_sets.front().push_back(term);
  }
  Node total{.kind = Node::kCall,
             .text = metric ? "total" : "count",
             .clauses = std::make_shared<syntax::CallClauses>()};
  if (metric) total.arguments = {column_item(*metric).value};
  total.source = "the total";
  select.items.push_back({std::move(total), ""});
  syntax::Statement statement;
  statement.parts.push_back({"", std::move(select)});
  return statement;
}

Grouping::Grouping(Session& session, const syntax::Statement& statement) {
  const RelationPtr bound = session.binder.bind(statement);
  const std::size_t width = bound->columns.size() - 1;
  columns.assign(bound->columns.begin(), bound->columns.end() - 1);
  for (std::size_t term = 0; term < width; ++term) {
    const Expr& item = *bound->items[term];
    if (item.op != Expr::kColumn ||
        !bound->from->relation->items[item.index]->has(Expr::kHasColumn))
      throw UsageError(fmt::format("{} is not a key column or an expression of some",
                                   excerpt(columns[term].label)));
  }
  const RelationPtr& group = bound->from->relation;
  dependence = dependence_of(*group, group->sets.front(), group->aggregates);
  StageOne& stage = session.executor.stage_with_forms(group);
  view = &stage.view_of(0);
  cut = stage.cut_buckets.first;
  const Expr& total = *group->aggregates.front();
  missing = missing_group(
      stage.missing(),
      total.arguments.empty()
          ? Quantity()
          : Quantity{Quantity::kSum, static_cast<std::uint32_t>(total.arguments.front()->index)});
  for (std::size_t number = 0, end = stage.run({}).second; number < end; ++number) {
    session.budget.tick();
    keys.push_back(each(std::span(bound->items).first(width),
                        [&](const ExprPtr& item) { return stage.cell(number, item->index); }));
    forms.push_back(
        &session.executor.figures().leaf(stage.cell(number, bound->items.back()->index)).form);
  }
}

LinearForm missing_group(const std::optional<GroupLimits>& limits, Quantity quantity) {
  if (!limits) return {};
  LinearForm form = LinearForm::sum(quantity, {});
  form.limits = std::make_shared<GroupLimits>(*limits);
  return form;
}

syntax::Item column_item(const std::string& name) {
  return {{.kind = syntax::Node::kName, .names = {name}}};
}

}  // namespace subsum::detail::sql
