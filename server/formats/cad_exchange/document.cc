#include "server/formats/cad_exchange/document.h"

#include <sys/resource.h>

#include <BRepTools.hxx>
#include <BRep_Builder.hxx>
#include <IGESCAFControl_Reader.hxx>
#include <IGESData_GlobalSection.hxx>
#include <IGESData_IGESEntity.hxx>
#include <IGESData_IGESModel.hxx>
#include <Interface_EntityIterator.hxx>
#include <Interface_Graph.hxx>
#include <Interface_InterfaceModel.hxx>
#include <STEPCAFControl_Reader.hxx>
#include <STEPConstruct_ExternRefs.hxx>
#include <STEPConstruct_UnitContext.hxx>
#include <StepBasic_NamedUnit.hxx>
#include <StepBasic_UncertaintyMeasureWithUnit.hxx>
#include <StepShape_FaceSurface.hxx>
#include <TCollection_HAsciiString.hxx>
#include <TransferBRep.hxx>
#include <Transfer_TransientProcess.hxx>
#include <XCAFDoc_DocumentTool.hxx>
#include <XCAFDoc_ShapeTool.hxx>
#include <XSControl_TransferReader.hxx>
#include <XSControl_WorkSession.hxx>
#include <fstream>
#include <map>
#include <sstream>
#include <stdexcept>

