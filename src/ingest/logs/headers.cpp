// The formats that a log's own header gives.

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "ingest/bytes/text.h"
#include "ingest/logs/logs.h"
#include "ingest/logs/pattern_builder.h"

namespace subsum::detail {
namespace {

// Each field is a column under its own name. These are also checked, or have a usual name too.
struct KnownField {
  std::string_view name;
  std::string_view type;
  std::string_view usual_name = {};
};

constexpr std::array kKnownFields{
    KnownField{"c-ip", "client", "ip"},
    KnownField{"c-port", "count", "port"},
    KnownField{"cs-username", "text", "user"},
    KnownField{"cs-method", "text", "method"},
    KnownField{"cs-uri-stem", "text", "path"},
    KnownField{"cs-uri-query", "text", "query"},
    KnownField{"cs-version", "text", "protocol"},
    KnownField{"cs-protocol-version", "text", "protocol"},
    KnownField{"cs-host", "text", "host"},
    KnownField{"x-host-header", "text", "host"},
    KnownField{"cs(user-agent)", "text", "agent"},
    KnownField{"cs(referer)", "text", "referrer"},
    KnownField{"x-forwarded-for", "forwarded", "forwarded_for"},
    KnownField{"sc-status", "count", "status"},
    KnownField{"sc-bytes", "count", "bytes"},
    KnownField{"cs-bytes", "count", "bytes_received"},
    KnownField{"time-taken", "time_taken", "request_time"},
    KnownField{"ts", "time", "time"},
    KnownField{"id.orig_h", "addresses", "srcaddr"},
    KnownField{"id.orig_p", "count", "srcport"},
    KnownField{"id.resp_h", "addresses", "dstaddr"},
    KnownField{"id.resp_p", "count", "dstport"},
    KnownField{"proto", "text", "protocol"},
    KnownField{"srcaddr", "addresses"},
    KnownField{"dstaddr", "addresses"},
    KnownField{"srcport", "count"},
    KnownField{"dstport", "count"},
    KnownField{"packets", "count"},
    KnownField{"bytes", "count"},
    KnownField{"start", "time", "time"},
};

std::vector<std::string> words_in(std::string_view text) {
  std::vector<std::string> words;
  while (!(text = trimmed(text)).empty())
    text.remove_prefix(words.emplace_back(text.substr(0, text.find_first_of(" \t"))).size());
  return words;
}

LogPattern with_fields(LogPattern settings, const std::vector<std::string>& names) {
  PatternBuilder builder(std::move(settings));
  for (std::size_t at = 0; at < names.size(); ++at) {
    if (at > 0) builder.add_text({&builder.pattern.separator, 1});
    const std::string name = lower_case(names[at]);
    const auto* const known = std::ranges::find(kKnownFields, name, &KnownField::name);
    if (name == "time" && at > 0 && names[at - 1] == "date") {
      builder.add_field(name, "time_of_day");
    } else if (known == kKnownFields.end()) {
      builder.add_field(names[at], "text");
    } else {
      const bool is_free = !known->usual_name.empty() && !find_name(names, known->usual_name);
      builder.add_field(is_free ? known->usual_name : "", known->type);
      builder.pattern.fields.back().name = names[at];
      if (known->type == "forwarded") builder.pattern.fields.back().shape = FieldShape::kText;
      builder.add_column(names[at], {});
    }
    // SQL would take account-id for a subtraction.
    std::string plain = name;
    std::ranges::replace(plain, '-', '_');
    builder.add_column(plain, {}, false);
  }
  return std::move(builder).finish();
}

bool is_flow_header(std::string_view line, const std::vector<std::string>& names) {
  const auto is_address = [](const std::string& name) {
    return name.ends_with("srcaddr") || name.ends_with("dstaddr");
  };
  return names.size() > 1 && std::ranges::any_of(names, is_address) &&
         line.find_first_not_of("abcdefghijklmnopqrstuvwxyz-_ ") == std::string_view::npos;
}

// Of the titles that start alike, the longest comes first. Any other word is a column of text.
constexpr std::array<std::pair<std::string_view, std::string_view>, 22> kNfdumpTitles{{
    {"Date first seen", "${time:spaced_time}"},
    {"Date flow start", "${time:spaced_time}"},
    {"Date last seen", "${end:spaced_time}"},
    {"Date flow end", "${end:spaced_time}"},
    {"Duration", "${duration:duration}"},
    {"Proto", "${protocol:text}"},
    {"Src IP Addr:Port Dst IP Addr:Port", "${srcaddr:source} -> ${dstaddr:destination}"},
    {"X-Src IP Addr:Port X-Dst IP Addr:Port", "${xsrc:text} -> ${xdst:text}"},
    {"Src IP Addr:Port", "${srcaddr:source}"},
    {"Dst IP Addr:Port", "${dstaddr:destination}"},
    {"Src IP Addr", "${srcaddr:addresses}"},
    {"Dst IP Addr", "${dstaddr:addresses}"},
    {"Src Pt", "${srcport:number}"},
    {"Dst Pt", "${dstport:number}"},
    {"Src AS", "${srcas:count}"},
    {"Dst AS", "${dstas:count}"},
    {"Packets", "${packets:count}"},
    {"In Pkt", "${packets:count}"},
    {"Out Pkt", "${out_packets:count}"},
    {"Bytes", "${bytes:count}"},
    {"In Byte", "${bytes:count}"},
    {"Out Byte", "${out_bytes:count}"},
}};

LogPattern nfdump_pattern(std::string_view header) {
  PatternBuilder builder(nfdump_settings());
  builder.pattern.header_mark = "Date f";
  const std::string titles = fmt::format("{} ", fmt::join(words_in(header), " "));
  for (std::string_view rest = titles; !rest.empty();) {
    if (rest.size() < titles.size()) builder.add_text(" ");
    const auto* const known = std::ranges::find_if(kNfdumpTitles, [&](const auto& title) {
      return rest.starts_with(title.first) && rest[title.first.size()] == ' ';
    });
    const std::string_view title =
        known != kNfdumpTitles.end() ? known->first : rest.substr(0, rest.find(' '));
    if (known != kNfdumpTitles.end()) {
      add_nginx_format(builder, known->second);
    } else {
      builder.add_field(lower_case(title), "text");
    }
    rest.remove_prefix(title.size() + 1);
  }
  return std::move(builder).finish();
}

}  // namespace

LogPattern nfdump_settings() {
  return {.title = "nfdump -N -6",
          .is_padded = true,
          .comments = {"Date ", "Summary:", "Time window:", "Total ", "Sys:", "No matching"}};
}

std::optional<LogPattern> pattern_in_header(std::string_view line, bool has_tabs) {
  if (line.starts_with("Date f") && line.find(" IP Addr") != std::string_view::npos &&
      line.find_first_of(",\t") == std::string_view::npos)
    return nfdump_pattern(line);
  line = without_byte_order_mark(line);
  const bool is_w3c = line.starts_with("#Fields:");
  const bool is_zeek = line.starts_with("#fields\t");
  if (!is_w3c && !is_zeek && line.find("addr") == std::string_view::npos) return std::nullopt;
  const std::vector<std::string> names = words_in(is_w3c || is_zeek ? line.substr(8) : line);
  if (names.empty()) return std::nullopt;
  if (is_zeek)
    return with_fields(
        {.title = "Zeek log", .separator = '\t', .comments = {"#"}, .header_mark = "#fields"},
        names);
  if (is_w3c) {
    return with_fields({.title = "W3C log",
                        .separator = has_tabs ? '\t' : ' ',
                        .has_escapes = false,
                        .may_quote_any = !has_tabs,
                        .comments = {"#", "\xef\xbb\xbf#"},
                        .header_mark = "#Fields:"},
                       names);
  }
  if (!is_flow_header(line, names)) return std::nullopt;
  return with_fields({.title = "VPC flow log", .header_mark = "addr"}, names);
}

}  // namespace subsum::detail
