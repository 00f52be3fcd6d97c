// Times NURBS evaluation beside OCCT.
// Usage: evaluate_bench SERVER_ADDRESS SERVER_PID BARE_STREAM_ADDRESS

#include <fstream>
#include <numeric>
#include <random>

#include "batten/arrays.h"
#include "batten/client.h"
#include "server/kinds/messages/nurbs_messages.h"
#include "tests/bench/surface_timing.h"

namespace batten::bench {
namespace {

struct Case {
  std::string name;
  std::vector<double> points;
  bool is_grid;
  double compute_target;
  double service_target;
};

void RunCase(const Case& test, Compute& compute, const Nurbs& surface,
             const client::Client& client) {
  // In turns, since a shared machine's speed drifts for seconds at a time.
  PeerResult best;
  Timing layer;
  std::vector<double> actual;
  for (int turn = 0; turn < 3; ++turn) {
    PeerResult theirs = TimeOcct(surface.definition(), test.points, test.is_grid);
    if (theirs.timing.cpu < best.timing.cpu) best = std::move(theirs);
    layer.cpu =
        std::min(layer.cpu, TimeBatten(compute, surface, test.points, test.is_grid, actual).cpu);
  }
  const auto& [peer, peer_name, expected] = best;
  RequireAgreement(actual, expected);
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

v1::EvaluateRequest GridRequest(int64_t side) {
  v1::EvaluateRequest request;
  *request.mutable_model() = client::Stored("bench");
  request.set_derivatives(1);
  for (int axis = 0; axis < 2; ++axis) request.mutable_grid()->add_axes()->set_count(side);
  return request;
}

Timing TimeStream(const client::Client& client, int64_t side, int runs) {
  return Time(runs, [&] {
    size_t bytes = 0;
    Must(client.Evaluate(GridRequest(side), [&](const v1::EvaluateResponse& response) {
      bytes += response.values().data().size();
      return absl::OkStatus();
    }));
    Require(bytes == side * side * kColumns * sizeof(double), "rows are missing");
  });
}

void RunStream(const client::Client& client, const client::Client& bare) {
  constexpr int64_t kStreamSide = 2048;
  constexpr double kGigabytes = kStreamSide * kStreamSide * kColumns * sizeof(double) / 1e9;
  double ours = INFINITY;
  double theirs = INFINITY;
  for (int turn = 0; turn < 5; ++turn) {
    ours = std::min(ours, TimeStream(client, kStreamSide, 4).wall);
    theirs = std::min(theirs, TimeStream(bare, kStreamSide, 4).wall);
  }
  AtLeast("streamed grid / a bare stream of its bytes",
          absl::StrFormat("%.2f GB/s against %.2f", kGigabytes / ours, kGigabytes / theirs),
          theirs / ours, 0.8);
}

// Runs first, so that nothing earlier has already grown the server's pools.
void RunMemory(const client::Client& client, const std::string& pid) {
  const std::string process = "/proc/" + pid;
  std::ofstream(process + "/clear_refs") << "5";  // Resets the peak.
  const double before = ReadMegabytes(process, "VmRSS:");
  const Timing timing = TimeStream(client, 10'000, 1);
  AtMost("server growth over 100 M points, MB", absl::StrFormat("7.2 GB in %.1f s", timing.wall),
         ReadMegabytes(process, "VmHWM:") - before, 256);
}

void Run(const std::string& address, const std::string& pid, const std::string& bare) {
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

  std::vector<double> scattered(2 * kPoints);
  for (double& t : scattered) t = std::uniform_real_distribution<double>()(engine);
  RunMemory(client, pid);
  RunCase({"grid", UnitGrid(), true, 35, 1.5}, *compute, *surface, client);
  RunCase({"scattered", scattered, false, 18, 3}, *compute, *surface, client);
  RunStream(client, client::Client({.address = bare}));
  RunLatency(client);
}

}  // namespace
}  // namespace batten::bench

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  batten::bench::Require(argc == 4,
                         "usage: evaluate_bench SERVER_ADDRESS SERVER_PID BARE_STREAM_ADDRESS");
  batten::bench::Run(argv[1], argv[2], argv[3]);
}
