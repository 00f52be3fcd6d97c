// The C++ client against a server in this process.

#include <atomic>
#include <thread>

#include "batten/arrays.h"
#include "batten/client.h"
#include "server/kinds/messages/nurbs_messages.h"
#include "server/operations/producer.h"
#include "server/rpc/server.h"
#include "tests/support/mesh_check.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

using absl::StatusCode;

constexpr auto kIgnore = [](const auto& /*response*/) { return absl::OkStatus(); };

v1::EvaluateRequest GridRequest(const std::string& name, int64_t side) {
  v1::EvaluateRequest request;
  *request.mutable_model() = client::Stored(name);
  for (int axis = 0; axis < 2; ++axis) request.mutable_grid()->add_axes()->set_count(side);
  return request;
}

class ServiceTest : public ::testing::Test {
 protected:
  absl::StatusOr<v1::Model> Create(const std::string& name, const NurbsPatches& patches,
                                   bool allow_existing = false) {
    v1::CreateRequest request;
    request.set_allow_existing(allow_existing);
    request.mutable_model()->set_name(name);
    *request.mutable_model()->mutable_nurbs() = ToMessage(patches);
    return client.Create(request);
  }

  std::vector<double> Evaluate(const v1::EvaluateRequest& request) {
    std::vector<double> values;
    Must(client.Evaluate(request, [&](const v1::EvaluateResponse& response) {
      EXPECT_LE(response.values().data().size(), operations::kChunkBytes + 1024);
      std::ranges::copy(client::ToDoubles(response.values()), std::back_inserter(values));
      return absl::OkStatus();
    }));
    return values;
  }

  std::unique_ptr<Catalog> catalog = Must(Catalog::Open(NewFolder()));
  admission::Gate gate;
  std::unique_ptr<rpc::Server> server =
      Must(rpc::Server::Start({Host(), *catalog}, gate, "127.0.0.1:0"));
  std::string address = "127.0.0.1:" + std::to_string(server->port());
  client::Client client{{.address = address}};
};

TEST_F(ServiceTest, ModelsHaveRevisions) {
  const v1::Model first = Must(Create("ball", {Make(Sphere(1))}));
  EXPECT_TRUE(Fails(Create("ball", {Make(Sphere(2))}), StatusCode::kAlreadyExists, "ball"));
  EXPECT_NE(Must(Create("ball", {Make(Sphere(2))}, true)).etag(), first.etag());
  v1::GetRequest get;
  *get.mutable_model() = client::Stored("ball", 1).stored();
  EXPECT_EQ(Must(client.Get(get)).SerializeAsString(), first.SerializeAsString());
  get.set_view(v1::MODEL_VIEW_FULL);
  EXPECT_EQ(Must(client.Get(get)).nurbs().SerializeAsString(),
            ToMessage({Make(Sphere(1))}).SerializeAsString());
  EXPECT_EQ(Evaluate(GridRequest("ball", 1)), (std::vector<double>{0, 0, -2}));
  Must(client.Delete("ball"));
  EXPECT_TRUE(
      Fails(client.Evaluate(GridRequest("ball", 1), kIgnore), StatusCode::kNotFound, "\"ball\""));
  EXPECT_TRUE(Rejects(Create("../ball", {Make(Sphere(1))}), "model.name"));
}

TEST_F(ServiceTest, ListFollowsPages) {
  for (int i = 0; i < 103; ++i) Must(Create("m" + std::to_string(1000 + i), {Make(Circle(1))}));
  const std::vector<v1::Model> models = Must(client.List());
  ASSERT_EQ(models.size(), 103U);
  EXPECT_EQ(models.back().name(), "m1102");
  EXPECT_EQ(models.back().summary().curves(), 1);
}

TEST_F(ServiceTest, EvaluatesEachPatchInTurnInChunks) {
  Must(Create("balls", {Make(Sphere(1)), Make(Sphere(2))}));
  for (const v1::ScalarType precision : {v1::SCALAR_TYPE_FLOAT64, v1::SCALAR_TYPE_FLOAT32}) {
    v1::EvaluateRequest request = GridRequest("balls", 300);
    request.set_precision(precision);
    const std::vector<double> values = Evaluate(request);
    ASSERT_EQ(values.size(), 2U * 300 * 300 * 3);
    for (size_t i = 0; i < values.size(); i += 3)
      ASSERT_NEAR(Vec3(&values[i]).norm(), i < values.size() / 2 ? 1 : 2, 2e-7);
  }
}

TEST_F(ServiceTest, BadRequestsNameTheField) {
  v1::EvaluateRequest request;
  EXPECT_TRUE(Rejects(client.Evaluate(request, kIgnore), "model is missing"));
  v1::Nurbs& nurbs = *request.mutable_model()->mutable_inline_model()->mutable_nurbs();
  nurbs = ToMessage({Make(Circle(1))});
  EXPECT_TRUE(Rejects(client.Evaluate(request, kIgnore), "parameters are missing"));
  *request.mutable_points() = client::MakeArray({}, 1);
  EXPECT_TRUE(Evaluate(request).empty());
  request.mutable_points()->set_rows(int64_t{1} << 61);
  EXPECT_TRUE(Rejects(client.Evaluate(request, kIgnore), "points.data has 0 bytes"));
  request.set_patch(1);
  EXPECT_TRUE(Fails(client.Evaluate(request, kIgnore), StatusCode::kOutOfRange, "patch is 1"));
  nurbs.mutable_patches(0)->set_weights(2, -1);
  EXPECT_TRUE(Rejects(client.Evaluate(request, kIgnore),
                      "model.inline_model.nurbs.patches[0].weights[2] is -1"));
  request.mutable_model()->mutable_files()->add_files()->set_name("../../etc/passwd");
  EXPECT_TRUE(Rejects(client.Evaluate(request, kIgnore), "plain file name"));
  request.mutable_points()->mutable_data()->resize(rpc::kMaxRequestBytes);
  EXPECT_TRUE(
      Fails(client.Evaluate(request, kIgnore), StatusCode::kResourceExhausted, "larger than max"));
  Must(client.GetStatus());
}

