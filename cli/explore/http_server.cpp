#include "http_server.h"

#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <thread>
#include <utility>  // Asio 1.74 uses it without including it.

#include <boost/asio/ip/tcp.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/core/tcp_stream.hpp>
#include <boost/beast/http.hpp>

#include "subsum/error.h"

namespace subsum::cli {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;
using Message = http::request<http::string_body>;
using Reply = http::response<http::string_body>;

// docs/explore.md states these.
constexpr std::uint32_t kMostHeaderBytes = 1 << 16;
constexpr std::uint64_t kMostBodyBytes = 1 << 20;
constexpr std::chrono::seconds kTimeToSend(10);
constexpr int kMostConnections = 64;

std::string random_token() {
  std::array<unsigned char, 16> bytes{};
  if (getentropy(bytes.data(), bytes.size()) != 0) throw Error("the system gave no random bytes");
  return fmt::format("{:02x}", fmt::join(bytes, ""));
}

// It takes as long for a guess that is nearly right as for any other.
bool is_secret(std::string_view guess, std::string_view secret) {
  if (guess.size() != secret.size()) return false;
  int differences = 0;
  for (std::size_t at = 0; at < secret.size(); ++at) differences |= guess[at] ^ secret[at];
  return differences == 0;
}

// Any port will do, since a tunnel may forward from another.
bool is_loopback_name(std::string_view host) {
  const std::size_t colon = host.find_last_not_of("0123456789");
  if (colon != std::string_view::npos && host[colon] == ':') host = host.substr(0, colon);
  return host == "127.0.0.1" || host == "localhost" || host == "[::1]";
}

Reply reply_with(Response response) {
  Reply reply;
  reply.result(response.status);
  reply.set(http::field::content_type, response.type);
  reply.set(http::field::cache_control, "no-store");
  reply.set("Content-Security-Policy",
            "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
            "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'");
  reply.set("Referrer-Policy", "same-origin");
  reply.set("X-Content-Type-Options", "nosniff");
  reply.body() = std::move(response.body);
  return reply;
}

Reply refusal(unsigned status, const std::string& reason) {
  return reply_with({status, "text/plain; charset=utf-8", reason + "\n"});
}

// Beast's deadlines need asynchronous calls, so each call here runs the connection's own context
// until it is done.
class Connection {
 public:
  tcp::socket& socket() { return stream_.socket(); }

  void serve(const std::function<Reply(Message&)>& reply_to) {
    for (bool stays_open = true; stays_open;) {
      http::request_parser<http::string_body> parser;
      parser.header_limit(kMostHeaderBytes);
      parser.body_limit(kMostBodyBytes);
      // Read in one step, Beast 1.74 overlooks the limit on a body that comes with its header.
      stream_.expires_after(kTimeToSend);
      error_code error =
          finish([&](auto done) { http::async_read_header(stream_, buffer_, parser, done); });
      if (!error)
        error = finish([&](auto done) { http::async_read(stream_, buffer_, parser, done); });
      if (error == http::error::end_of_stream || !socket().is_open()) return;
      Reply reply = error == http::error::body_limit     ? refusal(413, "the request is too large")
                    : error == http::error::header_limit ? refusal(431, "the header is too large")
                    : error ? refusal(400, "the request is not valid HTTP")
                            : reply_to(parser.get());
      stays_open = !error && parser.keep_alive() && reply.result_int() != 403;
      reply.keep_alive(stays_open);
      reply.prepare_payload();
      stream_.expires_after(kTimeToSend);
      if (finish([&](auto done) { http::async_write(stream_, reply, done); })) return;
    }
    linger();
  }

  [[nodiscard]] bool has_left() {
    pollfd watched{socket().native_handle(), POLLRDHUP, 0};
    return poll(&watched, 1, 0) > 0;
  }

 private:
  template <typename Start>
  error_code finish(const Start& start) {
    error_code result;
    start([&result](error_code error, std::size_t /*bytes*/) { result = error; });
    context_.restart();
    context_.run();
    return result;
  }

