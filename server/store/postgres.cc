#include "server/store/postgres.h"

#include <endian.h>
#include <libpq-fe.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <future>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/base/waiting.h"

namespace batten::sql {
namespace {

constexpr Oid kBytea = 17;
constexpr Oid kBigint = 20;
constexpr Oid kText = 25;
constexpr int kPollMilliseconds = 250;

// A replica that freezes in a transaction must not hold the others up for long.
constexpr const char* kSettings =
    "SET search_path = batten; SET idle_in_transaction_session_timeout = '15s'; "
    "SET lock_timeout = '25s'; SET client_min_messages = error";

// Attempts to connect that may be under way at once, though their jobs have left.
constexpr int kMaxConnecting = 32;

using Handle = std::unique_ptr<PGconn, decltype(&PQfinish)>;

using Result = std::unique_ptr<PGresult, decltype(&PQclear)>;

std::string FirstLine(const char* message) {
  const std::string_view text = message == nullptr ? "" : message;
  return Printable(text.substr(0, text.find('\n')), 300);
}

// libpq tries further hosts after a time-out only in its blocking call, so that runs on a thread
// which can be left behind.
absl::StatusOr<Handle> Connect(const std::string& url, bool only_reads) {
  static std::atomic<int> connecting = 0;
  if (connecting >= kMaxConnecting)
    return absl::UnavailableError("the PostgreSQL store is not answering");
  std::packaged_task<Handle()> attempt([url, only_reads] {
    // The URL comes last, so that it may override these.
    const std::array<const char*, 9> keys = {
        "connect_timeout",  "tcp_user_timeout", "keepalives_idle",      "keepalives_interval",
        "application_name", "client_encoding",  "target_session_attrs", "dbname"};
    const std::array<const char*, 9> values = {
        "5", "20000", "10", "5", "batten", "UTF8", only_reads ? "any" : "read-write", url.c_str()};
    Handle connection(PQconnectdbParams(keys.data(), values.data(), 1), PQfinish);
    --connecting;
    return connection;
  });
  std::future<Handle> connection = attempt.get_future();
  ++connecting;
  std::thread(std::move(attempt)).detach();
  const Waiting waiting;
  while (connection.wait_for(kWaitStep) != std::future_status::ready)
    RETURN_IF_ERROR(Job::Current().Check());
  return connection.get();
}

class PostgresRow final : public Row {
 public:
  PostgresRow(const PGresult* result, int row) : result_(result), row_(row) {}

  // Of any width, big-endian. The store has no negative numbers.
  int64_t Integer(int column) const override {
    uint64_t value = 0;
    for (const unsigned char byte : String(column)) value = value << 8 | byte;
    return static_cast<int64_t>(value);
  }

  std::string_view String(int column) const override {
    return {PQgetvalue(result_, row_, column),
            static_cast<size_t>(PQgetlength(result_, row_, column))};
  }

 private:
  const PGresult* result_;
  int row_;
};

class PostgresConnection final : public Connection {
 public:
  ~PostgresConnection() override { PQfinish(connection_); }

  absl::Status Open(const std::string& url, bool only_reads) {
    PQconninfoOption* parsed = PQconninfoParse(url.c_str(), nullptr);
    if (parsed == nullptr)
      return InvalidArgument(
          "the store's URL is malformed; write postgres://USER:PASSWORD@HOST/DATABASE");
    PQconninfoFree(parsed);
    ASSIGN_OR_RETURN(Handle connection, Connect(url, only_reads));
    connection_ = connection.release();
    if (PQstatus(connection_) != CONNECTION_OK) return Unreachable();
    PQsetNoticeProcessor(connection_, [](void* /*argument*/, const char* /*message*/) {}, nullptr);
    return Script(kSettings);
  }

  absl::Status Script(const char* sql) override {
    return Collect(PQsendQuery(connection_, sql)).status();
  }

  absl::Status Execute(const char* sql, std::span<const Value> values,
                       const OnRow& on_row) override {
    std::string text = sql;
    std::ranges::replace(text, '?', '$');
    std::vector<uint64_t> integers(values.size());
    std::vector<Oid> types;
    std::vector<const char*> starts;
    std::vector<int> sizes;
    const auto bind = [&](Oid type, std::string_view bytes) {
      types.push_back(type);
      starts.push_back(bytes.empty() ? ""
                                     : std::to_address(bytes.begin()));  // Null would bind NULL.
      sizes.push_back(static_cast<int>(bytes.size()));
    };
    for (size_t i = 0; i < values.size(); ++i) {
      if (const auto* integer = std::get_if<int64_t>(&values[i])) {
        integers[i] = htobe64(*integer);
        bind(kBigint, {reinterpret_cast<const char*>(&integers[i]), sizeof(uint64_t)});
      } else if (const auto* binary = std::get_if<Bytes>(&values[i])) {
        bind(kBytea, binary->bytes);
      } else {
        bind(kText, std::get<std::string_view>(values[i]));
      }
    }
    const std::vector<int> all_binary(values.size(), 1);
    ASSIGN_OR_RETURN(const Result result,
                     Collect(PQsendQueryParams(connection_, text.c_str(),
                                               static_cast<int>(values.size()), types.data(),
                                               starts.data(), sizes.data(), all_binary.data(), 1)));
    for (int row = 0; on_row && row < PQntuples(result.get()); ++row)
      on_row(PostgresRow(result.get(), row));
    return absl::OkStatus();
  }

