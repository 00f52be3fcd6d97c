#include "server/operations/compress/settings.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/geometry/wavelet/nets/net_codec.h"
#include "server/kinds/terrain.h"

namespace batten {
namespace {

using Request = v1::CompressRequest;
using wavelet::TransformChoice;

absl::Status CheckTarget(const Request& request, bool closed_loop) {
  const auto positive = [](const char* field, double value) {
    return value > 0 && std::isfinite(value)
               ? absl::OkStatus()
               : InvalidArgument("%s is %g; it must be positive and finite", field, value);
  };
  switch (request.target_case()) {
    case Request::kMaxError:
      return closed_loop && request.max_error() == 0 ? absl::OkStatus()
                                                     : positive("max_error", request.max_error());
    case Request::kRmsError:
      return positive("rms_error", request.rms_error());
    case Request::kSnrDb:
      return positive("snr_db", request.snr_db());
    case Request::kMaxBytes:
      return positive("max_bytes", static_cast<double>(request.max_bytes()));
    case Request::kMaxDetails:
      if (request.max_details() < 0)
        return InvalidArgument("max_details is %d; it must not be negative", request.max_details());
      if (request.has_wavelet() || request.method_case() == Request::METHOD_NOT_SET)
        return absl::OkStatus();
      return InvalidArgument("max_details applies to the wavelet method");
    default:
      return InvalidArgument(
          "the target is missing; set max_error, rms_error, snr_db, max_bytes or keep");
  }
}

absl::StatusOr<std::vector<TransformChoice>> Wavelets(const v1::WaveletMethod& method) {
  if (method.max_levels() < 0 || method.max_levels() > wavelet::kMaxLevels) {
    return InvalidArgument("max_levels is %d; it must be from 1 to %d", method.max_levels(),
                           wavelet::kMaxLevels);
  }
  if (!method.mask().empty() && !method.name().empty())
    return InvalidArgument("name and mask are both set; choose one");
  std::vector<std::string_view> names = {method.name().empty() ? std::string_view("cdf97")
                                                               : method.name()};
  if (method.name() == "best")
    names.assign(wavelet::CandidateWavelets().begin(), wavelet::CandidateWavelets().end());
  const std::vector<double> mask(method.mask().begin(), method.mask().end());
  std::vector<TransformChoice> choices;
  for (const std::string_view name : names) {
    ASSIGN_OR_RETURN(TransformChoice choice, method.mask().empty()
                                                 ? TransformChoice::Wavelet(std::string(name))
                                                 : TransformChoice::Subdivision(mask));
    choice.periodic = method.periodic();
    if (method.max_levels() > 0) choice.levels = method.max_levels();
    choices.push_back(std::move(choice));
  }
  return choices;
}

absl::StatusOr<std::vector<int64_t>> PartStarts(const v1::WaveletMethod& method,
                                                const Model& source) {
  std::vector<int64_t> starts(method.part_starts().begin(), method.part_starts().end());
  const int64_t count = source.description.summary().control_points();
  if (method.parts() < 0 || method.parts() > std::min<int64_t>(count, kMaxParts) ||
      (method.parts() > 0 && !starts.empty())) {
    return InvalidArgument("parts is %d; it must be from 1 to %d, and without part_starts",
                           method.parts(), std::min<int64_t>(count, kMaxParts));
  }
  for (int part = 1; part < method.parts(); ++part) starts.push_back(count * part / method.parts());
  if (source.content->cells() && !starts.empty())
    return InvalidArgument("parts does not apply to a terrain, whose blocks are its parts");
  return starts;
}

}  // namespace

absl::StatusOr<CompressSettings> CompressSettings::From(const Request& request,
                                                        const Model& source) {
  CompressSettings settings;
  const bool by_default = request.method_case() == Request::METHOD_NOT_SET;
  settings.closed_loop = request.has_closed_loop() ||
                         (by_default && source.content->cells() && request.has_max_error());
  RETURN_IF_ERROR(CheckTarget(request, settings.closed_loop));
  if (settings.closed_loop) {
    if (!source.content->cells())
      return InvalidArgument("closed_loop applies to terrains; use a wavelet");
    return settings;
  }
  if (request.has_thb()) return settings;
  if (request.has_blocks()) {
    ASSIGN_OR_RETURN(TransformChoice blocks, TransformChoice::Blocks(request.blocks().alpha()));
    settings.coding.transforms = {std::move(blocks)};
    return settings;
  }
  const v1::WaveletMethod& method = request.wavelet();
  ASSIGN_OR_RETURN(settings.coding.transforms, Wavelets(method));
  ASSIGN_OR_RETURN(settings.part_starts, PartStarts(method, source));
  if (!(std::abs(method.tau()) <= 2))
    return InvalidArgument("tau is %g; it must be from -2 to 2", method.tau());
  if (method.has_tau() || request.has_max_details())
    settings.coding.tau = method.has_tau() ? method.tau() : -0.5;
  return settings;
}

std::string CompressSettings::Describe(const wavelet::CodingFacts& facts) const {
  if (closed_loop || facts.transforms.empty()) return kClosedLoopMethod;
  return absl::StrJoin(facts.transforms, ", ") +
         (coding.tau ? absl::StrFormat(" with shrinkage (tau %g)", *coding.tau) : "");
}

}  // namespace batten
