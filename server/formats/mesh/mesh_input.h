// Reading a mesh file piece by piece, since it can be several times as large as its mesh.

#ifndef SERVER_FORMATS_MESH_MESH_INPUT_H_
#define SERVER_FORMATS_MESH_MESH_INPUT_H_

#include <string>
#include <string_view>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/formats/text.h"

namespace batten::formats {

// The bytes of a file, which must outlive this. Reading them polls the job, and reports progress.
class MeshInput {
 public:
  MeshInput(const File& file, Job& job) : file_(file), job_(job) {}

  uint64_t size() const { return file_.size(); }
  Job& job() const { return job_; }

  // Fewer at the end of the file.
  absl::StatusOr<std::string> Read(uint64_t offset, uint64_t count) const;

 private:
  const File& file_;
  Job& job_;
};

// Hands out the bytes in order.
class ByteStream {
 public:
  ByteStream(const MeshInput& input, uint64_t start) : input_(input), read_(start) {}

  // The next `count` bytes, until the next call. Null if there are fewer; status() then says why.
  const char* Take(size_t count) {
    if (buffer_.size() - taken_ < count && !Refill(count)) return nullptr;
    taken_ += count;
    return &buffer_[taken_ - count];
  }

  const absl::Status& status() const { return status_; }
  uint64_t bytes_left() const { return input_.size() - read_ + buffer_.size() - taken_; }

 private:
  bool Refill(size_t count);

  const MeshInput& input_;
  uint64_t read_;
  std::string buffer_;
  size_t taken_ = 0;
  absl::Status status_;
};

// Hands out the text as lines and words, in any encoding that DecodeText takes.
class WordStream {
 public:
  explicit WordStream(const MeshInput& input) : input_(input) {}

  // Moves to the next line. Returns false at the end, and on an error, which status() then has.
  bool NextLine();
  // The line's next word, or nothing at its end. It lasts until the next line.
  std::string_view Word();
  // The same from this line or a later one; nothing at the end of the text.
  std::string_view AnyWord();

  // What is left of the line. A reader may shorten or replace it.
  std::string_view& rest() { return rest_; }
  const absl::Status& status() const { return status_; }

  int64_t line_number() const { return line_number_; }

  // Puts the line's number before an error, unless reading itself failed.
  absl::Status Placed(const absl::Status& error) const;

 private:
  const MeshInput& input_;
  uint64_t read_ = 0;
  TextStream decoder_;
  std::string text_;
  LineReader lines_{""};
  std::string_view rest_;
  int64_t line_number_ = 0;
  absl::Status status_;
};

// Also takes a decimal comma, which some exporters get from their locale. Errors quote the word.
absl::StatusOr<double> ParseMeshNumber(std::string_view word);

// Whether a word is this keyword, which is in lower case.
bool IsKeyword(std::string_view word, std::string_view keyword);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_MESH_MESH_INPUT_H_
