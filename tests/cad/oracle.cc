// OCCT as the tests' and benchmarks' second opinion. Each command prints numbers.
//
//   cad_oracle make FILE KIND SEED         writes a solid, or with the kind "assembly" that
//   cad_oracle facts FILE                  diagonal, edge tolerance, faces, solids, volume, area
//   cad_oracle distances FILE MESH TOLERANCE SAMPLES
//                                          each way: the distance and where; MESH holds doubles
//   cad_oracle mesh FILE TOLERANCE ANGLE   the best time of parallel BRepMesh, and its triangles

#include <BRepAdaptor_Surface.hxx>
#include <BRepBndLib.hxx>
#include <BRepGProp.hxx>
#include <BRepMesh_IncrementalMesh.hxx>
#include <BRepTools.hxx>
#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <GProp_GProps.hxx>
#include <IGESControl_Reader.hxx>
#include <IGESControl_Writer.hxx>
#include <Message.hxx>
#include <Message_Messenger.hxx>
#include <Poly_Triangulation.hxx>
#include <STEPControl_Reader.hxx>
#include <STEPControl_Writer.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <filesystem>
#include <fstream>

#include "absl/strings/ascii.h"
#include "tests/bench/bench.h"
#include "tests/cad/distances.h"
#include "tests/cad/solids.h"

namespace batten::test {
namespace {

using bench::Require;

// 's' for STEP, 'i' for IGES, or another letter.
char FormatOf(const std::filesystem::path& path) {
  return absl::ascii_tolower(path.extension().string().at(1));
}

template <typename Reader>
TopoDS_Shape ReadWith(const std::string& path) {
  Reader reader;
  Require(reader.ReadFile(path.c_str()) == IFSelect_RetDone, "the file cannot be read");
  reader.TransferRoots();
  return reader.OneShape();
}

TopoDS_Shape Read(const std::string& path) {
  if (FormatOf(path) == 's') return ReadWith<STEPControl_Reader>(path);
  if (FormatOf(path) == 'i') return ReadWith<IGESControl_Reader>(path);
  TopoDS_Shape shape;
  Require(BRepTools::Read(shape, path.c_str(), BRep_Builder()), "the file cannot be read");
  BRepTools::Clean(shape);
  return shape;
}

bool Write(const TopoDS_Shape& shape, const std::string& path) {
  if (FormatOf(path) == 's') {
    STEPControl_Writer writer;
    writer.Transfer(shape, STEPControl_AsIs);
    return writer.Write(path.c_str()) == IFSelect_RetDone;
  }
  if (FormatOf(path) != 'i') return BRepTools::Write(shape, path.c_str());
  IGESControl_Writer writer;
  return writer.AddShape(shape) && writer.Write(path.c_str());
}

bool IsSwept(const TopoDS_Shape& shape) {
  for (TopExp_Explorer face(shape, TopAbs_FACE); face.More(); face.Next()) {
    if (BRepAdaptor_Surface(TopoDS::Face(face.Current())).GetType() == GeomAbs_SurfaceOfExtrusion)
      return true;
  }
  return false;
}

void PrintFacts(const TopoDS_Shape& shape) {
  Bnd_Box box;
  double tolerance = 0;
  int faces = 0;
  for (TopExp_Explorer face(shape, TopAbs_FACE); face.More(); face.Next(), ++faces) {
    BRepBndLib::AddOptimal(face.Current(), box, false, false);
    for (TopExp_Explorer edge(face.Current(), TopAbs_EDGE); edge.More(); edge.Next())
      tolerance = std::max(tolerance, BRep_Tool::Tolerance(TopoDS::Edge(edge.Current())));
  }
  int solids = 0;
  double volume = 0;
  for (TopExp_Explorer solid(shape, TopAbs_SOLID); solid.More(); solid.Next(), ++solids) {
    GProp_GProps properties;
    // The usual rule takes no notice of a profile's knots, and this one is slow.
    if (IsSwept(solid.Current())) {
      BRepGProp::VolumePropertiesGK(solid.Current(), properties, 1e-5, false, true);
    } else {
      BRepGProp::VolumeProperties(solid.Current(), properties, 1e-6);
    }
    // OCCT sometimes reads a solid inside out.
    volume += std::abs(properties.Mass());
  }
  GProp_GProps surface;
  BRepGProp::SurfaceProperties(shape, surface);
  absl::PrintF("%.17g %.17g %d %d %.17g %.17g\n", std::sqrt(box.SquareExtent()), tolerance, faces,
               solids, volume, surface.Mass());
}

void PrintDistances(const TopoDS_Shape& shape, const std::string& path, double tolerance,
                    int samples) {
  std::vector<Triangle> mesh(std::filesystem::file_size(path) / sizeof(Triangle));
  std::ifstream(path, std::ios::binary)
      .read(reinterpret_cast<char*>(mesh.data()),
            static_cast<std::streamsize>(mesh.size() * sizeof(Triangle)));
  for (const auto& [distance, point] : MeasureDistances(shape, mesh, tolerance, samples))
    absl::PrintF("%.9g %.9g %.9g %.9g\n", distance, point.X(), point.Y(), point.Z());
}

void PrintMeshing(const TopoDS_Shape& shape, double tolerance, double angle) {
  double best = INFINITY;
  for (int run = 0; run < 3; ++run) {
    BRepTools::Clean(shape);
    best = std::min(best, bench::Time(1, [&] {
                            const BRepMesh_IncrementalMesh mesher(shape, tolerance, false, angle,
                                                                  true);
                          }).wall);
  }
  int64_t triangles = 0;
  for (TopExp_Explorer face(shape, TopAbs_FACE); face.More(); face.Next()) {
    TopLoc_Location location;
    const auto& mesh = BRep_Tool::Triangulation(TopoDS::Face(face.Current()), location);
    triangles += mesh.IsNull() ? 0 : mesh->NbTriangles();
  }
  absl::PrintF("%.6g %d\n", best, triangles);
}

void Run(const std::vector<std::string>& words) {
  const std::string& command = words.at(1);
  const std::string& path = words.at(2);
  if (command == "make" && words.at(3) == "assembly") {
    WriteAssembly(path);
  } else if (command == "make") {
    Require(Write(MakeSolid(words.at(3), std::stoi(words.at(4))), path),
            "the file was not written");
  } else if (command == "facts") {
    PrintFacts(Read(path));
  } else if (command == "distances") {
    PrintDistances(Read(path), words.at(3), std::stod(words.at(4)), std::stoi(words.at(5)));
  } else {
    PrintMeshing(Read(path), std::stod(words.at(3)), std::stod(words.at(4)));
  }
}

}  // namespace
}  // namespace batten::test

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  try {
    Message::DefaultMessenger()->ChangePrinters().Clear();
    batten::test::Run({argv, argv + argc});
  } catch (const std::exception& error) {
    batten::bench::Require(false, error.what());
  }
}
