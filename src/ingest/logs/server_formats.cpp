// The format strings of nginx and Apache.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "ingest/bytes/text.h"
#include "ingest/logs/escapes.h"
#include "ingest/logs/pattern_builder.h"

namespace subsum::detail {
namespace {

struct Variable {
  std::string_view nginx;
  std::string_view apache;  ///< With a space around each directive.
  std::string_view column;
  std::string_view type;
};

// A variable of nginx's that is not here is text under its own name.
constexpr std::array kVariables{
    Variable{"remote_addr", " h a {c}a {c}h ", "ip", "client"},
    Variable{"remote_port", " {remote}p ", "port", "count"},
    Variable{"remote_ident", " l ", "ident", "ident"},
    Variable{"remote_user", " u ", "user", "user"},
    Variable{"time_local", "", "time", "spaced_time"},
    Variable{"time_iso8601", "", "time", "time"},
    Variable{"msec", "", "time", "time"},
    Variable{"request", " r ", "request", "request"},
    Variable{"request_method", " m ", "method", "text"},
    Variable{"request_uri", "", "path", "path"},
    Variable{"uri", " U ", "path", "path"},
    Variable{"args", " q ", "query", "text"},
    Variable{"query_string", "", "query", "text"},
    Variable{"server_protocol", " H ", "protocol", "text"},
    Variable{"status", " s ", "status", "count"},
    Variable{"body_bytes_sent", " b B ", "bytes", "bytes"},
    Variable{"bytes_sent", " O ", "bytes", "bytes"},
    Variable{"request_length", " I ", "bytes_received", "bytes"},
    Variable{"bytes_transferred", " S ", "bytes_transferred", "bytes"},
    Variable{"http_referer", "", "referrer", "text"},
    Variable{"http_user_agent", "", "agent", "phrase"},
    Variable{"http_x_forwarded_for", "", "forwarded_for", "client"},
    Variable{"proxy_add_x_forwarded_for", "", "forwarded_for", "client"},
    Variable{"host", " V ", "host", "text"},
    Variable{"http_host", "", "host", "text"},
    Variable{"server_name", " v ", "host", "text"},
    Variable{"server_addr", " A ", "server_addr", "text"},
    Variable{"server_port", " p {canonical}p {local}p ", "server_port", "count"},
    Variable{"request_time", " T {s}T ", "request_time", "number"},
    Variable{"", " {ms}T ", "request_time", "milliseconds"},
    Variable{"", " D {us}T ", "request_time", "microseconds"},
    Variable{"upstream_addr", "", "upstream", "phrase"},
    Variable{"upstream_status", "", "upstream_status", "numbers"},
    Variable{"upstream_response_time", "", "upstream_time", "total"},
    Variable{"upstream_connect_time", "", "upstream_connect_time", "total"},
    Variable{"upstream_header_time", "", "upstream_header_time", "total"},
    Variable{"upstream_response_length", "", "upstream_response_length", "total"},
    Variable{"upstream_bytes_received", "", "upstream_bytes_received", "total"},
    Variable{"upstream_bytes_sent", "", "upstream_bytes_sent", "total"},
    Variable{"request_id", " L ", "request_id", "text"},
    Variable{"request_filename", " f ", "request_filename", "text"},
    Variable{"pid", " P {pid}P ", "pid", "count"},
    Variable{"tid", " {tid}P {hextid}P ", "tid", "text"},
    Variable{"connection_requests", " k ", "connection_requests", "count"},
    Variable{"connection_status", " X ", "connection_status", "text"},
    Variable{"handler", " R ", "handler", "text"},
};

bool is_in_name(char byte) {
  return std::isalnum(static_cast<unsigned char>(byte)) != 0 || byte == '_';
}

// A client can put anything in X-Forwarded-For, so between quotes it need not be a list of hosts.
void add_variable(PatternBuilder& builder, std::string_view name) {
  const auto* const known = std::ranges::find(kVariables, name, &Variable::nginx);
  if (known == kVariables.end()) return builder.add_field(name, "text");
  const bool is_free = known->column == "forwarded_for" && builder.pattern.after.ends_with('"');
  builder.add_field(known->column, is_free ? "forwarded" : known->type, name);
}

// The pieces of a time may be several directives, as in %{%F %T}t.%{msec_frac}t.
void add_time(PatternBuilder& builder, std::string_view layout) {
  LogPattern& pattern = builder.pattern;
  const auto spaces = [](std::string_view text) {
    return static_cast<std::size_t>(std::ranges::count(text, ' '));
  };
  const bool goes_on = !pattern.fields.empty() &&
                       pattern.fields.back().shape == FieldShape::kTime &&
                       pattern.after.size() <= 1;
  if (!goes_on) builder.add_field("time", "time");
  pattern.fields.back().spaces += spaces(layout) + spaces(pattern.after);
  pattern.after.clear();
}

void add_directive(PatternBuilder& builder, const std::string& argument, char letter) {
  if (letter == 't' && !argument.empty()) return add_time(builder, argument);
  if (letter == 't') {
    builder.add_text("[");
    add_variable(builder, "time_local");
    return builder.add_text("]");
  }
  const std::string written =
      fmt::format(" {}{} ", argument.empty() ? "" : "{" + argument + "}", letter);
  for (const Variable& known : kVariables) {
    if (known.apache.find(written) != std::string_view::npos)
      return builder.add_field(known.column, known.type, known.nginx);
  }
  constexpr std::array<std::pair<char, std::string_view>, 6> kPrefixes{
      {{'i', "http_"}, {'o', "sent_http_"}, {'C', "cookie_"}, {'e', ""}, {'n', ""}, {'x', ""}}};
  const auto* const prefix =
      std::ranges::find(kPrefixes, letter, &std::pair<char, std::string_view>::first);
  if (argument.empty() || prefix == kPrefixes.end())
    throw UsageError(fmt::format("the log format has the unknown directive {}",
                                 excerpt("%" + std::string(trimmed(written)))));
  std::string name = std::string(prefix->second) + lower_case(argument);
  std::ranges::replace(name, '-', '_');
  add_variable(builder, name);
}

void add_apache_format(PatternBuilder& builder, std::string_view format) {
  while (!format.empty()) {
    const bool is_percent = format.starts_with("%%");
    if (format.front() != '%' || is_percent) {
      builder.add_text(format.substr(0, 1));
      format.remove_prefix(is_percent ? 2 : 1);
      continue;
    }
    // Conditions on the status, and the choice between redirected requests, change no field.
    format.remove_prefix(std::min(format.find_first_not_of("<>!,0123456789", 1), format.size()));
    const std::size_t letter =
        format.starts_with('{') ? std::min(format.find('}'), format.size()) + 1 : 0;
    if (letter >= format.size()) throw UsageError("the log format ends inside a directive");
    add_directive(builder, std::string(format.substr(1, letter == 0 ? 0 : letter - 2)),
                  format[letter]);
    if (format.substr(letter).starts_with("U%q"))
      format.remove_prefix(2);  // Together they are the path.
    format.remove_prefix(letter + 1);
  }
}

std::string without_config_escapes(std::string_view text) {
  std::string plain;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char next = text[at] == '\\' && at + 1 < text.size() ? text[at + 1] : '\0';
    const bool is_escape =
        next == '"' || next == '\'' || next == '\\' || next == 't' || next == '\n';
    if (!is_escape || next != '\n') plain += !is_escape ? text[at] : next == 't' ? '\t' : next;
    at += is_escape ? 1 : 0;
  }
  return plain;
}

// The format in a directive, or in its quoted strings. Other text is a format already.
std::string format_in(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\r\n";
  const auto skip = [&](std::size_t count) { text.remove_prefix(std::min(count, text.size())); };
  const std::string_view given = text;
  text = without_leading_blanks(text);
  const std::string directive = lower_case(text.substr(0, text.find_first_of(kBlanks)));
  const bool is_directive =
      directive == "log_format" || directive == "logformat" || directive == "customlog";
  if (is_directive)
    skip(text.find_first_of(
        "'\"", directive == "customlog" ? text.find_last_of(kBlanks, text.find('%')) : 0));
  std::string format;
  std::size_t strings = 0;
  const bool has_double_quotes = text.starts_with('"');
  for (; text.starts_with('\'') || text.starts_with('"');
       text = without_leading_blanks(text), ++strings) {
    const std::size_t close = closing_quote(text, 1, text.front());
    if (close == std::string_view::npos) break;
    format += without_config_escapes(text.substr(1, close - 1));
    skip(close + 1);
    while (is_directive && without_leading_blanks(text).starts_with('#'))
      skip(text.find('\n', text.find('#')));
  }
  // A format may itself start with a quoted field, as in "$request" $status.
  const bool is_all =
      text.find_first_of("$%") == std::string_view::npos &&
      (!has_double_quotes || (strings == 1 && format.find(' ') != std::string::npos));
  return strings > 0 && (is_directive || is_all) ? format : without_config_escapes(given);
}

}  // namespace

