#ifndef CLIENT_CLI_TABLE_FILE_H_
#define CLIENT_CLI_TABLE_FILE_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "client/cli/output_file.h"

namespace batten::cli {

// Writes rows of numbers as NumPy's .npy (float64), or as CSV with a header and every digit.
class TableFile {
 public:
  // The path's ending picks the format; "-" is CSV on standard output.
  static absl::StatusOr<TableFile> Create(const std::string& path);

  bool begun() const { return columns_ > 0; }
  int64_t rows() const { return rows_; }

  absl::Status Begin(const std::vector<std::string>& columns);
  // Requires whole rows.
  absl::Status Append(std::span<const double> values);
  absl::Status Commit();

 private:
  std::string NpyHeader() const;

  std::unique_ptr<OutputFile> file_;
  bool npy_ = false;
  size_t columns_ = 0;
  int64_t rows_ = 0;
};

}  // namespace batten::cli

#endif  // CLIENT_CLI_TABLE_FILE_H_
