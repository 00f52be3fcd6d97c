#include "server/http/server.h"

#include <arpa/inet.h>
#include <gmock/gmock.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>

#include "tests/support/testing.h"

namespace batten::test {
namespace {

using ::testing::EndsWith;
using ::testing::StartsWith;

constexpr const char* kLastRequest = "GET /last HTTP/1.1\r\nConnection: close\r\n\r\n";

std::unique_ptr<http::Server> StartEcho(const http::Limits& limits) {
  auto server = Must(http::Server::Listen("127.0.0.1", 0, limits));
  server->Serve([](const http::Request& request, const http::Reply& reply) {
    reply(http::TextResponse(200, request.target));
  });
  return server;
}

class Connection {
 public:
  Connection(const http::Server& server, const std::string& sent) {
    const sockaddr_in address{AF_INET, htons(server.port()), {htonl(INADDR_LOOPBACK)}};
    EXPECT_EQ(connect(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof(address)), 0);
    EXPECT_EQ(send(socket_, sent.data(), sent.size(), MSG_NOSIGNAL), std::ssize(sent));
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() { close(socket_); }

  std::string ReadUntilClosed() const {
    std::string received;
    std::array<char, 4096> piece{};
    for (ssize_t size = 0; (size = recv(socket_, piece.data(), piece.size(), 0)) > 0;)
      received.append(piece.data(), size);
    return received;
  }

 private:
  int socket_ = socket(AF_INET, SOCK_STREAM, 0);
};

TEST(HttpServerTest, AnswersPipelinedRequestsInOrder) {
  const auto server = StartEcho({});
  EXPECT_THAT(Connection(*server, std::string("GET /first HTTP/1.1\r\n\r\n") + kLastRequest)
                  .ReadUntilClosed(),
              ::testing::AllOf(::testing::HasSubstr("/first\nHTTP/1.1 200"), EndsWith("/last\n")));
}

TEST(HttpServerTest, RefusesMalformedAndOversizedRequests) {
  const auto server = StartEcho({.header_bytes = 200, .body_bytes = 10});
  const auto answer = [&](const std::string& request) {
    return Connection(*server, request).ReadUntilClosed();
  };
  EXPECT_THAT(answer("nonsense\r\n\r\n"), StartsWith("HTTP/1.1 400"));
  EXPECT_THAT(answer("GET / HTTP/1.1\r\nA: " + std::string(300, 'a') + "\r\n\r\n"),
              StartsWith("HTTP/1.1 431"));
  EXPECT_THAT(answer("POST / HTTP/1.1\r\nContent-Length: 11\r\n\r\n"), StartsWith("HTTP/1.1 413"));
}

TEST(HttpServerTest, ClosesAStalledConnection) {
  const auto server = StartEcho({.timeout = std::chrono::milliseconds(50)});
  EXPECT_EQ(Connection(*server, "GET / HT").ReadUntilClosed(), "");
}

TEST(HttpServerTest, MakesRoomByClosingTheLongestIdle) {
  const auto server = StartEcho({.timeout = std::chrono::hours(1), .connections = 2});
  const Connection first(*server, "GET");
  const Connection second(*server, "GET");
  EXPECT_THAT(Connection(*server, kLastRequest).ReadUntilClosed(), EndsWith("/last\n"));
  EXPECT_EQ(first.ReadUntilClosed(), "");
}

}  // namespace
}  // namespace batten::test
