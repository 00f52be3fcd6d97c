#include "server/geometry/terrain/map/noise_deflate.h"

#include <libdeflate.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <queue>
#include <utility>
#include <vector>

namespace batten::map {
namespace {

// These are from RFC 1951.
constexpr int kEndOfBlock = 256;
constexpr int kDeflateSymbols = 286;
constexpr int kLongestCode = 15;
constexpr size_t kLongestMatch = 258;
// Shorter runs are about as cheap byte by byte.
constexpr size_t kShortestRun = 8;

struct Code {
  uint32_t bits = 0;
  uint32_t length = 0;
};

struct Run {
  uint32_t start;
  uint32_t length;
};

// The symbol for a match's length, and its extra bits.
std::pair<int, Code> LengthSymbol(uint32_t length) {
  if (length == kLongestMatch) return {285, {}};
  const uint32_t beyond = length - 3;
  const uint32_t extra = beyond < 8 ? 0 : std::bit_width(beyond) - 3;
  return {static_cast<int>(257 + 4 * extra + (beyond >> extra)),
          {beyond & ((1U << extra) - 1), extra}};
}

std::vector<Run> FindRuns(std::string_view bytes, size_t distance) {
  const auto word = [&](size_t at) {
    uint64_t value = 0;
    std::memcpy(&value, &bytes[at], sizeof(value));
    return value;
  };
  std::vector<Run> runs;
  for (size_t at = distance, free = distance; at + kShortestRun <= bytes.size();) {
    const uint64_t differences = word(at) ^ word(at - distance);
    if (differences != 0) {
      // No run can hold the last byte that differs.
      at += (std::bit_width(differences) + 7) / 8;
      continue;
    }
    while (at > free && bytes[at - 1] == bytes[at - 1 - distance]) --at;
    size_t end = at + kShortestRun;
    for (const size_t last = std::min(at + kLongestMatch, bytes.size());
         end < last && bytes[end] == bytes[end - distance];)
      ++end;
    runs.push_back({static_cast<uint32_t>(at), static_cast<uint32_t>(end - at)});
    free = at = end;
  }
  return runs;
}

// Huffman's, with rare symbols counted as commoner until no code is too long. Requires two in use.
std::array<Code, kDeflateSymbols> MakeCodes(const std::array<uint32_t, kDeflateSymbols>& counts) {
  std::array<Code, kDeflateSymbols> codes{};
  for (uint32_t least = 1, longest = kLongestCode + 1; longest > kLongestCode; least *= 4) {
    using Tree = std::pair<uint64_t, int>;
    std::priority_queue<Tree, std::vector<Tree>, std::greater<>> trees;
    for (int symbol = 0; symbol < kDeflateSymbols; ++symbol) {
      if (counts[symbol] > 0) trees.emplace(std::max(counts[symbol], least), symbol);
    }
    std::vector<int> parents(kDeflateSymbols, -1);
    while (trees.size() > 1) {
      uint64_t weight = 0;
      for (int child = 0; child < 2; ++child, trees.pop()) {
        weight += trees.top().first;
        parents[trees.top().second] = static_cast<int>(parents.size());
      }
      trees.emplace(weight, parents.size());
      parents.push_back(-1);
    }
    longest = 0;
    for (int symbol = 0; symbol < kDeflateSymbols; ++symbol) {
      codes[symbol].length = 0;
      for (int node = symbol; parents[node] >= 0; node = parents[node]) ++codes[symbol].length;
      longest = std::max(longest, codes[symbol].length);
    }
  }
  // Codes count up by length and then by symbol, and are written from their highest bit.
  for (uint32_t length = 1, next = 0; length <= kLongestCode; ++length, next *= 2) {
    for (Code& code : codes) {
      if (code.length != length) continue;
      for (uint32_t bit = 0; bit < length; ++bit)
        code.bits |= (next >> bit & 1) << (length - 1 - bit);
      ++next;
    }
  }
  return codes;
}

// Needs 8 bytes of room past the end.
class BitOutput {
 public:
  explicit BitOutput(char* start) : next_(start) {}