  // An idle connection has something to read only when the server is closing it.
  bool IsAlive() override { return PQstatus(connection_) == CONNECTION_OK && !AwaitInput(0); }

  // Returns false once the connection has failed.
  bool Relay(const std::function<void(const std::string&)>& receive) {
    if (AwaitInput(kPollMilliseconds) && PQconsumeInput(connection_) == 0) return false;
    while (PGnotify* notification = PQnotifies(connection_)) {
      receive(notification->extra);
      PQfreemem(notification);
    }
    return PQstatus(connection_) == CONNECTION_OK;
  }

 private:
  const char* begin_writing() const override { return "BEGIN ISOLATION LEVEL READ COMMITTED"; }
  const char* begin_reading() const override {
    return "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
  }

  bool AwaitInput(int milliseconds) const {
    pollfd socket{.fd = PQsocket(connection_), .events = POLLIN};
    return poll(&socket, 1, milliseconds) > 0;
  }

  // PostgreSQL rolls back what the connection had begun.
  void Abandon() { PQfinish(std::exchange(connection_, nullptr)); }

  // A statement that answers at once is never interrupted, so a stopped job can still roll back.
  absl::Status AwaitResult() {
    std::optional<Waiting> waiting;
    while (PQisBusy(connection_) != 0) {
      if (AwaitInput(kWaitStep.count())) {
        if (PQconsumeInput(connection_) == 0) return Unreachable();
        continue;
      }
      if (!waiting) waiting.emplace();
      if (absl::Status status = Job::Current().Check(); !status.ok()) {
        Abandon();
        return status;
      }
    }
    return absl::OkStatus();
  }

  // The last result of what was sent, or the first failure.
  absl::StatusOr<Result> Collect(int sent) {
    if (sent == 0) return Unreachable();
    Result last(nullptr, PQclear);
    absl::Status status;
    bool read_only = false;
    while (true) {
      RETURN_IF_ERROR(AwaitResult());
      Result next(PQgetResult(connection_), PQclear);
      if (!next) break;
      status.Update(StatusOf(next.get()));
      read_only =
          read_only || FirstLine(PQresultErrorField(next.get(), PG_DIAG_SQLSTATE)) == "25006";
      last = std::move(next);
    }
    // It is no longer the primary, so the next connection looks for that.
    if (read_only) Abandon();
    RETURN_IF_ERROR(status);
    return last;
  }

  absl::Status Unreachable() const {
    return absl::UnavailableError("the PostgreSQL store is not answering: " +
                                  FirstLine(PQerrorMessage(connection_)));
  }

  absl::Status StatusOf(const PGresult* result) const {
    const ExecStatusType outcome = PQresultStatus(result);
    if (outcome == PGRES_COMMAND_OK || outcome == PGRES_TUPLES_OK) return absl::OkStatus();
    const std::string state = FirstLine(PQresultErrorField(result, PG_DIAG_SQLSTATE));
    const std::string message = FirstLine(PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY));
    if (state == "53100") return SystemError(ENOSPC, "storing");
    if (state == "55P03") return LockTimedOut();
    if (state.starts_with("22"))
      return InvalidArgument("the store cannot hold this text: %s", message);
    if (state == "XX001" || state == "XX002") return DataLoss("the store is damaged: %s", message);
    // Failures of the connection, of the transaction, of resources, and shutdowns.
    const std::array passing = {"08", "25", "40", "53", "57"};
    if (state.empty() || std::ranges::count(passing, state.substr(0, 2)) > 0) return Unreachable();
    return absl::InternalError("the store failed: " + message);
  }

  PGconn* connection_ = nullptr;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Connection>> OpenPostgres(const std::string& url, bool only_reads) {
  auto connection = std::make_unique<PostgresConnection>();
  RETURN_IF_ERROR(connection->Open(url, only_reads));
  return connection;
}

void ListenToPostgres(const std::string& url,
                      const std::function<void(const std::string&)>& receive,
                      const std::stop_token& stop) {
  BackgroundJob job(stop);
  const Job::Scope scope(job);
  while (!stop.stop_requested()) {
    PostgresConnection connection;
    bool alive =
        connection.Open(url, /*only_reads=*/false).ok() && connection.Script("LISTEN batten").ok();
    if (alive) receive("");
    while (alive && !stop.stop_requested()) alive = connection.Relay(receive);
    if (!alive) std::this_thread::sleep_for(std::chrono::milliseconds(kPollMilliseconds));
  }
}

}  // namespace batten::sql
