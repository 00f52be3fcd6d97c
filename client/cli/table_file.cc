#include "client/cli/table_file.h"

#include <charconv>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

// Fixed, so that the row count can be filled in afterwards.
constexpr size_t kNpyHeaderBytes = 128;
constexpr size_t kLongestNumber = 25;

}  // namespace

absl::StatusOr<TableFile> TableFile::Create(const std::string& path) {
  const std::string ending = EndingOf(path);
  if (!ending.empty() && ending != ".csv" && ending != ".txt" && ending != ".npy") {
    return absl::InvalidArgumentError(
        absl::StrFormat("cannot write a table to %s; use .csv or .npy", path));
  }
  absl::StatusOr<std::unique_ptr<OutputFile>> file = OutputFile::Create(path);
  BATTEN_TRY(file.status());
  TableFile table;
  table.file_ = *std::move(file);
  table.npy_ = ending == ".npy";
  return table;
}

std::string TableFile::NpyHeader() const {
  std::string header = {'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, kNpyHeaderBytes - 10, 0};
  absl::StrAppendFormat(&header, "{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d), }",
                        rows_, columns_);
  header.resize(kNpyHeaderBytes - 1, ' ');
  return header + '\n';
}

absl::Status TableFile::Begin(const std::vector<std::string>& columns) {
  columns_ = columns.size();
  return file_->Write(npy_ ? NpyHeader() : absl::StrJoin(columns, ",") + "\n");
}

absl::Status TableFile::Append(std::span<const double> values) {
  rows_ += static_cast<int64_t>(values.size() / columns_);
  if (npy_)
    return file_->Write({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
  std::string text(values.size() * kLongestNumber, '\0');
  char* end = text.data();
  for (size_t i = 0; i < values.size(); ++i) {
    // Neither "-nan" nor "-0" means anything to a reader.
    end =
        std::to_chars(end, end + kLongestNumber, std::isnan(values[i]) ? NAN : values[i] + 0.0).ptr;
    *end++ = (i + 1) % columns_ == 0 ? '\n' : ',';
  }
  return file_->Write({text.data(), end});
}

absl::Status TableFile::Commit() {
  if (npy_) BATTEN_TRY(file_->Rewrite(NpyHeader()));
  return file_->Commit();
}

}  // namespace batten::cli
