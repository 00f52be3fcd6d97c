#include "server/http/server.h"

// Asio 1.74 uses std::exchange without including it.
#include <utility>

#include <netinet/tcp.h>
#include <poll.h>

#include <boost/asio/dispatch.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/beast/core.hpp>
#include <boost/beast/http.hpp>
#include <list>
#include <optional>
#include <stop_token>
#include <thread>

#include "absl/strings/ascii.h"
#include "kernels/base/status.h"

namespace batten::http {
namespace {

namespace asio = boost::asio;
namespace beast = boost::beast;
using Tcp = asio::ip::tcp;
using Socket = asio::basic_stream_socket<Tcp, asio::io_context::executor_type>;
using Clock = std::chrono::steady_clock;

class Connection;

// How often a client whose answer is being made is looked at.
constexpr std::chrono::milliseconds kClientPause(100);

// A link that has died is noticed within 40 s, whether or not something is being sent.
void KeepAlive(int socket) {
  const auto set = [socket](int level, int name, int value) {
    setsockopt(socket, level, name, &value, sizeof(value));
  };
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, 20);
  set(IPPROTO_TCP, TCP_KEEPINTVL, 5);
  set(IPPROTO_TCP, TCP_USER_TIMEOUT, 40'000);
}

// All of this is used on the one network thread alone.
struct Shared {
  Handler handler;
  Limits limits;
  std::shared_ptr<asio::ssl::context> tls;
  // Open connections, by when their current read or write began.
  std::list<Connection*> connections;
  // Set once the server is stopping.
  std::optional<Clock::time_point> stop_by;
};

std::string Text(beast::string_view view) { return {view.data(), view.size()}; }

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Socket socket, Shared& shared)
      : socket_(std::move(socket)),
        shared_(shared),
        place_(shared.connections.insert(shared.connections.end(), this)) {
    // Beast reads only as much at a time as there is room for.
    buffer_.reserve(16 << 10);
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() { Close(); }

  bool reading() const { return stage_ == Stage::kReading; }
  bool overdue(Clock::time_point now) const {
    if (shared_.stop_by && reading()) return true;
    return stage_ != Stage::kHandling && now - since_ > shared_.limits.timeout;
  }

  void Close() {
    if (stage_ == Stage::kHandling) abandoned_.request_stop();
    if (stream_) std::exchange(stream_, nullptr)->Cancel();
    if (!socket_.is_open()) return;
    shared_.connections.erase(place_);
    beast::error_code ignored;
    socket_.close(ignored);  // NOLINT(bugprone-unused-return-value)
  }

  void Start() {
    beast::error_code error;
    address_ = socket_.remote_endpoint(error).address().to_string();
    if (!shared_.tls) {
      Read();
      return;
    }
    Enter(Stage::kReading);
    secure_.emplace(socket_, *shared_.tls)
        .async_handshake(asio::ssl::stream_base::server,
                         [self = shared_from_this()](beast::error_code failure) {
                           if (!failure) self->Read();
                         });
  }

 private:
  enum class Stage : uint8_t { kReading, kHandling, kWriting };
  using Incoming = beast::http::request<beast::http::string_body>;

  template <typename Use>
  void WithStream(const Use& use) {
    if (secure_) {
      use(*secure_);
    } else {
      use(socket_);
    }
  }

  void Read() {
    Enter(Stage::kReading);
    auto& parser = parser_.emplace();
    parser.header_limit(shared_.limits.header_bytes);
    parser.body_limit(shared_.limits.body_bytes);
    WithStream([&](auto& stream) {
      beast::http::async_read(
          stream, buffer_, parser,
          [self = shared_from_this(), &parser](beast::error_code error, size_t /*bytes*/) {
            self->OnRead(error, parser.get());
          });
    });
  }

  void Enter(Stage stage) {
    stage_ = stage;
    since_ = Clock::now();
    if (socket_.is_open())
      shared_.connections.splice(shared_.connections.end(), shared_.connections, place_);
  }

  void OnRead(beast::error_code error, Incoming& message) {
    keep_alive_ = !error && message.keep_alive();
    head_only_ = message.method() == beast::http::verb::head;
    if (error == beast::http::error::header_limit) {
      Write(TextResponse(431, "the request's headers are too long"));
    } else if (error == beast::http::error::body_limit) {
      Write(TextResponse(413, "the request's body is too large"));
    } else if (!error) {
      Handle(message);
    } else if (error != beast::http::error::end_of_stream &&
               error != beast::http::error::partial_message &&
               error.category() == make_error_code(beast::http::error::bad_method).category()) {
      Write(TextResponse(400, "the request is not HTTP/1.1: " + error.message()));
    }
  }

  void Handle(Incoming& message) {
    Enter(Stage::kHandling);
    Request request{head_only_ ? "GET" : Text(message.method_string()), Text(message.target())};
    for (const auto& field : message) {
      request.headers.emplace_back(absl::AsciiStrToLower(Text(field.name_string())),
                                   Text(field.value()));
    }
    request.body = std::move(message.body());
    request.address = address_;
    request.tls = secure_.has_value();
    request.abandoned = abandoned_.get_token();
    // The reply gives its reference away, so that a connection always ends on the network thread.
    shared_.handler(request, [self = shared_from_this()](Response response) mutable {
      const auto executor = self->socket_.get_executor();
      asio::dispatch(executor, [self = std::move(self), response = std::move(response)]() mutable {
        self->Write(std::move(response));
      });
    });
    if (stage_ == Stage::kHandling) WatchClient();
  }

  // By looking and not by reading, which would take the next request. The answer is still written,
  // so a client that only closed its sending side gets a quick one.
  void WatchClient() {
    timer_.expires_after(kClientPause);
    timer_.async_wait([weak = weak_from_this()](beast::error_code error) {
      const auto self = weak.lock();
      if (error || !self || self->stage_ != Stage::kHandling || self->stream_) return;
      if (pollfd hangup{self->socket_.native_handle(), POLLRDHUP, 0}; poll(&hangup, 1, 0) > 0) {
        self->abandoned_.request_stop();
      } else {
        self->WatchClient();
      }
    });
  }

  void Write(Response response) {
    Enter(Stage::kWriting);
    if (shared_.stop_by) keep_alive_ = false;
    body_ = std::move(response.body);
    stream_ = std::move(response.stream);
    const std::string_view body = body_ ? std::string_view(*body_) : "";
    head_.clear();
    absl::StrAppendFormat(
        &head_, "HTTP/1.1 %d %s\r\nConnection: %s\r\n", response.status,
        Text(beast::http::obsolete_reason(beast::http::int_to_status(response.status))),
        keep_alive_ ? "keep-alive" : "close");
    if (stream_) {
      head_ += "Transfer-Encoding: chunked\r\n";
      CloseWhenClientLeaves();
    } else if (response.status != 204 && response.status != 304) {
      absl::StrAppendFormat(&head_, "Content-Length: %d\r\n", body.size());
    }
    for (const auto& [name, value] : response.headers)
      head_.append(name).append(": ").append(value).append("\r\n");
    head_ += "\r\n";
    const std::array<asio::const_buffer, 2> parts = {
        asio::buffer(head_), asio::buffer(head_only_ ? body.substr(0, 0) : body)};
    Send(parts);
  }

  void Send(const std::array<asio::const_buffer, 2>& parts) {
    WithStream([&](auto& stream) {
      asio::async_write(stream, parts,
                        [self = shared_from_this()](beast::error_code error, size_t /*bytes*/) {
                          self->body_.reset();
                          if (!error && self->stream_) {
                            self->AwaitPiece();
                          } else if (!error && self->keep_alive_) {
                            self->Read();
                          } else {
                            self->Close();
                          }
                        });
    });
  }

  // A stream may be silent for hours, so no failed write would tell. Over TLS, leaving starts with
  // a message.
  void CloseWhenClientLeaves() {
    socket_.async_receive(
        asio::buffer(peeked_), Socket::message_peek,
        [self = shared_from_this(), stream = stream_](beast::error_code error, size_t /*bytes*/) {
          if ((error || self->secure_) && self->stream_ == stream) self->Close();
        });
  }

  void AwaitPiece() {
    Enter(Stage::kHandling);
    stream_->Next([self = shared_from_this()](std::string piece, bool last) mutable {
      const auto executor = self->socket_.get_executor();
      asio::post(executor, [self = std::move(self), piece = std::move(piece), last]() mutable {
        self->WritePiece(std::move(piece), last);
      });
    });
  }

  void WritePiece(std::string piece, bool last) {
    if (!stream_) return;
    Enter(Stage::kWriting);
    if (last) {
      stream_.reset();
      beast::error_code ignored;
      socket_.cancel(ignored);  // NOLINT(bugprone-unused-return-value)
    }
    head_ = absl::StrFormat("%x\r\n", piece.size());
    piece += last ? "\r\n0\r\n\r\n" : "\r\n";
    body_ = std::make_shared<const std::string>(std::move(piece));
    Send({asio::buffer(head_), asio::buffer(*body_)});
  }

  Socket socket_;
  asio::steady_timer timer_{socket_.get_executor()};
  std::stop_source abandoned_;
  std::optional<asio::ssl::stream<Socket&>> secure_;
  std::string address_;
  Shared& shared_;
  std::list<Connection*>::iterator place_;
  Stage stage_ = Stage::kReading;
  Clock::time_point since_;
  beast::flat_buffer buffer_;
  std::optional<beast::http::request_parser<beast::http::string_body>> parser_;
  bool keep_alive_ = false;
  bool head_only_ = false;
  std::string head_;
  std::shared_ptr<const std::string> body_;
  std::shared_ptr<BodyStream> stream_;
  std::array<char, 1> peeked_{};
};

}  // namespace

