#include "server/rpc/lingering_close.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <map>
#include <mutex>
#include <utility>
#include <vector>

namespace batten::rpc {
namespace {

// Copies of the sockets that gRPC has let go of, by the port that they came in on.
struct HeldSockets {
  std::mutex mutex;
  std::map<int, std::vector<int>> by_port;
};

// Never destroyed, since gRPC's threads may outlive main.
HeldSockets& Held() {
  static auto* const held = new HeldSockets;
  return *held;
}

// Zero unless it is a connected TCP socket.
int LocalPortOfConnection(int socket) {
  // The port has the same place in an IPv4 address.
  sockaddr_in6 address{};
  auto* const generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof(address);
  if (getpeername(socket, generic, &size) != 0) return 0;
  if (address.sin6_family != AF_INET && address.sin6_family != AF_INET6) return 0;
  return getsockname(socket, generic, &size) == 0 ? ntohs(address.sin6_port) : 0;
}

bool HoldIfLingering(int socket) {
  const std::scoped_lock lock(Held().mutex);
  if (Held().by_port.empty()) return false;
  const auto sockets = Held().by_port.find(LocalPortOfConnection(socket));
  if (sockets == Held().by_port.end()) return false;
  const int copy = fcntl(socket, F_DUPFD_CLOEXEC, 0);
  if (copy >= 0) sockets->second.push_back(copy);
  return copy >= 0;
}

void DiscardUntilClosed(int socket, std::chrono::steady_clock::time_point deadline) {
  std::array<char, 16 << 10> discarded{};
  while (true) {
    const auto left =
        std::chrono::ceil<std::chrono::milliseconds>(deadline - std::chrono::steady_clock::now());
    if (left.count() <= 0) return;
    const ssize_t bytes = recv(socket, discarded.data(), discarded.size(), MSG_DONTWAIT);
    if (bytes == 0 || (bytes < 0 && errno != EAGAIN)) return;
    pollfd readable = {.fd = socket, .events = POLLIN};
    poll(&readable, 1, static_cast<int>(std::min<int64_t>(left.count(), 1000)));
  }
}

}  // namespace

LingeringClose::LingeringClose(int port, std::chrono::steady_clock::time_point deadline)
    : port_(port), deadline_(deadline) {
  const std::scoped_lock lock(Held().mutex);
  Held().by_port.try_emplace(port);
}

LingeringClose::~LingeringClose() {
  std::unique_lock lock(Held().mutex);
  const std::vector<int> sockets = std::move(Held().by_port[port_]);
  Held().by_port.erase(port_);
  lock.unlock();
  for (const int socket : sockets) {
    DiscardUntilClosed(socket, deadline_);
    close(socket);
  }
}

}  // namespace batten::rpc

extern "C" int shutdown(int fd, int how) noexcept {
  if (how == SHUT_RDWR && batten::rpc::HoldIfLingering(fd)) how = SHUT_WR;
  return static_cast<int>(syscall(SYS_shutdown, fd, how));
}
