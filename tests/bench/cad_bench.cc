// cad_bench MODEL.batten TOLERANCE DEGREES RUNS [prove] prints the best time to mesh a model in
// process, its triangles, its error, and 1 if that is proved. An angle of 0 means none.

#include "server/base/file.h"
#include "server/formats/batten_file.h"
#include "server/kinds/forms.h"
#include "server/kinds/meshers/mesher.h"
#include "tests/bench/bench.h"

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  using batten::bench::Must;
  batten::bench::Require(argc == 5 || argc == 6,
                         "usage: cad_bench MODEL.batten TOLERANCE DEGREES RUNS [prove]");
  batten::Job& job = batten::Job::Current();
  const auto compute = Must(batten::Compute::Create());
  auto file =
      Must(batten::formats::ReadBattenFile(Must(batten::File::OpenForReading(argv[1])), job));
  const batten::Model model =
      Must(batten::Unpack(*compute, {file.manifest, std::move(file.blobs)}, job));
  batten::v1::TessellateRequest request;
  request.set_tolerance(std::stod(argv[2]));
  if (const double degrees = std::stod(argv[3]); degrees > 0) request.set_angle_tolerance(degrees);
  request.set_prove(argc == 6);
  const auto mesher = Must(model.content->OpenMesher(*compute, model, request));
  batten::TessellationSummary summary;
  const double seconds = batten::bench::Time(std::stoi(argv[4]), [&] {
                           const auto tessellator = Must(mesher->Start(mesher->options(), job));
                           Must(tessellator->Rest(job));
                           summary = tessellator->Summary();
                         }).wall;
  absl::PrintF("%.6g %d %.9g %d\n", seconds, summary.triangles, summary.max_error,
               summary.error_proved);
}