class Server::Listener {
 public:
  explicit Listener(const Limits& limits) : shared_{.limits = limits} {}
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener() { Stop({}); }

  // These throw boost::system::system_error.
  void UseTls(const admission::Tls& tls) {
    auto made = std::make_shared<asio::ssl::context>(asio::ssl::context::tls_server);
    asio::ssl::context& context = *made;
    context.set_options(asio::ssl::context::no_tlsv1 | asio::ssl::context::no_tlsv1_1);
    context.use_certificate_chain(asio::buffer(tls.certificate));
    context.use_private_key(asio::buffer(tls.key), asio::ssl::context::pem);
    if (SSL_CTX_check_private_key(context.native_handle()) != 1)
      throw boost::system::system_error(static_cast<int>(ERR_get_error()),
                                        asio::error::get_ssl_category());
    // This comes before any accept that is started later.
    asio::post(context_, [this, made] { shared_.tls = made; });
  }

  void Listen(const std::string& host, int port) {
    const Tcp::endpoint endpoint = *Tcp::resolver(context_)
                                        .resolve(host, std::to_string(port), Tcp::resolver::passive)
                                        .begin();
    acceptor_ = Tcp::acceptor(context_, endpoint);
    port_ = acceptor_.local_endpoint().port();
  }

  void Serve(Handler handler) {
    shared_.handler = std::move(handler);
    Accept();
    Sweep();
    thread_ = std::thread([this] { context_.run(); });
  }

