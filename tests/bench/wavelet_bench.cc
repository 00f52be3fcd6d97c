// Times a periodic CDF 9/7 transform of a square of doubles, replaces the file's content by
// the coefficients, and prints the seconds. Usage: wavelet_bench FILE SIDE LEVELS

#include "server/base/file.h"
#include "server/geometry/wavelet/transform.h"
#include "tests/bench/bench.h"

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  using batten::bench::Must;
  namespace wavelet = batten::wavelet;
  batten::bench::Require(argc == 4, "usage: wavelet_bench FILE SIDE LEVELS");
  const int side = std::stoi(argv[2]);
  batten::File file = Must(batten::File::OpenForWriting(argv[1]));
  const std::string bytes = Must(file.Read(0, file.size()));
  const auto compute = Must(wavelet::Compute::Create());
  wavelet::TransformChoice choice = Must(wavelet::TransformChoice::Wavelet("cdf97"));
  choice.periodic = true;
  choice.levels = std::stoi(argv[3]);
  double best = INFINITY;
  for (int run = 0; run < 8; ++run) {
    wavelet::Buffer data = compute->Copy<char>(bytes);
    best = std::min(
        best, batten::bench::Time(1, [&] {
                data = Must(
                    wavelet::Transform(choice, {1, side, side}).Forward(*compute, std::move(data)));
              }).wall);
    if (run == 0) Must(file.Write(0, batten::AsBytes(data.as<double>())));
  }
  absl::PrintF("%g\n", best);
}