#include <Interface_Check.hxx>
#include <Standard_Version.hxx>
#if OCC_VERSION_HEX >= 0x070800
#include <StepData_Factors.hxx>
#endif
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace batten::cad {
namespace {

void Require(bool condition, const char* otherwise) {
  if (!condition) throw std::runtime_error(otherwise);
}

void ForbidOpening() {
#ifndef __SANITIZE_ADDRESS__  // The sanitizers probe memory through pipes.
  const rlimit none{0, 0};
  Require(setrlimit(RLIMIT_NOFILE, &none) == 0, "the reader could not be confined");
#endif
}

std::string ShortUnit(const std::string& name) {
  static const std::map<std::string, std::string> known = {
      {"centimetre", "cm"}, {"foot", "ft"},       {"inch", "in"},      {"kilometre", "km"},
      {"metre", "m"},       {"micrometre", "um"}, {"millimetre", "mm"}};
  const std::string lower = absl::AsciiStrToLower(name);
  const auto found = known.find(lower);
  return found == known.end() ? lower : found->second;
}

// Many files leave names and descriptions unset, which loses nothing.
bool LacksOnlyText(const Interface_Check& check) {
  for (int i = 1; i <= check.NbFails(); ++i) {
    if (!absl::StrContains(check.CFail(i), "not a quoted String")) return false;
  }
  return check.NbFails() > 0;
}

// Notes the entities that could not be parsed, and the faces that were tried and came to nothing.
template <typename IsFace>
void NoteLosses(const Handle(XSControl_WorkSession) & session, IsFace is_face, Document& document) {
  const Handle(Interface_InterfaceModel) model = session->Model();
  const Handle(Transfer_TransientProcess) process = session->TransferReader()->TransientProcess();
  // A face whose surface is damaged leaves no trace of its own, but its shell does.
  const auto was_tried = [&](const Handle(Standard_Transient) & entity) {
    bool tried = process->IsBound(entity);
    for (Interface_EntityIterator owner = session->Graph().Sharings(entity); !tried && owner.More();
         owner.Next())
      tried = process->IsBound(owner.Value());
    return tried;
  };
  int damaged = 0;
  std::string first;
  for (int i = 1; i <= model->NbEntities(); ++i) {
    const Handle(Standard_Transient) & entity = model->Value(i);
    if (model->IsErrorEntity(i) && !LacksOnlyText(*model->Check(i, true)) && damaged++ == 0)
      first = model->StringLabel(entity)->ToCString();
    if (!process.IsNull() && is_face(entity) && was_tried(entity) &&
        TransferBRep::ShapeResult(process, entity).IsNull())
      document.lost_faces.emplace_back(model->StringLabel(entity)->ToCString());
  }
  if (damaged > 0) {
    document.warnings.push_back(
        absl::StrCat(damaged, " of the file's entities are malformed; the first is ", first));
  }
}

// OCCT works no more exactly than a file says that it is. Where it must find a trim's parameter
// curve, a lax statement would let it open gaps that the file does not have. It still closes real
// ones, by raising the tolerances of their edges.
void TightenUncertainty(const Handle(Interface_InterfaceModel) & model) {
  // In millimetres. Less makes few gaps narrower, and reading slower.
  constexpr double kMostUncertainty = 1e-3;
  for (int i = 1; i <= model->NbEntities(); ++i) {
    const auto stated = Handle(StepBasic_UncertaintyMeasureWithUnit)::DownCast(model->Value(i));
    if (stated.IsNull() || stated->UnitComponent().NamedUnit().IsNull()) continue;
    STEPConstruct_UnitContext units;
#if OCC_VERSION_HEX >= 0x070800
    units.ComputeFactors(stated->UnitComponent().NamedUnit(), StepData_Factors());
#else
    units.ComputeFactors(stated->UnitComponent().NamedUnit());
#endif
    if (units.LengthDone() && stated->ValueComponent() * units.LengthFactor() > kMostUncertainty)
      stated->SetValueComponent(kMostUncertainty / units.LengthFactor());
  }
}

void ReadStep(const std::string& path, const std::string& text, Document& document) {
  Require(absl::StrContains(text.substr(0, 4096), "ISO-10303-21"),
          "it is not a STEP file: it does not start with ISO-10303-21");
  Require(absl::StrContains(text, "END-ISO-10303-21"),
          "it is cut off: END-ISO-10303-21 is missing");
  STEPCAFControl_Reader reader;
  reader.SetGDTMode(false);
  reader.SetViewMode(false);
  reader.SetPropsMode(false);
  reader.SetMatMode(false);
  reader.SetLayerMode(false);
  Require(reader.ReadFile(path.c_str()) == IFSelect_RetDone, "its syntax is not valid STEP");
  ForbidOpening();
  const Handle(XSControl_WorkSession) session = reader.Reader().WS();
  TightenUncertainty(session->Model());
  reader.Transfer(document.tree);
  NoteLosses(
      session,
      [](const auto& entity) { return entity->IsKind(STANDARD_TYPE(StepShape_FaceSurface)); },
      document);

  TColStd_SequenceOfAsciiString lengths;
  TColStd_SequenceOfAsciiString others;
  reader.ChangeReader().FileUnits(lengths, others, others);
  if (!lengths.IsEmpty()) document.source_units = ShortUnit(lengths.First().ToCString());
  for (const char* entity : {"TESSELLATED_SOLID", "TESSELLATED_SHELL", "TRIANGULATED_FACE",
                             "TRIANGULATED_SURFACE_SET"}) {
    if (!absl::StrContains(text, entity)) continue;
    document.why_empty =
        absl::StrCat("it holds only a tessellation (", entity, "), and no exact geometry to mesh");
    // Annotations are drawn with surface sets, so those say nothing of a model that has faces.
    if (!absl::EndsWith(entity, "SET"))
      document.warnings.push_back(
          absl::StrCat("the file's own tessellation (", entity, ") was left out"));
    break;
  }
  if (STEPConstruct_ExternRefs references(session);
      references.LoadExternRefs() && references.NbExternRefs() > 0) {
    document.warnings.push_back(absl::StrCat("references to ", references.NbExternRefs(),
                                             " other files were not followed"));
    document.why_empty =
        "its parts are in other files, which are not followed; export it as one file";
  }
}

void ReadIges(const std::string& path, const std::string& text, Document& document) {
  // Column 73 names each line's section.
  const size_t last_line = text.find_last_of("\r\n", text.find_last_not_of("\r\n\x1a \t")) + 1;
  const size_t start = text.find_first_not_of("\r\n\xef\xbb\xbf");
  Require(start != std::string::npos && text.size() > start + 72 &&
              absl::StrContains("SG", text[start + 72]),
          "it is not an IGES file in the 80-column form");
  Require(last_line == 0 || (text.size() > last_line + 72 && text[last_line + 72] == 'T'),
          "it is cut off: its terminate section is missing");
  IGESCAFControl_Reader reader;
  reader.SetReadVisible(true);
  Require(reader.ReadFile(path.c_str()) == IFSelect_RetDone, "its syntax is not valid IGES");
  ForbidOpening();
  reader.Transfer(document.tree);
  document.loose = true;
  bool refers = false;
  NoteLosses(
      reader.WS(),
      [&](const Handle(Standard_Transient) & entity) {
        const int type = Handle(IGESData_IGESEntity)::DownCast(entity)->TypeNumber();
        refers |= type == 416;
        return type == 143 || type == 144 || type == 510;
      },
      document);
  if (refers) document.warnings.emplace_back("references to other files were not followed");
  if (const auto unit = reader.IGESModel()->GlobalSection().UnitName(); !unit.IsNull())
    document.source_units = ShortUnit(unit->ToCString());
}

void ReadBrep(const std::string& text, Document& document) {
  ForbidOpening();
  std::istringstream stream(text);
  TopoDS_Shape shape;
  // At the end of a file that is cut off, OCCT would go on reading for ever.
  stream.exceptions(std::ios::failbit);
  try {
    BRepTools::Read(shape, stream, BRep_Builder());
  } catch (const std::ios::failure&) {
    shape.Nullify();
  }
  Require(!shape.IsNull(), "it is not a whole BREP file in OCCT's text form");
  XCAFDoc_DocumentTool::ShapeTool(document.tree->Main())->AddShape(shape, false, false);
  document.units.clear();
}

}  // namespace

Document ReadDocument(const std::string& format, const std::string& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  const std::string text = std::move(content).str();
  Require(!text.empty(), "it is empty");
  XCAFDoc_ShapeTool::SetAutoNaming(false);
  Document document{new TDocStd_Document("BinXCAF"), "mm"};
  document.why_empty = "it holds no faces or curves";
  if (format == "step") {
    ReadStep(path, text, document);
  } else if (format == "iges") {
    ReadIges(path, text, document);
  } else {
    ReadBrep(text, document);
  }
  return document;
}

}  // namespace batten::cad
