// Times NURBS evaluation beside OCCT. Usage: evaluate_bench SERVER_ADDRESS SERVER_PID

#include <fstream>
#include <numeric>
#include <random>

#include "client/cpp/arrays.h"
#include "client/cpp/client.h"
#include "server/catalog/nurbs_messages.h"
#include "server/spline/evaluator.h"
#include "tests/bench/bench.h"
#include "tests/bench/occt_surface.h"

namespace batten::bench {
namespace {

constexpr int kSide = 1024;
constexpr size_t kPoints = size_t{kSide} * kSide;
constexpr size_t kColumns = 9;

// Rational bicubic, 64 x 64 control points, uneven knots, weights from 0.5 to 2.
NurbsDefinition MakeSurface(std::mt19937_64& engine) {
  std::uniform_real_distribution<double> unit;
  NurbsDefinition surface;
  for (int axis = 0; axis < 2; ++axis) {
    std::vector<double> knots(4, 0.0);
    for (int i = 0; i < 61; ++i) knots.push_back(knots.back() + 0.5 + unit(engine));
    knots.insert(knots.end(), 3, knots.back());
    for (double& knot : knots) knot /= knots.back();
    surface.axes.push_back({3, knots});
  }
  for (int i = 0; i < 64; ++i) {
    for (int j = 0; j < 64; ++j) {
      surface.control_points.insert(surface.control_points.end(),
                                    {i / 63.0, j / 63.0, 0.1 * unit(engine)});
      surface.weights.push_back(0.5 + 1.5 * unit(engine));
    }
  }
  return surface;
}

// The grid span by span, the order that suits OCCT's cache best.
std::vector<double> BySpan(const std::vector<double>& points, const NurbsDefinition& surface) {
  std::vector<std::array<double, 4>> keyed;
  for (size_t i = 0; i < points.size(); i += 2) {
    keyed.push_back({*std::ranges::lower_bound(surface.axes[0].knots, points[i]),
                     *std::ranges::lower_bound(surface.axes[1].knots, points[i + 1]), points[i],
                     points[i + 1]});
  }
  std::ranges::sort(keyed);
  std::vector<double> sorted;
  for (const auto& key : keyed) sorted.insert(sorted.end(), {key[2], key[3]});
  return sorted;
}

void RequireAgreement(std::span<const double> ours, std::span<const double> theirs) {
  Require(ours.size() == theirs.size(), "the answer has the wrong size");
  for (size_t i = 0; i < ours.size(); ++i) {
    Require(std::abs(ours[i] - theirs[i]) < (i % kColumns < 3 ? 1e-13 : 1e-10),
            "the answer differs from OCCT's");
  }
}

std::string Rates(double ours, double theirs, const std::string& peer) {
  return absl::StrFormat("%.1f M points/s against %.2f (%s)", kPoints / ours / 1e6,
                         kPoints / theirs / 1e6, peer);
}

struct Case {
  std::string name;
  std::vector<double> points;
  bool is_grid;
  double compute_target;
  double service_target;
};

void RunCase(const Case& test, Compute& compute, const Nurbs& surface,
             const client::Client& client) {
  std::vector<double> expected(kPoints * kColumns);
  Timing peer;
  std::string peer_name;
  for (const OcctEvaluator& occt : OcctEvaluators(surface.definition())) {
    for (const auto& order :
         {test.is_grid ? BySpan(test.points, surface.definition()) : test.points, test.points}) {
      const Timing timing = Time(3, [&] { occt.evaluate(order, expected); });
      if (timing.cpu < peer.cpu) peer_name = occt.name;
      peer = {std::min(peer.wall, timing.wall), std::min(peer.cpu, timing.cpu)};
    }
  }

  // As the server runs it: parameters checked, tables made, and rows delivered batch by batch.
  EvaluationPlan plan{.points = test.points, .point_columns = 2, .derivatives = 1};
  if (test.is_grid) plan.grid = {{kSide}, {kSide}};
  std::vector<double> actual;
  const auto evaluate = [&](bool keep) {
    Evaluator evaluator = Must(Evaluator::Create(compute, surface, plan));
    while (!evaluator.done()) {
      const Buffer rows = Must(evaluator.Next());
      if (keep) actual.insert(actual.end(), rows.as<double>().begin(), rows.as<double>().end());
    }
  };
  evaluate(true);
  RequireAgreement(actual, expected);
  const Timing layer = Time(20, [&] { evaluate(false); });
  AtLeast(test.name + ": compute layer / OCCT, per CPU-second",
          Rates(layer.cpu, peer.cpu, peer_name), peer.cpu / layer.cpu, test.compute_target);

  // The client builds its request and gathers the whole answer into one array.
  std::ranges::fill(actual, 0);
  const Timing service = Time(10, [&] {
    v1::EvaluateRequest request;
    *request.mutable_model() = client::Stored("bench");
    request.set_derivatives(1);
    for (int axis = 0; test.is_grid && axis < 2; ++axis)
      request.mutable_grid()->add_axes()->set_count(kSide);
    if (!test.is_grid) *request.mutable_points() = client::MakeArray(test.points, 2);
    Must(client.Evaluate(request, [&](const v1::EvaluateResponse& response) {
      std::ranges::copy(client::ViewDoubles(response.values()),
                        &actual[response.first_row() * kColumns]);
      return absl::OkStatus();
    }));
  });
  RequireAgreement(actual, expected);
  AtLeast(test.name + ": over loopback / OCCT, wall time",
          Rates(service.wall, peer.wall, peer_name), peer.wall / service.wall, test.service_target);
}

absl::Status Discard(const v1::EvaluateResponse& /*response*/) { return absl::OkStatus(); }

void RunLatency(const client::Client& client) {
  v1::EvaluateRequest request;
  *request.mutable_model() = client::Stored("bench");
  *request.mutable_points() = client::MakeArray(std::array{0.3, 0.7}, 2);
  request.set_derivatives(1);
  std::vector<double> empty;
  std::vector<double> one_point;
  for (int i = 0; i < 5000; ++i) {
    empty.push_back(Time(1, [&] { Must(client.GetStatus()); }).wall);
    one_point.push_back(Time(1, [&] { Must(client.Evaluate(request, Discard)); }).wall);
  }
  std::ranges::sort(empty);
  std::ranges::sort(one_point);
  AtMost("one point / empty RPC, median",
         absl::StrFormat("%.0f us against %.0f", one_point[2500] * 1e6, empty[2500] * 1e6),
         one_point[2500] / empty[2500], 3);
}

double ReadMegabytes(const std::string& process, const std::string& field) {
  std::ifstream status(process + "/status");
  double kilobytes = NAN;
  for (std::string word; status >> word;) {
    if (word == field) status >> kilobytes;
  }
  return kilobytes * 1024 / 1e6;
}

// Runs first, so that nothing earlier has already grown the server's pools.
void RunMemory(const client::Client& client, const std::string& pid) {
  const std::string process = "/proc/" + pid;
  std::ofstream(process + "/clear_refs") << "5";  // Resets the peak.
  const double before = ReadMegabytes(process, "VmRSS:");
  v1::EvaluateRequest request;
  *request.mutable_model() = client::Stored("bench");
  request.set_derivatives(1);
  for (int axis = 0; axis < 2; ++axis) request.mutable_grid()->add_axes()->set_count(10'000);
  int64_t rows = 0;
  const Timing timing = Time(1, [&] {
    Must(client.Evaluate(request, [&](const v1::EvaluateResponse& response) {
      rows += response.values().rows();
      return absl::OkStatus();
    }));
  });
  Require(rows == 100'000'000, "rows are missing");
  AtMost("server growth over 100 M points, MB", absl::StrFormat("7.2 GB in %.1f s", timing.wall),
         ReadMegabytes(process, "VmHWM:") - before, 256);
}

void Run(const std::string& address, const std::string& pid) {
  std::mt19937_64 engine(1);  // NOLINT(bugprone-random-generator-seed): the same surface every run.
  const auto surface = Must(Nurbs::Create(MakeSurface(engine)));
  const auto compute = Must(Compute::Create());
  const client::Client client({.address = address});
  Require(!compute->device_name().empty() && !Must(client.GetStatus()).device().empty(),
          "no OpenCL device");
  v1::CreateRequest create;
  create.set_allow_existing(true);
  create.mutable_model()->set_name("bench");
  *create.mutable_model()->mutable_nurbs() = ToMessage({surface});
  Must(client.Create(create));

  std::vector<double> along(kSide);
  for (int i = 0; i < kSide; ++i) along[i] = i / (kSide - 1.0);
  std::vector<double> scattered(2 * kPoints);
  for (double& t : scattered) t = std::uniform_real_distribution<double>()(engine);
  RunMemory(client, pid);
  RunCase({"grid", kernels::GridPoints(std::array<std::span<const double>, 2>{along, along}), true,
           20, 1.5},
          *compute, *surface, client);
  RunCase({"scattered", scattered, false, 10, 3}, *compute, *surface, client);
  RunLatency(client);
}

}  // namespace
}  // namespace batten::bench

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  batten::bench::Require(argc == 3, "usage: evaluate_bench SERVER_ADDRESS SERVER_PID");
  batten::bench::Run(argv[1], argv[2]);
}
