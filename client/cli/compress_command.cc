#include <utility>

#include "absl/strings/str_format.h"
#include "client/cli/commands.h"
#include "client/cli/describe.h"
#include "client/cli/invocation.h"
#include "client/cli/output_file.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

absl::Status SetSource(const Invocation& invocation, const CompressArguments& arguments,
                       v1::CompressRequest& request) {
  const std::string ending = EndingOf(arguments.model);
  if (ending == ".csv" || ending == ".tsv" || ending == ".txt" || ending == ".xyz" ||
      ending == ".dat") {
    request.mutable_columns()->Add(arguments.columns.begin(), arguments.columns.end());
    return invocation.AttachFile(arguments.model, *request.mutable_samples_file());
  }
  return invocation.SetSource(arguments.model, *request.mutable_model());
}

absl::Status SetMethod(const CompressArguments& arguments, v1::CompressRequest& request) {
  v1::WaveletMethod wavelet;
  wavelet.set_name(arguments.wavelet);
  wavelet.mutable_mask()->Add(arguments.mask.begin(), arguments.mask.end());
  const bool is_thb = arguments.method == "thb" || arguments.coarse_spans != 0;
  wavelet.set_max_levels(is_thb ? 0 : arguments.levels);
  wavelet.set_periodic(arguments.periodic);
  if (arguments.tau) wavelet.set_tau(*arguments.tau);
  wavelet.set_parts(arguments.parts);
  wavelet.mutable_part_starts()->Add(arguments.part_starts.begin(), arguments.part_starts.end());
  // A method's own options choose it too.
  int methods = 0;
  if (arguments.method == "closed-loop") {
    request.mutable_closed_loop();
    ++methods;
  }
  if (arguments.method == "wavelet" || wavelet.ByteSizeLong() > 0) {
    *request.mutable_wavelet() = std::move(wavelet);
    ++methods;
  }
  if (arguments.method == "blocks" || arguments.alpha) {
    request.mutable_blocks()->set_alpha(arguments.alpha.value_or(0));
    ++methods;
  }
  if (is_thb) {
    request.mutable_thb()->set_coarse_spans(arguments.coarse_spans);
    request.mutable_thb()->set_max_levels(arguments.levels);
    ++methods;
  }
  return methods <= 1 ? absl::OkStatus()
                      : absl::InvalidArgumentError("the options belong to different methods");
}

}  // namespace

absl::Status RunCompress(Invocation& invocation, const CompressArguments& arguments) {
  v1::CompressRequest request;
  request.set_name(arguments.name);
  if (arguments.max_error) request.set_max_error(*arguments.max_error);
  if (arguments.rms_error) request.set_rms_error(*arguments.rms_error);
  if (arguments.snr_db) request.set_snr_db(*arguments.snr_db);
  if (arguments.max_bytes) request.set_max_bytes(*arguments.max_bytes);
  if (arguments.max_details) request.set_max_details(*arguments.max_details);
  BATTEN_TRY(SetMethod(arguments, request));
  BATTEN_TRY(SetSource(invocation, arguments, request));
  const auto result = invocation.client().Compress(request);
  BATTEN_TRY(result.status());
  std::string text = StoredLine(result->model());
  absl::StrAppendFormat(&text, "%s: %s, rms error %.4g, SNR %.1f dB",
                        result->model().compression().method(), Counted(result->bytes(), "byte"),
                        result->rms_error(), result->snr_db());
  if (result->details() > 0)
    absl::StrAppendFormat(&text, ", %d of %s kept", result->kept_details(),
                          Counted(result->details(), "detail"));
  invocation.Print(*result, text + "\n");
  return absl::OkStatus();
}

}  // namespace batten::cli
