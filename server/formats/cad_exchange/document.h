#ifndef SERVER_FORMATS_CAD_EXCHANGE_DOCUMENT_H_
#define SERVER_FORMATS_CAD_EXCHANGE_DOCUMENT_H_

#include <TDocStd_Document.hxx>
#include <string>
#include <vector>

namespace batten::cad {

// A file as OCCT has read it.
struct Document {
  Handle(TDocStd_Document) tree;
  // Of the tree's lengths, and of the file's; empty if unknown.
  std::string units;
  std::string source_units;
  // Whether shapes without solids are pieces of one part, rather than parts.
  bool loose = false;
  // For each face that OCCT gave up on: which it was.
  std::vector<std::string> lost_faces;
  std::vector<std::string> warnings;
  // Why it might hold no shapes.
  std::string why_empty;
};

// `format` is "step", "iges" or "brep". Afterwards the process can open no file, so references to
// others lead nowhere. Throws std::runtime_error, with the reason, for a file that cannot be read.
Document ReadDocument(const std::string& format, const std::string& path);

}  // namespace batten::cad

#endif  // SERVER_FORMATS_CAD_EXCHANGE_DOCUMENT_H_
