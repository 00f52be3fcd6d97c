#include "client/cli/run.h"

#include <google/protobuf/stubs/logging.h>
#include <malloc.h>

#include <cstdio>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "client/cli/invocation.h"
#include "client/cli/local_server.h"
#include "client/cli/terminal_text.h"

namespace batten::cli {

int Run(GlobalArguments arguments, const Command& command) {
  // By default each 1 MiB message is mapped afresh, and its page faults cost more than its content.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
  google::protobuf::SetLogHandler(nullptr);

  const auto server = arguments.local ? LocalServer::Start() : std::unique_ptr<LocalServer>();
  if (!server.ok()) {
    absl::FPrintF(stderr, "batten: %s\n", server.status().message());
    return 1;
  }
  if (arguments.local) {
    arguments.server = (*server)->address();
    arguments.token = (*server)->token();
    arguments.tls = false;
    arguments.ca_file.clear();
    // A server that has gone will not come back.
    arguments.retries = 0;
  }
  Invocation invocation(arguments);
  absl::Status status = command(invocation);
  invocation.ClearProgress();
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0)
    status.Update(absl::InternalError("cannot write to standard output"));
  if (status.ok()) {
    if (!arguments.strict || !invocation.missed_tolerance()) return 0;
    absl::FPrintF(
        stderr, "batten: --strict: a tolerance was missed or not proved, or a face has no mesh\n");
    return 3;
  }
  if (absl::IsUnavailable(status) && (absl::StrContains(status.message(), "failed to connect") ||
                                      absl::StrContains(status.message(), "DNS resolution"))) {
    absl::FPrintF(stderr,
                  "batten: UNAVAILABLE: no server answers at %s.\n"
                  "Start one with `batten-server`, or name another with --server HOST:PORT or "
                  "BATTEN_SERVER. %s\n",
                  arguments.server,
                  arguments.tls || !arguments.ca_file.empty()
                      ? "Its certificate must be trusted, and for that name."
                      : "One with TLS needs --tls or --ca-file.");
  } else {
    absl::FPrintF(stderr, "batten: %s: %s%s\n", absl::StatusCodeToString(status.code()),
                  absl::IsUnavailable(status) && !absl::StrContains(status.message(), "store") &&
                          !absl::StrContains(status.message(), "storage") &&
                          !absl::StrContains(status.message(), "S3")
                      ? "the server stopped answering: "
                      : "",
                  OnOneLine(std::string(status.message())));
  }
  if (absl::IsUnauthenticated(status))
    absl::FPrintF(stderr, "Give the token with --token or BATTEN_TOKEN.\n");
  return 1;
}

}  // namespace batten::cli
