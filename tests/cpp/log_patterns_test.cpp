// A log's short cut matches lines as its search does.

#include "base/random.h"
#include "ingest/logs/line_matcher.h"
#include "ingest/logs/logs.h"
#include "support.h"

namespace subsum::detail {
namespace {

struct Example {
  const char* format;
  std::string_view line;
};

constexpr std::array kExamples{
    Example{
        "combined",
        R"(10.0.0.1 - ann [10/Mar/2024:08:00:00 +0000] "GET /a?b=c HTTP/1.1" 200 51 "-" "curl/8" "10.1.1.1" 0.003)"},
    Example{"combined", R"(::1 - - [10/Mar/2024:08:00:00 +0000] "GET / HTTP/1.0" 304 -)"},
    Example{
        "vhost",
        R"(a.example:443 10.0.0.1 - - [10/Mar/2024:08:00:00 +0000] "GET / HTTP/2" 200 5 "-" "a b")"},
    Example{
        "elb",
        R"(2024-03-10T08:00:00.1Z lb 10.0.0.1:5 10.0.0.2:80 0.1 0.2 0.3 200 200 0 29 "GET http://a:80/ HTTP/1.1" "curl" - -)"},
    Example{
        "haproxy",
        R"(10.0.0.1:5 [10/Mar/2024:08:00:00.655] in out/one 1/0/3/6/9 200 27 - - ---- 1/1/1/1/0 0/0 {a} "GET / HTTP/1.1")"},
    Example{"haproxy",
            "10.0.0.1:5 [10/Mar/2024:08:00:00.443] in out/one 0/0/57 212 -- 0/0/0/0/3 0/0"},
    Example{
        "envoy",
        R"([2024-03-10T08:00:00.3Z] "GET / HTTP/2" 204 - 1 0 2 1 "10.0.0.1" "go" "id" "a" "10.0.0.2:80")"},
    Example{"vpc", "2 12 eni-1 10.0.0.1 10.0.0.2 5 22 6 20 4249 1418530010 1418530070 ACCEPT OK"},
    Example{R"($remote_addr:$remote_port|$upstream_addr|$upstream_status|"$request"|$host$uri;)",
            R"(10.0.0.1:5|10.0.0.2:80, 10.0.0.3:80|502, 200|"GET / HTTP/1.1"|a.example/b;)"},
    Example{"$remote_user - $http_user_agent - $status.$request_time", "ann - a b - 200.0.1"},
};

std::string damaged(std::string line, Random& random) {
  constexpr std::string_view kBytes = " \"\\-,:./[]{}|;0a";
  for (std::uint64_t left = random.below(4); left > 0 && !line.empty(); --left) {
    const std::size_t at = random.below(line.size());
    line.replace(at, random.below(10) == 0 ? random.below(40) : random.below(2), random.below(2),
                 kBytes[random.below(kBytes.size())]);
  }
  return line;
}

// A missing field and an empty one differ.
std::pair<const void*, std::size_t> place_of(std::string_view field) {
  return {field.data(), field.size()};
}

TEST(LogPatterns, TheShortCutAgreesWithTheSearch) {
  Random random(1);
  for (const auto& [format, example] : kExamples) {
    int matched = 0;
    for (const auto& pattern : log_patterns_for(format)) {
      LineMatcher matcher;
      for (int trial = 0; trial < 300; ++trial) {
        std::array<std::string, LineMatcher::kMostLines> padded;
        std::vector<std::string_view> lines;
        for (std::string& text : padded) {
          text = damaged(std::string(example), random);
          const std::size_t size = text.size();
          // What follows a line must not be taken for a part of it.
          while (text.size() < size + LineMatcher::kPadding) text += "0\" ]"[random.below(4)];
          lines.emplace_back(text.data(), size);
        }
        matcher.match(*pattern, lines, SIZE_MAX);
        for (std::size_t line = 0; line < lines.size(); ++line) {
          LogPattern::Match searched;
          const bool is_match = pattern->match(lines[line], searched);
          ASSERT_EQ(!matcher.failure(line), is_match) << lines[line];
          for (std::size_t at = 0; is_match && at < searched.fields.size(); ++at)
            ASSERT_EQ(place_of(matcher.field(at)[line]), place_of(searched.fields[at]))
                << lines[line];
          matched += is_match ? 1 : 0;
        }
      }
    }
    EXPECT_GT(matched, 1000) << format;
  }
}

}  // namespace
}  // namespace subsum::detail
