#ifndef SERVER_SECRETS_H_
#define SERVER_SECRETS_H_

#include <functional>
#include <mutex>
#include <string>

#include "server/flags.h"

namespace batten {

// The files of tokens and of the certificate. Thread-safe.
class Secrets {
 public:
  struct Users {
    std::function<void(admission::Tokens)> tokens;
    // Must fail, and change nothing, if the pair is unusable.
    std::function<absl::Status(const admission::Tls&)> certificate;
  };

  // The flags must outlive this.
  explicit Secrets(const ServerFlags& flags) : flags_(flags) {}

  // Also refuses to serve beyond loopback without tokens.
  absl::Status ReadFirst(admission::Tokens& tokens, admission::Tls& tls);

  // Passes on what has changed, and logs it. Files that cannot be used leave the old ones in force.
  // Unless `at_once`, a change counts when a second call finds the same, so that a file is not
  // taken while it is being written.
  void ReadAgain(const Users& users, bool at_once);

 private:
  // The text of one or two files, or why there is none.
  struct Watched {
    std::string last_seen;
    std::string last_tried;

    bool IsDue(const std::string& text, bool at_once);
  };

  absl::StatusOr<admission::Tls> ReadTls() const;
  absl::StatusOr<admission::Tokens> ParseTokens(const absl::StatusOr<std::string>& text) const;

  const ServerFlags& flags_;
  std::mutex mutex_;
  Watched tokens_;
  Watched tls_;
};

}  // namespace batten

#endif  // SERVER_SECRETS_H_
