#include "ingest/logs/pattern_builder.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/text/utf8.h"
#include "ingest/rows/columns.h"

namespace subsum::detail {
namespace {

struct FieldType {
  std::string_view name;
  FieldShape shape;
  std::vector<Conversion> conversions = {};
  std::vector<std::pair<std::string_view, std::vector<Conversion>>> other_columns = {};
  std::size_t spaces = 0;
};

const FieldType& field_type(std::string_view name) {
  using enum Conversion;
  using Shape = FieldShape;
  static const std::vector<FieldType> types{
      {"text", Shape::kText},
      {"path", Shape::kText},
      {"phrase", Shape::kPhrase},
      {"ident", Shape::kIdent},
      {"user", Shape::kUser},
      {"client", Shape::kHosts, {kFirstOfList}},
      {"peer", Shape::kPeer, {kFirstOfList}},
      {"addresses", Shape::kAddresses, {kFirstOfList}},
      {"forwarded", Shape::kPhrase, {kFirstOfList}},
      {"endpoint", Shape::kEndpoint, {kAddress}, {{"port", {kPort}}}},
      {"source", Shape::kEndpoint, {kAddress}, {{"srcport", {kPort}}}},
      {"destination", Shape::kEndpoint, {kAddress}, {{"dstport", {kPort}}}},
      {"virtual_host", Shape::kIdent, {kAddress}, {{"server_port", {kPort}}}},
      {"count", Shape::kCount},
      {"start", Shape::kCount, {}, {{"time", {kTime}}}},
      {"bytes", Shape::kCount, {kDashIsZero}},
      {"number", Shape::kNumber, {kMinusOneIsNull}},
      {"numbers", Shape::kNumbers},
      {"total", Shape::kNumbers, {kTotalOfList}},
      {"thousandths", Shape::kThousandths},
      {"milliseconds", Shape::kNumber, {kMinusOneIsNull, kFromMilliseconds}},
      {"microseconds", Shape::kNumber, {kFromMicroseconds}},
      {"duration", Shape::kNumbers, {kFromClock}},
      {"time_taken", Shape::kNumber, {kFromWholeMilliseconds}},
      {"time", Shape::kTime, {kTime}},
      {"spaced_time", Shape::kTime, {kTime}, {}, 1},
      {"time_of_day", Shape::kTime, {kWithDate, kTime}},
      {"request",
       Shape::kPhrase,
       {},
       {{"method", {kMethod}}, {"path", {kTarget}}, {"protocol", {kProtocol}}}},
      {"url_request",
       Shape::kPhrase,
       {},
       {{"method", {kMethod}},
        {"path", {kTarget, kUrlPath}},
        {"protocol", {kProtocol}},
        {"host", {kTarget, kUrlHost}}}},
      {"url", Shape::kText, {}, {{"path", {kUrlPath}}, {"host", {kUrlHost}}}},
  };
  const auto found = std::ranges::find(types, name, &FieldType::name);
  if (found == types.end())
    throw UsageError(fmt::format("the log format has the unknown type {}", excerpt(name)));
  return *found;
}

}  // namespace

void PatternBuilder::add_field(std::string_view column, std::string_view type,
                               std::string_view own_name) {
  constexpr std::size_t kMostFields = 1000;
  const FieldType& known = field_type(type);
  if (pattern.fields.size() == kMostFields)
    throw UsageError(fmt::format("a log format has at most {} fields", kMostFields));
  if (pattern.after.empty() && !pattern.fields.empty()) {
    if (type != "path")
      throw UsageError(
          fmt::format("the log format has nothing between {} and {}, so they cannot be told apart",
                      excerpt(pattern.fields.back().name), excerpt(column)));
    pattern.fields.back().stop = "/";
  }
  pattern.fields.push_back({std::exchange(pattern.after, {}), std::string(column), known.shape,
                            known.spaces, is_skippable});
  const std::size_t before = pattern.columns.size();
  add_column(column, known.conversions);
  if (!own_name.empty()) add_column(own_name, known.conversions, pattern.columns.size() == before);
  for (const auto& [name, conversions] : known.other_columns) add_column(name, conversions);
}

void PatternBuilder::add_column(std::string_view name, std::vector<Conversion> conversions,
                                bool is_listed) {
  const auto has_it = [&](const LogPattern::Column& column) {
    return is_same_name(column.name, name);
  };
  if (!name.empty() && std::ranges::none_of(pattern.columns, has_it))
    pattern.columns.push_back(
        {std::string(name), pattern.fields.size() - 1, std::move(conversions), is_listed});
}

LogPattern PatternBuilder::finish() && {
  std::vector<LogPattern::Field>& fields = pattern.fields;
  for (std::size_t at = 0; at < fields.size(); ++at) {
    LogPattern::Field& field = fields[at];
    const bool is_last = at + 1 == fields.size();
    std::string& next = is_last ? pattern.after : fields[at + 1].before;
    if ((field.before.ends_with('"') && next.starts_with('"')) ||
        (field.is_skippable && field.before.ends_with('{') && next.starts_with('}'))) {
      field.opener = field.before.back();
      field.before.pop_back();
      next.erase(0, 1);
    }
  }
  for (std::size_t at = 0; at < fields.size(); ++at) {
    const bool is_last = at + 1 == fields.size();
    const std::string& next = is_last ? pattern.after : fields[at + 1].before;
    const bool may_be_last =
        !is_last && (at + 1 >= pattern.required || fields[at + 1].is_skippable);
    if (!next.empty())
      fields[at].stop = may_be_last || pattern.is_padded ? next.substr(0, 1) : next;
    if (is_last && next.empty() && (pattern.is_open || fields[at].shape != FieldShape::kPhrase))
      fields[at].stop = std::string(1, pattern.separator);
  }
  const auto forwarded =
      std::ranges::find(pattern.columns, "forwarded_for", &LogPattern::Column::name);
  if (forwarded != pattern.columns.end() && !has_name(pattern.all_columns(), "ip"))
    pattern.columns.push_back({"ip", forwarded->field, forwarded->conversions});
  return std::move(pattern);
}

}  // namespace subsum::detail
