#ifndef SERVER_FORMATS_STEP_ENTITY_WRITER_H_
#define SERVER_FORMATS_STEP_ENTITY_WRITER_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "absl/strings/str_format.h"
#include "kernels/base/job.h"

namespace batten::formats::step {

// The number of an entity.
using Ref = uint64_t;

// As in "(#1,#2)".
std::string ListOf(std::span<const Ref> entities);
// With the decimal point that the standard requires, and all its digits.
std::string Real(double value);
// UTF-8 text as a string, with its quotes and escapes.
std::string Literal(std::string_view text);

// Gathers the text of an AP214 file.
class EntityWriter {
 public:
  explicit EntityWriter(Ref first = 1);

  template <typename... Args>
  Ref Add(const absl::FormatSpec<Args...>& format, const Args&... args) {
    Pace(300);
    absl::StrAppendFormat(&data_, "#%d=", next_);
    absl::StrAppendFormat(&data_, format, args...);
    data_ += ";\n";
    return next_++;
  }
  // Requires a number below the first.
  void Copy(Ref number, std::string_view text);

  // Returns the definition of a product with this representation as its shape.
  Ref AddProduct(std::string_view name, Ref representation);
  // Readers look for styled items only in a presentation.
  void AddStyles(std::span<const Ref> styled_items, Ref context);

  std::string Finish(std::string_view name) &&;

 private:
  std::string data_;
  Ref next_;
  Ref product_context_ = 0;
  Ref definition_context_ = 0;
};

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_ENTITY_WRITER_H_
