// Usage: dyadic_bench displacements|details FILE SIDE LEVELS, or dyadic_bench WIDTH.
// The first two time a periodic quadratic synthesis of FILE's numbers, replace its first SIDE x
// SIDE by the result, and print the seconds. The last prints the seconds top-down, then bottom-up,
// and the latter's side.

#include "server/base/file.h"
#include "server/base/parallel.h"
#include "server/geometry/dyadic/approximation/top_down.h"
#include "server/geometry/dyadic/dyadic.h"
#include "server/geometry/wavelet/transform.h"
#include "tests/bench/bench.h"

namespace batten::bench {
namespace {

constexpr double kTolerance = 1e-3;

void TimeSynthesis(Compute& compute, bool from_details, const char* path, int side, int levels) {
  File file = Must(File::OpenForWriting(path));
  const Buffer numbers = compute.Copy<char>(Must(file.Read(0, file.size())));
  wavelet::TransformChoice choice = Must(wavelet::TransformChoice::Wavelet("dyadic2.1"));
  choice.periodic = true;
  choice.levels = levels;
  dyadic::Displacements spline{
      {std::vector<dyadic::Axis>(2, {.degree = 2, .spans = side >> levels, .periodic = true}), 1}};
  const double* next = numbers.as<double>().data();
  for (int level = 0; level <= levels && !from_details; ++level) {
    dyadic::Block block(spline.At(2 * level).lattice().indices, 1);
    std::copy_n(next, block.values.size(), block.values.begin());
    next += block.values.size();
    spline.At(2 * level).Add(block);
  }
  double best = INFINITY;
  for (int run = 0; run < 8; ++run) {
    Buffer data = from_details ? compute.Copy(numbers.as<double>()) : Buffer();
    best = std::min(
        best,
        Time(1, [&] {
          data = Must(
              from_details
                  ? wavelet::Transform(choice, {1, side, side}).Inverse(compute, std::move(data))
                  : Synthesize(compute, spline, 2 * levels,
                               spline.space.FunctionLattice(2 * levels).indices));
        }).wall);
    if (run == 0) Must(file.Write(0, AsBytes(data.as<double>())));
  }
  absl::PrintF("%g\n", best);
}

// A wide bump, and on it a spike of that share of the domain.
std::shared_ptr<const Nurbs> Spiked(double width) {
  NurbsAxis axis{3, {0, 0, 0, 0, 0.1}};
  for (int i = -2; i <= 2; ++i) axis.knots.push_back(0.3141 + i * width / 4);
  axis.knots.insert(axis.knots.end(), {0.6, 0.9, 1, 1, 1, 1});
  const std::array<double, 12> wide = {0, 0, 0, 0.4, 0.5, 0.5, 0.5, 0.5, 0.7, 0, 0, 0};
  NurbsDefinition definition{{axis, axis}, 1};
  for (int i = 0; i < 144; ++i)
    definition.control_points.push_back(wide[i / 12] * wide[i % 12] + (i == 5 * 13 ? 1 : 0));
  return Must(Nurbs::Create(definition));
}

// The cheapest form of the thesis's method: one sample for each control point, taken as that point,
// then the transform in OpenCL and a threshold. It gets no time for finding its side or threshold,
// or for checking.
Buffer BottomUp(Compute& compute, const Patch& source, const wavelet::Transform& transform,
                std::span<const double> line) {
  Buffer details = Must(
      transform.Forward(compute, Must(source.EvaluateGrid(compute, std::array{line, line}, 0))));
  Must(ParallelFor(line.size(), [&](size_t row) {
    for (double& detail : details.as<double>().subspan(row * line.size(), line.size()))
      detail = std::abs(detail) > kTolerance / 16 ? detail : 0;
    return absl::OkStatus();
  }));
  return details;
}

double LargestError(Compute& compute, const Patch& source, const Patch& copy,
                    const Interval& range) {
  std::vector<double> line(501);
  for (size_t i = 0; i < line.size(); ++i) line[i] = range.At(static_cast<double>(i) / 500);
  const std::array<std::span<const double>, 2> grid = {line, line};
  const Buffer exact = Must(source.EvaluateGrid(compute, grid, 0));
  const Buffer near = Must(copy.EvaluateGrid(compute, grid, 0));
  double error = 0;
  for (size_t i = 0; i < exact.as<double>().size(); ++i)
    error = std::max(error, std::abs(exact.as<double>()[i] - near.as<double>()[i]));
  return error;
}

void TimeApproximation(Compute& compute, double width) {
  const auto source = Spiked(width);
  const dyadic::Space space{{{}, {}}, 1};
  Job& job = Job::Current();
  dyadic::Approximation copy;
  const double top_down = Time(20, [&] {
                            copy =
                                Must(ApproximateTopDown(space, dyadic::Target::Of(compute, *source),
                                                        kTolerance, kMaxControlPoints, job));
                          }).wall;
  const auto spline = Must(Dyadic::Create({space, copy.displacements}));
  for (const Interval& range : {Interval{0, 1}, Interval{0.311, 0.317}})
    Require(LargestError(compute, *source, *spline, range) <= kTolerance,
            "top-down missed the tolerance");

  // Bottom-up must start from the finest level that the tolerance needs.
  const auto side = static_cast<int>(space.Cells(spline->sum().LastLayer(), 0));
  std::vector<double> line(side);
  for (int i = 0; i < side; ++i) line[i] = 1.0 * i / side;
  const wavelet::Transform transform(Must(wavelet::TransformChoice::Wavelet("dyadic3.2")),
                                     {1, side, side});
  absl::PrintF("%g %g %d\n", top_down,
               Time(3, [&] { BottomUp(compute, *source, transform, line); }).wall, side);
}

}  // namespace
}  // namespace batten::bench

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  namespace bench = batten::bench;
  bench::Require(argc == 2 || argc == 5,
                 "usage: dyadic_bench displacements|details FILE SIDE LEVELS, or WIDTH");
  const auto compute = bench::Must(batten::Compute::Create());
  if (argc == 2) {
    bench::TimeApproximation(*compute, std::stod(argv[1]));
  } else {
    bench::TimeSynthesis(*compute, std::string(argv[1]) == "details", argv[2], std::stoi(argv[3]),
                         std::stoi(argv[4]));
  }
}