void add_nginx_format(PatternBuilder& builder, std::string_view format) {
  while (!format.empty()) {
    const bool has_braces = format.starts_with("${") && format.find('}') != std::string_view::npos;
    const std::string_view name =
        has_braces
            ? format.substr(2, format.find('}') - 2)
            : std::string_view(format.begin() + 1,
                               std::find_if_not(format.begin() + 1, format.end(), is_in_name));
    if (format.front() != '$' || name.empty()) {
      builder.add_text(format.substr(0, 1));
      format.remove_prefix(1);
      continue;
    }
    format.remove_prefix(name.size() + (has_braces ? 3 : 1));
    if (const std::size_t colon = name.find(':'); colon != std::string_view::npos) {
      builder.add_field(name.substr(0, colon), name.substr(colon + 1));
    } else {
      add_variable(builder, name);
    }
    for (const std::string_view query : {"$is_args$args", "$is_args$query_string"}) {
      if (format.starts_with(query))
        format.remove_prefix(query.size());  // They are part of the path.
    }
  }
}

std::optional<LogPattern> compile_log_format(std::string_view text) {
  const std::string format = format_in(text);
  PatternBuilder builder({.title = "given log"});
  if (std::ranges::count(format, '$') >= std::ranges::count(format, '%')) {
    add_nginx_format(builder, format);
  } else {
    add_apache_format(builder, format);
  }
  return builder.pattern.fields.empty() ? std::nullopt : std::optional(std::move(builder).finish());
}

}  // namespace subsum::detail
