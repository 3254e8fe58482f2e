#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

namespace subsum::cli {

struct Request {
  bool is_post;
  std::string path;  ///< What follows the token, without any query.
  std::string body;
  std::function<bool()> has_left;  ///< True once the client has closed the connection.
};

struct Response {
  unsigned status;
  std::string type;
  std::string body;
};

/// Serves HTTP on the loopback address, to those who have its URL. Every path starts with a random
/// token, and a request that names another host or comes from another site is refused.
class HttpServer {
 public:
  /// Port 0 is any that is free. Throws Error if it cannot listen.
  explicit HttpServer(std::uint16_t port);
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  ~HttpServer();

  [[nodiscard]] std::string url() const;

  /// Leads to `url` the first time that it is used. Other users can read a browser's command line,
  /// so this is what goes there.
  [[nodiscard]] std::string single_use_url() const;

  /// Each connection has a thread of its own, on which `answer` is called.
  [[noreturn]] void run(const std::function<Response(const Request&)>& answer);

 private:
  struct State;

  std::unique_ptr<State> state_;
};

}  // namespace subsum::cli