  int port() const { return port_; }

  void Stop(Clock::time_point deadline) {
    if (!thread_.joinable()) return;
    asio::post(context_, [this, deadline] {
      shared_.stop_by = deadline;
      beast::error_code ignored;
      acceptor_.close(ignored);  // NOLINT(bugprone-unused-return-value)
      Sweep();
    });
    thread_.join();
  }

 private:
  void Accept() {
    accepting_ = true;
    acceptor_.async_accept(context_.get_executor(), [this](beast::error_code error, Socket socket) {
      // Out of file descriptors, most likely. The next sweep tries again.
      accepting_ = !error;
      if (error) return;
      auto& open = shared_.connections;
      if (open.size() >= shared_.limits.connections) {
        const auto idle = std::ranges::find_if(open, &Connection::reading);
        if (idle != open.end()) (*idle)->Close();
      }
      if (open.size() < shared_.limits.connections) {
        socket.set_option(Tcp::no_delay(true), error);  // NOLINT(bugprone-unused-return-value)
        KeepAlive(socket.native_handle());
        std::make_shared<Connection>(std::move(socket), shared_)->Start();
      }
      Accept();
    });
  }

  // One timer for all connections costs far less than one each.
  void Sweep() {
    const Clock::time_point now = Clock::now();
    for (auto next = shared_.connections.begin(); next != shared_.connections.end();) {
      Connection* connection = *next++;
      if (connection->overdue(now)) connection->Close();
    }
    if (shared_.stop_by && (shared_.connections.empty() || now >= *shared_.stop_by)) {
      context_.stop();
      return;
    }
    if (!accepting_ && !shared_.stop_by) Accept();
    const std::chrono::milliseconds longest(shared_.stop_by ? 10 : 1000);
    timer_.expires_after(std::min(shared_.limits.timeout / 4, longest));
    timer_.async_wait([this](beast::error_code error) {
      if (!error) Sweep();
    });
  }

  Shared shared_;  // Outlives the connections, which the context owns.
  asio::io_context context_{1};
  Tcp::acceptor acceptor_{context_};
  asio::steady_timer timer_{context_};
  int port_ = 0;
  bool accepting_ = false;
  std::thread thread_;
};

absl::StatusOr<std::unique_ptr<Server>> Server::Listen(const std::string& host, int port,
                                                       const Limits& limits,
                                                       const admission::Tls& tls) {
  std::unique_ptr<Server> server(new Server());
  server->listener_ = std::make_unique<Listener>(limits);
  if (!tls.certificate.empty()) RETURN_IF_ERROR(server->UseCertificate(tls));
  try {
    server->listener_->Listen(host, port);
  } catch (const boost::system::system_error& error) {
    return Error(absl::StatusCode::kUnavailable, "cannot listen for HTTP on %s:%d: %s", host, port,
                 error.code().message());
  }
  return server;
}

absl::Status Server::UseCertificate(const admission::Tls& tls) {
  try {
    listener_->UseTls(tls);
  } catch (const boost::system::system_error& error) {
    return InvalidArgument("the TLS certificate and key must be PEM files that belong together: %s",
                           error.code().message());
  }
  return absl::OkStatus();
}

Server::~Server() = default;

int Server::port() const { return listener_->port(); }

void Server::Serve(Handler handler) { listener_->Serve(std::move(handler)); }

void Server::Stop(std::chrono::steady_clock::time_point deadline) { listener_->Stop(deadline); }

}  // namespace batten::http
