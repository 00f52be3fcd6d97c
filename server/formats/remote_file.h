#ifndef SERVER_FORMATS_REMOTE_FILE_H_
#define SERVER_FORMATS_REMOTE_FILE_H_

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"

namespace batten::formats {

// A file that is read a range at a time, rather than fetched whole. Thread-safe.
class RemoteFile {
 public:
  virtual ~RemoteFile() = default;

  virtual int64_t size() const = 0;
  // Requires a range within the file that is not empty.
  virtual absl::StatusOr<std::string> Read(int64_t offset, int64_t count) const = 0;
};

}  // namespace batten::formats

#endif  // SERVER_FORMATS_REMOTE_FILE_H_
