#include "files.h"
#include "verbs.h"

namespace subsum::cli {

void run(const JoinCall& call) {
  JoinOptions options = call.options;
  for (const std::string& columns : call.on) {
    const std::size_t equals = columns.find('=');
    options.on.emplace_back(columns.substr(0, equals),
                            columns.substr(equals == std::string::npos ? 0 : equals + 1));
  }
  print(join_size_result(read_union({&call.left, 1}, std::nullopt),
                         read_union({&call.right, 1}, std::nullopt), options),
        call.output);
}

}  // namespace subsum::cli
