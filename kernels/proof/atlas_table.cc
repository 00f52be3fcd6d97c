#include "kernels/proof/atlas_table.h"

#include <bit>

#include "kernels/proof/claim.cl.h"
#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace {

#include "kernels/proof/claim.cl"

static_assert(sizeof(Claim) == kClaimSize * sizeof(double));
static_assert(sizeof(Verdict) == kVerdictSize * sizeof(double));
static_assert(AtlasTable::kMostDepth == kMostTreeDepth);

using CellNumbers = std::array<double, kCellSize>;

}  // namespace

AtlasTable::Builder::Builder() : numbers_(kNodeSize) {}

std::array<size_t, 2> AtlasTable::Builder::Cut(size_t node, int axis, double value) {
  const size_t lower = numbers_.size();
  numbers_[node + kNodeAxis] = axis;
  numbers_[node + kNodeCut] = value;
  numbers_[node + kNodeLink] = static_cast<double>(lower);
  numbers_.resize(lower + size_t{2} * kNodeSize);
  return {lower, lower + kNodeSize};
}

void AtlasTable::Builder::Fill(size_t node, const AtlasCell& cell) {
  numbers_[node + kNodeAxis] = -1;
  numbers_[node + kNodeLink] = static_cast<double>(numbers_.size());
  const auto numbers = std::bit_cast<CellNumbers>(cell);
  numbers_.insert(numbers_.end(), numbers.begin(), numbers.end());
}

AtlasCell AtlasTable::CellAt(double u, double v) const {
  const double* node = numbers_.data();
  const auto linked = [&] { return numbers_.data() + static_cast<size_t>(node[kNodeLink]); };
  while (node[kNodeAxis] >= 0)
    node = linked() + ((node[kNodeAxis] == 0 ? u : v) >= node[kNodeCut] ? kNodeSize : 0);
  CellNumbers numbers;
  std::copy_n(linked(), numbers.size(), numbers.begin());
  return std::bit_cast<AtlasCell>(numbers);
}

Verdict AtlasTable::Judge(const Claim& claim) const {
  const auto numbers = std::bit_cast<std::array<double, kClaimSize>>(claim);
  std::array<double, kVerdictSize> verdict{};
  JudgeClaim(numbers_.data(), numbers.data(), verdict.data());
  return std::bit_cast<Verdict>(verdict);
}

absl::StatusOr<Buffer> AtlasTable::Judge(Compute& compute, std::span<const Claim> claims) const {
  Buffer verdicts = compute.Acquire<Verdict>(claims.size());
  const auto reference = [&] {
    for (size_t i = 0; i < claims.size(); ++i) {
      Pace(kPointNanoseconds);
      verdicts.as<Verdict>()[i] = Judge(claims[i]);
    }
  };
  const auto launch = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(const auto table, numbers_.On(compute));
    const Buffer input = compute.Copy(claims);
    return compute.Run(kClaimSource, "-DDERIVATIVES=0",
                       {{.kernel = "JudgeClaims",
                         .items = {claims.size(), 1},
                         .arguments = {Argument::Resident(*table), Argument::In(input),
                                       Argument::Value(static_cast<uint32_t>(claims.size())),
                                       Argument::Out(verdicts)}}});
  };
  RETURN_IF_ERROR(compute.Dispatch(SharedCodeNanoseconds(claims.size()), reference, launch));
  return verdicts;
}

}  // namespace batten::kernels