  // At most 56 bits may be put between flushes.
  void Put(const Code& code) {
    held_ |= uint64_t{code.bits} << count_;
    count_ += code.length;
  }
  void Flush() {
    std::memcpy(next_, &held_, sizeof(held_));
    next_ += count_ / 8;
    held_ >>= count_ & ~7U;
    count_ &= 7;
  }
  void Write(const Code& code) {
    Put(code);
    Flush();
  }
  char* end() const { return next_ + (count_ > 0 ? 1 : 0); }

 private:
  char* next_;
  uint64_t held_ = 0;
  uint32_t count_ = 0;
};

// The one, last block. Each length is sent in four bits, which is 1% of a tile at worst.
void WriteCodes(const std::array<Code, kDeflateSymbols>& codes, uint32_t distance, BitOutput& out) {
  for (const Code& field :
       {Code{1, 1}, {2, 2}, {kDeflateSymbols - 257, 5}, {distance - 1, 5}, {19 - 4, 4}})
    out.Write(field);
  // The first three of these are for repeats, which are not used.
  for (int i = 0; i < 19; ++i) out.Write({i < 3 ? 0U : 4U, 3});
  const auto write_length = [&](uint32_t length) {
    out.Write({(length & 1) << 3 | (length & 2) << 1 | (length & 4) >> 1 | (length & 8) >> 3, 4});
  };
  for (const Code& code : codes) write_length(code.length);
  for (uint32_t other = 1; other <= distance; ++other) write_length(other == distance ? 1 : 0);
}

}  // namespace

std::optional<std::string> DeflateNoise(std::string_view bytes, int pixel_bytes) {
  std::vector<Run> runs = FindRuns(bytes, pixel_bytes);
  size_t matched = 0;
  std::array<uint32_t, kDeflateSymbols> counts{};
  for (const Run& run : runs) {
    matched += run.length;
    ++counts[LengthSymbol(run.length).first];
  }
  if (20 * matched >= 19 * bytes.size()) return std::nullopt;
  runs.push_back({static_cast<uint32_t>(bytes.size()), 0});

  const auto* data = reinterpret_cast<const uint8_t*>(bytes.data());
  // Several tables, since a count must otherwise wait for the one before it.
  std::array<std::array<uint32_t, 256>, 4> tables{};
  for (size_t at = 0; const Run& run : runs) {
    for (; at + 4 <= run.start; at += 4) {
      for (size_t k = 0; k < 4; ++k) ++tables[k][data[at + k]];
    }
    for (; at < run.start; ++at) ++tables[0][data[at]];
    at += run.length;
  }
  for (size_t i = 0; i < 256; ++i)
    counts[i] = tables[0][i] + tables[1][i] + tables[2][i] + tables[3][i];
  counts[kEndOfBlock] = 1;
  const std::array<Code, kDeflateSymbols> codes = MakeCodes(counts);

  // A match has up to 6 further bits. The header and the checksum take under 200 bytes.
  size_t bits = 6 * runs.size();
  for (size_t i = 0; i < codes.size(); ++i) bits += size_t{counts[i]} * codes[i].length;
  std::string packed(bits / 8 + 256, '\0');
  BitOutput out(packed.data());
  out.Write({0x0178, 16});
  WriteCodes(codes, pixel_bytes, out);
  for (size_t at = 0; const Run& run : runs) {
    for (; at + 3 <= run.start; at += 3) {
      for (size_t k = 0; k < 3; ++k) out.Put(codes[data[at + k]]);
      out.Flush();
    }
    for (; at < run.start; ++at) out.Write(codes[data[at]]);
    if (run.length == 0) break;
    const auto [symbol, extra] = LengthSymbol(run.length);
    for (const Code& code : {codes[symbol], extra, Code{0, 1}}) out.Put(code);
    out.Flush();
    at += run.length;
  }
  out.Write(codes[kEndOfBlock]);
  packed.resize(out.end() - packed.data());
  const uint32_t checksum = libdeflate_adler32(1, data, bytes.size());
  for (const int shift : {24, 16, 8, 0}) packed += static_cast<char>(checksum >> shift);
  return packed;
}

}  // namespace batten::map
