#ifndef SERVER_TELEMETRY_LOG_H_
#define SERVER_TELEMETRY_LOG_H_

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <variant>

namespace batten::telemetry {

enum class Level : uint8_t { kDebug, kInfo, kWarning, kError };

using Field = std::pair<const char*, std::variant<std::string_view, double>>;

// Until this is called, only errors are logged.
void SetLogLevel(Level level);
bool IsLogged(Level level);

// Writes a line of JSON to standard error, without the fields that are empty. It never waits: if
// nobody reads them, lines are dropped, and counted in the next.
void Log(Level level, std::string_view message, std::initializer_list<Field> fields = {});

// Waits until the lines so far are written, or for a second.
void FlushLog();

// The id that a client gave its request if that is fit for a log, and otherwise a new one.
std::string RequestId(std::string_view given);

}  // namespace batten::telemetry

#endif  // SERVER_TELEMETRY_LOG_H_