TEST_F(ServiceTest, MeshChunksJoinUpEvenInSinglePrecisionFarFromTheOrigin) {
  NurbsDefinition sphere = Sphere(1);
  for (size_t i = 0; i < sphere.control_points.size(); i += 3) sphere.control_points[i] += 1e6;
  v1::TessellateRequest request;
  *request.mutable_model()->mutable_inline_model()->mutable_nurbs() = ToMessage({Make(sphere)});
  request.set_tolerance(2e-4);
  request.set_precision(v1::SCALAR_TYPE_FLOAT32);
  std::vector<Mesh> meshes;
  v1::MeshSummary summary;
  Must(client.Tessellate(request, [&](const v1::TessellateResponse& response) {
    summary = response.summary();
    if (!response.has_chunk()) return absl::OkStatus();
    const v1::MeshChunk& chunk = response.chunk();
    EXPECT_EQ(chunk.origin(0), 1e6);
    EXPECT_EQ(chunk.normals().rows(), chunk.positions().rows());
    EXPECT_EQ(chunk.parameters().rows(), chunk.positions().rows());
    const auto indices = client::ViewIndices(chunk.indices());
    meshes.push_back({.positions = client::ToDoubles(chunk.positions()),
                      .indices = {indices.begin(), indices.end()}});
    return absl::OkStatus();
  }));
  EXPECT_GT(meshes.size(), 2U);
  EXPECT_EQ(Examine(meshes).open_edges, 0);
  EXPECT_EQ(Examine(meshes).triangles, summary.triangles());
  EXPECT_LE(FarthestMeshPoint(meshes, [](const Vec3& point) { return point.norm() - 1; }),
            summary.max_error());
  EXPECT_LE(summary.max_error(), 2e-4);
}

TEST_F(ServiceTest, FitsInlinePointsWithoutStoring) {
  v1::FitRequest request;
  *request.mutable_points() = client::MakeArray(std::array<double, 8>{0, 0, 1, 1, 2, 8, 3, 27}, 2);
  v1::FitResult result;
  Must(client.Fit(request, [&](const v1::FitResponse& response) {
    result = response.result();
    return absl::OkStatus();
  }));
  EXPECT_TRUE(result.tolerance_met());
  EXPECT_NEAR(result.model().nurbs().patches(0).control_points(7), 27, 1e-9);
  EXPECT_TRUE(Must(client.List()).empty());
}

TEST_F(ServiceTest, ARunningRequestKeepsItsRevision) {
  Must(Create("ball", {Make(Sphere(1))}));
  int64_t rows = 0;
  Must(client.Evaluate(GridRequest("ball", 1500), [&](const v1::EvaluateResponse& response) {
    if (rows == 0) {
      Must(client.Delete("ball"));
      Must(Create("ball", {Make(Sphere(5))}));
    }
    EXPECT_EQ(response.first_row(), rows);
    EXPECT_NEAR(Vec3(client::ViewDoubles(response.values()).data()).norm(), 1, 1e-14);
    rows += response.values().rows();
    return absl::OkStatus();
  }));
  EXPECT_EQ(rows, 1500 * 1500);
}

// Each of these answers would take minutes, so a worker that was not freed would hang the test.
TEST_F(ServiceTest, StalledReadersHoldNoWorkerAndStoppingEndsThem) {
  Must(Create("ball", {Make(Sphere(1))}));
  constexpr int kReaders = 24;
  std::atomic<int> stalled = 0;
  std::atomic<bool> resume = false;
  std::array<std::jthread, kReaders> readers;
  for (std::jthread& reader : readers) {
    reader = std::jthread([&] {
      const absl::Status status =
          client.Evaluate(GridRequest("ball", 60'000), [&](const v1::EvaluateResponse& response) {
            stalled += response.first_row() == 0 ? 1 : 0;
            resume.wait(false);
            return absl::OkStatus();
          });
      EXPECT_FALSE(status.ok());
    });
  }
  while (stalled < kReaders) std::this_thread::yield();
  EXPECT_EQ(Evaluate(GridRequest("ball", 10)).size(), 300U);
  resume = true;
  resume.notify_all();
  server->Stop({});
}

TEST_F(ServiceTest, DeadlinesAndReceiversCancelCalls) {
  Must(Create("ball", {Make(Sphere(1))}));
  const client::Client hasty({.address = address, .timeout = std::chrono::milliseconds(100)});
  EXPECT_EQ(hasty.Evaluate(GridRequest("ball", 60'000), kIgnore).code(),
            StatusCode::kDeadlineExceeded);
  EXPECT_TRUE(Fails(client.Evaluate(GridRequest("ball", 60'000),
                                    [](const auto&) { return absl::AbortedError("enough"); }),
                    StatusCode::kAborted, "enough"));
  EXPECT_TRUE(Fails(rpc::Server::Start({Host(), *catalog}, gate, address), StatusCode::kUnavailable,
                    "in use"));
}

}  // namespace
}  // namespace batten::test
