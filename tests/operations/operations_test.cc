// The verbs, called with no server.

#include "server/operations/operations.h"

#include "server/kinds/messages/nurbs_messages.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

class OperationsTest : public ::testing::Test {
 protected:
  v1::Model CreateBall(const std::string& name) {
    v1::CreateRequest request;
    request.mutable_model()->set_name(name);
    *request.mutable_model()->mutable_nurbs() = ToMessage(NurbsPatches{Make(Sphere(2))});
    return Must(operations::Create(backend, request, Patient()));
  }

  std::unique_ptr<Catalog> catalog = Must(Catalog::Open(NewFolder()));
  operations::Backend backend{Host(), *catalog};
};

TEST_F(OperationsTest, AMeshFromTessellateCanBeImportedAndIsClosed) {
  CreateBall("ball");
  v1::TessellateRequest meshing;
  *meshing.mutable_model()->mutable_stored() = Latest("ball");
  meshing.set_format(v1::MESH_FORMAT_PLY);
  const auto stream = Must(operations::Tessellate(backend, meshing, Patient()));
  v1::ImportRequest request;
  request.set_name("mesh");
  v1::File& file = *request.mutable_source()->add_files();
  file.set_name("ball.ply");
  v1::TessellateResponse response;
  while (!Must(stream->Next(Patient(), response))) *file.mutable_content() += response.file_data();

  EXPECT_TRUE(absl::IsCancelled(operations::Import(backend, request, Cancelled()).status()));
  EXPECT_TRUE(absl::IsNotFound(catalog->Describe(Latest("mesh")).status()));
  const v1::TriangleMeshSummary mesh =
      Must(operations::Import(backend, request, Patient())).summary().mesh();
  EXPECT_EQ(mesh.triangles(), response.summary().triangles());
  EXPECT_TRUE(mesh.closed() && mesh.manifold() && mesh.oriented());
}

TEST_F(OperationsTest, ADescriptionsWordsAndAbilitiesAreNeverStored) {
  const v1::Model created = CreateBall("ball");
  EXPECT_EQ(created.summary().title(), "NURBS, 1 surface");
  const auto loaded = Must(catalog->Load(Host(), Latest("ball"), Patient()));
  const v1::ModelSummary stored =
      Must(ParseManifest(Pack(*loaded, /*with_summary=*/true).manifest)).summary();
  // The fields that the first release wrote end here.
  constexpr int kLastStoredField = v1::ModelSummary::kFractalFieldNumber;
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  v1::ModelSummary::GetReflection()->ListFields(stored, &fields);
  EXPECT_LE(fields.back()->number(), kLastStoredField);
  EXPECT_EQ(Must(backend.Save("copy", *loaded, Patient())).etag(), created.etag());
}

TEST_F(OperationsTest, AReaderMayConvertButNotStoreTheResult) {
  CreateBall("ball");
  backend.may_write = false;
  v1::ConvertRequest request;
  *request.mutable_model()->mutable_stored() = Latest("ball");
  request.set_tolerance(0.1);
  EXPECT_EQ(
      Must(operations::Convert(backend, request, Patient())).model().blending().patches_size(), 1);
  request.set_name("soft");
  EXPECT_TRUE(absl::IsPermissionDenied(operations::Convert(backend, request, Patient()).status()));
}

}  // namespace
}  // namespace batten::test
