// The formats that are known by name, and found from the content.

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "ingest/logs/logs.h"
#include "ingest/logs/pattern_builder.h"

namespace subsum::detail {
namespace {

struct Preset {
  std::vector<std::string_view> names;
  LogPattern settings;

  // The parts of a line: what it must have, and then what older versions lack. A field between
  // < and > is skippable.
  std::string required;
  std::string_view optional = {};
};

std::vector<Preset> preset_table() {
  const std::string request = R"( [$time_local] "$request" $status $body_bytes_sent)";
  const std::string common = "$remote_addr $remote_ident $remote_user" + request;
  constexpr std::string_view kCombined =
      R"( "$http_referer" "$http_user_agent"< "${forwarded_for:addresses}">< ${request_time:thousandths}>)";
  const std::string balancer =
      "${time:time} $elb ${ip:endpoint} $upstream ${request_processing_time:number} "
      "${upstream_time:number} "
      R"(${response_processing_time:number} ${status:number} ${upstream_status:number} $request_length $bytes_sent "${request:url_request}")";
  const std::string haproxy = "${ip:endpoint} [${time:time}] $frontend $backend/$upstream ";
  const std::string haproxy_counts =
      " $termination_state "
      "${actconn:count}/${feconn:count}/${beconn:count}/${srv_conn:count}/${retries:number} "
      "${srv_queue:count}/${backend_queue:count}";
  const std::string envoy_start = R"([${time:time}] "$request" $status $response_flags )";
  const std::string envoy_end =
      R"($request_length $bytes_sent ${request_time:milliseconds} ${upstream_time:milliseconds} "$http_x_forwarded_for" "$http_user_agent" "$request_id" "$host" "$upstream")";
  const auto raw = [](const char* title) {
    return LogPattern{.title = title, .has_escapes = false, .has_raw_quotes = true};
  };
  return {
      {{"combined", "common", "main", "nginx", "apache"},
       {.title = "common or combined log"},
       common,
       kCombined},
      {{"vhost", "vhost_combined"},
       {.title = "virtual host log"},
       "${host:virtual_host} ${ip:peer} $remote_ident $remote_user" + request,
       kCombined},
      {{"vhost"},
       {.title = "virtual host log"},
       "${host:virtual_host} ${ip:peer} $remote_user" + request,
       kCombined},
      {{"alb"},
       {.title = "AWS ALB log", .has_raw_quotes = true},
       "$type " + balancer,
       R"( "$http_user_agent" $ssl_cipher $ssl_protocol $target_group_arn "$trace_id" "$domain_name" "$chosen_cert_arn" $matched_rule_priority $request_creation_time "$actions_executed" "$redirect_url" "$error_reason" "$target_list" "$target_status_code_list" "$classification" "$classification_reason" $conn_trace_id)"},
      {{"elb"},
       {.title = "AWS ELB log", .has_raw_quotes = true},
       balancer,
       R"( "$http_user_agent" $ssl_cipher $ssl_protocol)"},
      {{"s3"},
       raw("AWS S3 log"),
       R"($bucket_owner $bucket [$time_local] $remote_addr ${user:text} $request_id $operation $key "$request" $status $error_code $bytes_sent ${object_size:count} ${request_time:milliseconds} ${turn_around_time:milliseconds} "$http_referer" "$http_user_agent")",
       " $version_id $host_id $signature_version $ssl_cipher $authentication_type $host "
       "$ssl_protocol $access_point_arn $acl_required"},
      {{"haproxy"},
       raw("HAProxy HTTP log"),
       haproxy +
           "${receive_time:milliseconds}/${queue_time:milliseconds}/${connect_time:milliseconds}/"
           "${upstream_time:milliseconds}/"
           "${request_time:milliseconds} ${status:number} ${bytes:number} $request_cookie "
           "$response_cookie" +
           haproxy_counts +
           R"(< {$request_headers}>< {$response_headers}> "${request:url_request}")"},
      {{"haproxy"},
       raw("HAProxy TCP log"),
       haproxy +
           "${queue_time:milliseconds}/${connect_time:milliseconds}/${request_time:milliseconds} "
           "${bytes:number}" +
           haproxy_counts},
      {{"envoy"}, raw("Envoy log"), envoy_start + envoy_end},
      {{"envoy", "istio"},
       raw("Istio log"),
       envoy_start +
           R"($response_code_details $connection_termination_details "$upstream_transport_failure_reason" )" +
           envoy_end +
           " $upstream_cluster $upstream_local_address $downstream_local_address ${ip:endpoint}",
       " $requested_server_name $route_name"},
      {{"squid"},
       {.title = "Squid log", .is_padded = true, .has_escapes = false},
       "${time:time} ${request_time:milliseconds} $remote_addr $cache_result/$status $bytes_sent "
       "$request_method ${url:url} ${user:text} "
       "$hierarchy/$upstream $content_type"},
      {{"vpc"},
       {.title = "VPC flow log"},
       "${version:count} $account_id $interface_id ${srcaddr:addresses} ${dstaddr:addresses} "
       "${srcport:count} ${dstport:count} "
       "${protocol:count} ${packets:count} ${bytes:count} ${start:start} ${end:count} $action "
       "$log_status"},
      {{"nfdump"},
       nfdump_settings(),
       "${time:spaced_time} ${duration:duration} ${protocol:text} ${srcaddr:source} -> "
       "${dstaddr:destination} "
       "${packets:count} ${bytes:count} ${flows:count}"},
  };
}

LogPattern compiled(const Preset& preset) {
  PatternBuilder builder(preset.settings);
  builder.pattern.is_open = preset.names.front() != "nfdump" && preset.names.front() != "vpc";
  const auto add = [&](std::string_view format) {
    while (!format.empty()) {
      const std::size_t size =
          std::min(format.find(builder.is_skippable ? '>' : '<'), format.size());
      add_nginx_format(builder, format.substr(0, size));
      if (size < format.size()) builder.is_skippable = !builder.is_skippable;
      format.remove_prefix(std::min(size + 1, format.size()));
    }
  };
  add(preset.required);
  if (!preset.optional.empty()) builder.pattern.required = builder.pattern.fields.size();
  add(preset.optional);
  return std::move(builder).finish();
}

struct Compiled {
  std::vector<std::string_view> names;
  std::shared_ptr<const LogPattern> pattern;
};

const std::vector<Compiled>& presets() {
  static const std::vector<Compiled> all = [] {
    std::vector<Compiled> made;
    for (const Preset& preset : preset_table())
      made.push_back({preset.names, std::make_shared<const LogPattern>(compiled(preset))});
    return made;
  }();
  return all;
}

constexpr std::array<std::string_view, 4> kSelfDescribing{"w3c", "iis", "cloudfront", "zeek"};

}  // namespace

std::vector<std::shared_ptr<const LogPattern>> log_patterns_for(const std::string& format) {
  std::vector<std::shared_ptr<const LogPattern>> patterns;
  const std::string name = lower_case(format);
  if (auto own = compile_log_format(format))
    return {std::make_shared<const LogPattern>(std::move(*own))};
  std::vector<std::string_view> known(kSelfDescribing.begin(), kSelfDescribing.end());
  for (const auto& [names, pattern] : presets()) {
    if (name.empty() || std::ranges::count(names, name) > 0) patterns.push_back(pattern);
    if (std::ranges::count(known, names.front()) == 0) known.push_back(names.front());
  }
  if (patterns.empty() && std::ranges::count(known, name) == 0)
    throw UsageError(
        fmt::format("{} is not a log format of nginx or Apache, nor one of logfmt, {}. In a shell, "
                    "put a format in single quotes",
                    excerpt(format), fmt::join(known, ", ")));
  return patterns;
}

}  // namespace subsum::detail
