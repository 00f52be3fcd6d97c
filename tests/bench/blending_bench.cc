// Times blending splines. Usage: blending_bench SERVER_ADDRESS

#include <semaphore>
#include <thread>

#include "batten/client.h"
#include "server/geometry/fit/conversion.h"
#include "server/kinds/messages/blending_messages.h"
#include "tests/bench/surface_timing.h"

namespace batten::bench {
namespace {

constexpr int kLocals = 64;

std::shared_ptr<const Blending> Blended(Compute& compute, const NurbsDefinition& surface) {
  Job& job = Job::Current();
  return Must(ToBlending(compute, *Must(Nurbs::Create(surface)), {.knots = kLocals}, job)).spline;
}

// `surface` has no weights but 1, which is the faster case for both peers.
void RunEvaluation(Compute& compute, const NurbsDefinition& surface) {
  const std::vector<double> points = UnitGrid();
  const auto blending = Blended(compute, surface);
  const PeerResult occt = TimeOcct(surface, points, true);
  std::vector<double> rows;
  const Timing nurbs = TimeBatten(compute, *Must(Nurbs::Create(surface)), points, true, rows);
  RequireAgreement(rows, occt.rows);
  const Timing erbs = TimeBatten(compute, *blending, points, true, rows);
  const auto host = Must(Compute::Create({.device = "none"}));
  RequireAgreement(rows, Must(blending->EvaluatePoints(*host, points, 1)).as<double>());
  AtMost("ERBS grid / bicubic NURBS, CPU time", Rates(erbs.cpu, nurbs.cpu, "Batten"),
         erbs.cpu / nurbs.cpu, 2.5);
  AtLeast("ERBS grid / OCCT's NURBS, per CPU-second", Rates(erbs.cpu, occt.timing.cpu, occt.name),
          occt.timing.cpu / erbs.cpu, 8);
}

// From sending an edit until a watcher has the whole of its new mesh, against Tessellate.
void RunEdits(const client::Client& client, const std::string& name,
              const std::shared_ptr<const Blending>& surface, double tolerance) {
  constexpr int kEdits = 41;
  v1::CreateRequest create;
  create.mutable_model()->set_name(name);
  ToMessage(BlendingPatches{surface}, *create.mutable_model()->mutable_blending());
  Must(client.Create(create));

  std::counting_semaphore<> meshed(0);
  std::jthread watcher([&] {
    v1::WatchRequest watch;
    watch.set_name(name);
    watch.mutable_mesh()->set_tolerance(tolerance);
    const absl::Status status = client.Watch(watch, [&](const v1::WatchResponse& response) {
      const int64_t revision = response.change().model().revision();
      Require(revision < 2 || response.change().stale_blocks_size() == 4,
              "other than four blocks changed");
      if (!response.has_summary()) return absl::OkStatus();
      Require(response.summary().tolerance_met(), "the watched mesh missed its tolerance");
      meshed.release();
      return response.summary().revision() > kEdits ? absl::CancelledError() : absl::OkStatus();
    });
    Require(absl::IsCancelled(status), status.ToString());
  });
  meshed.acquire();

  v1::TessellateRequest request;
  *request.mutable_model() = client::Stored(name);
  request.set_tolerance(tolerance);
  int64_t triangles = 0;
  const Timing whole = Time(3, [&] {
    Must(client.Tessellate(request, [&](const v1::TessellateResponse& response) {
      triangles = response.summary().triangles();
      return absl::OkStatus();
    }));
  });
  std::vector<double> times;
  for (int i = 0; i < kEdits; ++i) {
    v1::EditRequest edit;
    edit.set_name(name);
    v1::EditOperation& operation = *edit.add_operations();
    for (const int stride : {7, 19}) operation.add_index(1 + i * stride % (kLocals - 2));
    for (const double step : {0.0, 0.0, 0.004})
      operation.mutable_transform()->add_translation(step);
    times.push_back(Time(1, [&] {
                      Must(client.Edit(edit));
                      meshed.acquire();
                    }).wall);
  }
  std::ranges::sort(times);
  AtLeast(name + ": whole mesh / median edit",
          absl::StrFormat("%.0f ms for %d triangles against %.1f ms", whole.wall * 1e3, triangles,
                          times[kEdits / 2] * 1e3),
          whole.wall / times[kEdits / 2], 30);
}

void Run(const std::string& address) {
  std::mt19937_64 engine(1);  // NOLINT(bugprone-random-generator-seed): the same surface every run.
  NurbsDefinition surface = MakeSurface(engine);
  std::ranges::fill(surface.weights, 1);
  const auto compute = Must(Compute::Create());
  Require(!compute->device_name().empty(), "no OpenCL device");
  RunEvaluation(*compute, surface);

  // Both at the default tolerance. Every local of the first has a shape of its own; the second is
  // so gentle that its whole mesh has fewer triangles than it has blocks.
  const client::Client client({.address = address});
  std::vector<double>& points = surface.control_points;
  for (size_t i = 2; i < points.size(); i += 3) points[i] *= 0.2;
  RunEdits(client, "sculpted", Blended(*compute, surface), 1.4e-3);
  for (size_t i = 2; i < points.size(); i += 3)
    points[i] = 0.1 * std::sin(5 * points[i - 2]) * std::cos(4 * points[i - 1]);
  RunEdits(client, "gentle", Blended(*compute, surface), 1.4e-3);
}

}  // namespace
}  // namespace batten::bench

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  batten::bench::Require(argc == 2, "usage: blending_bench SERVER_ADDRESS");
  batten::bench::Run(argv[1]);
}
