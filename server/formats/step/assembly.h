#ifndef SERVER_FORMATS_STEP_ASSEMBLY_H_
#define SERVER_FORMATS_STEP_ASSEMBLY_H_

#include <string>
#include <vector>

#include "server/formats/step/bodies.h"

namespace batten::formats::step {

// A node whose content is in another file.
struct Reference {
  int node = 0;
  std::string file;
};

// A file's tree of nodes, with its bodies still unread. Each body is one part.
struct Assembly {
  std::vector<brep::Node> nodes;
  std::vector<std::string> parts;
  std::vector<Body> bodies;
  std::vector<Reference> references;
  // The first unit of length that a body has, and whether any has none.
  std::string units;
  bool lacks_units = false;
  // What was left out.
  int curves = 0;
  std::vector<std::string> hidden;
};

// `name` is for what has none. Throws Unreadable.
Assembly ReadAssembly(const Exchange& file, const Styles& styles, const std::string& name,
                      bool keep_hidden);

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_ASSEMBLY_H_
