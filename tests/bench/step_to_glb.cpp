// The peer for converting STEP files: OCCT's reader with names and colours, BRepMesh in parallel, and
// its glTF writer. tests/bench/conversion.py compiles it against OCCT 8.
// Usage: step_to_glb IN.step OUT.glb TOLERANCE RADIANS

#include <unistd.h>

#include <BRepMesh_IncrementalMesh.hxx>
#include <BRep_Builder.hxx>
#include <Message.hxx>
#include <Message_Messenger.hxx>
#include <RWGltf_CafWriter.hxx>
#include <STEPCAFControl_Reader.hxx>
#include <TDocStd_Document.hxx>
#include <TopoDS_Compound.hxx>
#include <XCAFDoc_DocumentTool.hxx>
#include <XCAFDoc_ShapeTool.hxx>
#include <chrono>
#include <cstdio>
#include <string>

int main(int argc, char** argv) {
  if (argc != 5) return 2;
  Message::DefaultMessenger()->ChangePrinters().Clear();
  const Handle(TDocStd_Document) document = new TDocStd_Document("BinXCAF");
  STEPCAFControl_Reader reader;
  reader.SetGDTMode(false);
  reader.SetViewMode(false);
  reader.SetPropsMode(false);
  reader.SetMatMode(false);
  reader.SetLayerMode(false);
  if (reader.ReadFile(argv[1]) != IFSelect_RetDone || !reader.Transfer(document)) return 1;

  NCollection_Sequence<TDF_Label> roots;
  XCAFDoc_DocumentTool::ShapeTool(document->Main())->GetFreeShapes(roots);
  TopoDS_Compound all;
  BRep_Builder().MakeCompound(all);
  for (const TDF_Label& root : roots) BRep_Builder().Add(all, XCAFDoc_ShapeTool::GetShape(root));
  const auto start = std::chrono::steady_clock::now();
  const BRepMesh_IncrementalMesh mesher(all, std::stod(argv[3]), false, std::stod(argv[4]), true);
  std::printf("%g\n",
              std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  std::fflush(stdout);

  RWGltf_CafWriter writer(argv[2], true);
  writer.SetMergeFaces(true);
  writer.SetParallel(true);
  // Freeing the document is no part of the job.
  _exit(writer.Perform(document, {}, Message_ProgressRange()) ? 0 : 1);
}