  // Closing with bytes unread would reset the connection, and could lose the reply.
  void linger() {
    error_code error;
    socket().shutdown(tcp::socket::shutdown_send, error);
    stream_.expires_after(std::chrono::seconds(1));
    std::array<char, 16384> unread{};
    while (!error)
      error = finish([&](auto done) { stream_.async_read_some(asio::buffer(unread), done); });
  }

  asio::io_context context_{1};
  boost::beast::tcp_stream stream_{context_};
  boost::beast::flat_buffer buffer_{kMostHeaderBytes + kMostBodyBytes};
};

}  // namespace

struct HttpServer::State {
  Reply reply_to(Message& message, Connection& connection,
                 const std::function<Response(const Request&)>& answer) {
    const std::string host(message[http::field::host]);
    if (message.count(http::field::host) != 1 || !is_loopback_name(host))
      return refusal(403, "this page is served only as 127.0.0.1 or localhost");
    if (message.count(http::field::origin) > 0 && message[http::field::origin] != "http://" + host)
      return refusal(403, "another site may not use this page");
    const std::string target(message.target().substr(0, message.target().find('?')));
    const std::size_t slash = std::min(target.find('/', 1), target.size());
    const std::string first = target.starts_with('/') ? target.substr(1, slash - 1) : "";
    const bool has_token = is_secret(first, token);
    if (has_token ? slash == target.size()
                  : is_secret(first, single_use_token) && !is_single_use_spent.exchange(true)) {
      Reply reply = refusal(303, "see the page");
      reply.set(http::field::location, "/" + token + "/");
      return reply;
    }
    if (!has_token) return refusal(403, "use the whole URL that subsum explore printed");
    const bool is_post = message.method() == http::verb::post;
    if (!is_post && message.method() != http::verb::get)
      return refusal(405, "only GET and POST are served");
    return reply_with(answer({is_post, target.substr(slash + 1), std::move(message.body()),
                              [&connection] { return connection.has_left(); }}));
  }

  [[nodiscard]] std::string url_with(const std::string& secret) const {
    return fmt::format("http://127.0.0.1:{}/{}/", acceptor.local_endpoint().port(), secret);
  }

  asio::io_context context;
  tcp::acceptor acceptor{context};
  std::string token = random_token();
  std::string single_use_token = random_token();
  std::atomic<bool> is_single_use_spent = false;
  std::atomic<int> connections = 0;
};

HttpServer::HttpServer(std::uint16_t port) : state_(std::make_unique<State>()) {
  try {
    state_->acceptor = {state_->context, tcp::endpoint(asio::ip::address_v4::loopback(), port)};
  } catch (const boost::system::system_error& error) {
    throw Error(fmt::format("cannot listen on port {}: {}; without --port a free one is used", port,
                            error.code().message()));
  }
}

HttpServer::~HttpServer() = default;

std::string HttpServer::url() const { return state_->url_with(state_->token); }

std::string HttpServer::single_use_url() const {
  return state_->url_with(state_->single_use_token);
}

void HttpServer::run(const std::function<Response(const Request&)>& answer) {
  constexpr std::chrono::milliseconds kPause(20);
  for (State& state = *state_;;) {
    // Others wait in the system's queue.
    while (state.connections >= kMostConnections) std::this_thread::sleep_for(kPause);
    const auto release = [&state](Connection* done) {
      delete done;
      --state.connections;
    };
    try {
      std::unique_ptr<Connection, decltype(release)> connection(new Connection, release);
      ++state.connections;
      state.acceptor.accept(connection->socket());
      connection->socket().set_option(tcp::no_delay(true));
      std::thread([&state, &answer, own = std::move(connection)] {
        try {
          own->serve([&](Message& message) { return state.reply_to(message, *own, answer); });
        } catch (const std::exception&) {
          return;  // Such as a lack of memory, which ends this connection alone.
        }
      }).detach();
    } catch (const std::exception&) {
      std::this_thread::sleep_for(kPause);  // Threads or descriptors may be free again soon.
    }
  }
}

}  // namespace subsum::cli
