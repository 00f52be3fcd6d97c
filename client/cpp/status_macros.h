// For the client's own sources, which may not depend on the server's.

#ifndef CLIENT_CPP_STATUS_MACROS_H_
#define CLIENT_CPP_STATUS_MACROS_H_

#include "absl/status/status.h"

// Takes a Status, or the status() of a StatusOr.
#define BATTEN_TRY(expression)                                              \
  do {                                                                      \
    if (absl::Status outcome = (expression); !outcome.ok()) return outcome; \
  } while (false)

#endif  // CLIENT_CPP_STATUS_MACROS_H_
