#include "server/formats/field/binary_grid.h"

#include <Eigen/Core>
#include <algorithm>
#include <cstring>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "kernels/base/bytes.h"
#include "kernels/base/job.h"

namespace batten::formats {
namespace {

// NumPy's own reader refuses headers past a tenth of this.
constexpr size_t kMostNpyHeader = 100'000;

template <typename T>
void ConvertNumbers(std::string_view bytes, bool swapped, double* out, size_t stride) {
  for (size_t at = 0; at < bytes.size(); at += sizeof(T), out += stride) {
    std::array<char, sizeof(T)> own{};
    std::memcpy(own.data(), &bytes[at], sizeof(T));
    if (swapped) std::ranges::reverse(own);
    *out = static_cast<double>(std::bit_cast<T>(own));
  }
}

struct NumberType {
  const char* name;
  const char* code;
  size_t bytes;
  void (*convert)(std::string_view, bool, double*, size_t);
  bool big_endian = false;
};

template <typename T>
constexpr NumberType TypeOf(const char* name, const char* code) {
  return {name, code, sizeof(T), ConvertNumbers<T>};
}

constexpr std::array kNumberTypes = {
    TypeOf<uint8_t>("bool", "b1"),  TypeOf<uint8_t>("uint8", "u1"),
    TypeOf<int8_t>("int8", "i1"),   TypeOf<uint16_t>("uint16", "u2"),
    TypeOf<int16_t>("int16", "i2"), TypeOf<uint32_t>("uint32", "u4"),
    TypeOf<int32_t>("int32", "i4"), TypeOf<uint64_t>("uint64", "u8"),
    TypeOf<int64_t>("int64", "i8"), TypeOf<Eigen::half>("float16", "f2"),
    TypeOf<float>("float32", "f4"), TypeOf<double>("float64", "f8")};

absl::StatusOr<NumberType> ParseNumberType(const std::string& text) {
  const bool has_order = !text.empty() && absl::StrContains("<>|=", text[0]);
  const std::string word = absl::AsciiStrToLower(text.substr(has_order ? 1 : 0));
  for (NumberType type : kNumberTypes) {
    type.big_endian = text.starts_with('>');
    if (word == type.name || word == type.code) return type;
  }
  return InvalidArgument(
      "its type is %s; it takes real numbers, such as uint8, int16, float32 or >f8", Quoted(text));
}

absl::StatusOr<FieldFile> ReadNumbers(const File& file, uint64_t start,
                                      const std::array<int, 3>& counts, const NumberType& type,
                                      bool z_fastest) {
  FieldFile field{{counts}};
  RETURN_IF_ERROR(Validate(field.frame));
  if (file.size() - start != type.bytes * field.frame.size()) {
    return InvalidArgument("it has %d bytes of data, but %d x %d x %d samples of %s take %d",
                           file.size() - start, counts[0], counts[1], counts[2], type.name,
                           type.bytes * field.frame.size());
  }
  RETURN_IF_ERROR(
      Job::Current().Reserve(16 * static_cast<double>(field.frame.size()), "reading the field"));
  field.samples = implicit::Zeros(field.frame.size());
  const size_t line = counts[z_fastest ? 2 : 0];
  const size_t slab = size_t{1} * counts[1] * counts[2];
  // Where z is slowest, eight slabs are read together, which fill whole cache lines of the result.
  const size_t slabs = counts[z_fastest ? 0 : 2];
  const size_t slab_bytes = type.bytes * line * counts[1];
  const size_t step = z_fastest || slab_bytes > (4 << 20) ? 1 : 8;
  for (size_t first = 0; first < slabs; first += step) {
    const size_t count = std::min(step, slabs - first);
    ASSIGN_OR_RETURN(const std::string bytes,
                     file.Read(start + first * slab_bytes, count * slab_bytes));
    for (size_t j = 0; std::cmp_less(j, counts[1]); ++j) {
      for (size_t i = 0; i < count; ++i) {
        Pace(5 * static_cast<int64_t>(line));
        type.convert(std::string_view(bytes).substr(i * slab_bytes + j * line * type.bytes,
                                                    line * type.bytes),
                     type.big_endian,
                     &field.samples[(first + i) * (z_fastest ? slab : 1) + j * counts[2]],
                     z_fastest ? 1 : slab);
      }
    }
  }
  return field;
}

// What follows a key in the header, which is a Python dictionary.
absl::string_view NpyEntry(absl::string_view header, const char* key) {
  const size_t colon = header.find(':', header.find(key));
  return colon == absl::string_view::npos
             ? ""
             : absl::StripLeadingAsciiWhitespace(header.substr(colon + 1));
}

// Empty unless all are whole numbers.
std::vector<int> WholeNumbers(absl::string_view text, char separator) {
  std::vector<int> numbers;
  for (const absl::string_view part : absl::StrSplit(text, separator, absl::SkipWhitespace())) {
    // Python 2 wrote an L after them.
    if (!absl::SimpleAtoi(absl::StripSuffix(part, "L"), &numbers.emplace_back())) return {};
  }
  return numbers;
}

struct NpyHeader {
  NumberType type;
  std::vector<int> counts;
  // For messages.
  std::string shape;
  bool fortran_order = false;
  // Of the data.
  uint64_t start = 0;
};

absl::StatusOr<NpyHeader> ReadNpyHeader(const File& file) {
  ASSIGN_OR_RETURN(const std::string head,
                   file.Read(0, std::min<uint64_t>(file.size(), kMostNpyHeader)));
  ByteReader reader(head);
  if (reader.Bytes(6) != "\x93NUMPY")
    return InvalidArgument("it is not a .npy file; write one with numpy.save");
  const auto version = reader.Fixed<uint16_t>();
  const std::string header(
      reader.Bytes(version == 1 ? reader.Fixed<uint16_t>() : reader.Fixed<uint32_t>()));
  const absl::string_view type = NpyEntry(header, "descr");
  const absl::string_view shape = NpyEntry(header, "shape");
  if (!reader.ok() || type.empty() || !absl::StartsWith(shape, "("))
    return InvalidArgument("its header is damaged");
  ASSIGN_OR_RETURN(const NumberType number,
                   ParseNumberType(std::string(type.substr(1, type.find(type[0], 1) - 1))));
  return NpyHeader{number, WholeNumbers(shape.substr(1, shape.find(')') - 1), ','),
                   Printable(std::string(shape.substr(0, shape.find(')') + 1)), 60),
                   absl::StartsWith(NpyEntry(header, "fortran_order"), "True"),
                   head.size() - reader.rest().size()};
}

}  // namespace

absl::StatusOr<FieldFile> ReadNpyGrid(const File& file) {
  ASSIGN_OR_RETURN(const NpyHeader npy, ReadNpyHeader(file));
  if (npy.counts.size() != 3)
    return InvalidArgument("its shape is %s; a field needs three axes", npy.shape);
  return ReadNumbers(file, npy.start, {npy.counts[0], npy.counts[1], npy.counts[2]}, npy.type,
                     !npy.fortran_order);
}

absl::StatusOr<NpyTable> ReadNpyTable(const File& file) {
  constexpr size_t kLinePart = 1 << 16;
  ASSIGN_OR_RETURN(const NpyHeader npy, ReadNpyHeader(file));
  if (npy.counts.empty() || npy.counts.size() > 2 || std::ranges::min(npy.counts) < 0 ||
      npy.counts.back() == 0)
    return InvalidArgument("its shape is %s; it needs a row for each point", npy.shape);
  NpyTable table{npy.counts.back()};
  const size_t rows = npy.counts.size() == 2 ? npy.counts[0] : 1;
  const size_t count = rows * table.columns;
  if ((file.size() - npy.start) / npy.type.bytes != count)
    return InvalidArgument("it has %d bytes of data, which is not %s of %s",
                           file.size() - npy.start, npy.shape, npy.type.name);
  RETURN_IF_ERROR(Job::Current().Reserve(8 * static_cast<double>(count), "reading the array"));
  table.values.resize(count);
  // In Fortran's order, each column is one line of the file.
  const size_t line = npy.fortran_order ? rows : count;
  const size_t stride = npy.fortran_order ? table.columns : 1;
  for (size_t done = 0; done < count;) {
    Checkpoint();
    const size_t part = std::min(kLinePart, line - done % line);
    ASSIGN_OR_RETURN(const std::string bytes,
                     file.Read(npy.start + done * npy.type.bytes, part * npy.type.bytes));
    npy.type.convert(bytes, npy.type.big_endian, &table.values[done % line * stride + done / line],
                     stride);
    done += part;
  }
  return table;
}

absl::StatusOr<FieldFile> ReadRawGrid(const File& file, const std::string& name,
                                      const FieldChoices& choices) {
  std::vector<int> counts = choices.shape;
  std::string type = choices.type;
  for (const absl::string_view word : absl::StrSplit(name, absl::ByAnyChar("_-. "))) {
    if (counts.empty() && WholeNumbers(word, 'x').size() == 3) counts = WholeNumbers(word, 'x');
    if (type.empty() && word.size() > 3 && ParseNumberType(std::string(word)).ok())
      type = std::string(word);
  }
  if (counts.size() != 3 || type.empty())
    return InvalidArgument(
        "raw data needs a shape of three numbers and a type, or a name such as "
        "head_256x256x99_uint8.raw");
  ASSIGN_OR_RETURN(const NumberType number, ParseNumberType(type));
  ASSIGN_OR_RETURN(FieldFile field, ReadNumbers(file, 0, {counts[0], counts[1], counts[2]}, number,
                                                choices.z_fastest));
  if (choices.shape.empty() || choices.type.empty())
    field.assumptions.push_back(absl::StrFormat("%d x %d x %d samples of %s, by the file's name",
                                                counts[0], counts[1], counts[2], number.name));
  if (!choices.z_fastest) field.assumptions.emplace_back("x varies fastest");
  if (number.bytes > 1 && !type.starts_with('<') && !number.big_endian)
    field.assumptions.emplace_back("the numbers are little-endian");
  return field;
}

}  // namespace batten::formats
