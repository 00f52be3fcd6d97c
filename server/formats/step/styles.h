#ifndef SERVER_FORMATS_STEP_STYLES_H_
#define SERVER_FORMATS_STEP_STYLES_H_

#include "server/formats/step/exchange.h"
#include "server/geometry/brep/definition.h"

namespace batten::formats::step {

// The colours that a file gives its items, and which of them it hides (ISO 10303-46).
class Styles {
 public:
  explicit Styles(const Exchange& file);

  // Of a face, shell, solid, mapped item or representation; or of one occurrence in an assembly.
  brep::Colour ColourOf(const Entity& item) const;
  bool IsHidden(const Entity& item) const { return hidden_.contains(item.index()); }

  // The styles that could not be read.
  int damaged() const { return damaged_; }

 private:
  void Apply(const Entity& styled, bool is_hidden);
  std::optional<Entity> OccurrenceFor(const Entity& context) const;

  HashMap<uint32_t, std::array<float, 4>> colours_;
  HashSet<uint32_t> hidden_;
  // From a representation to the shape that it is of.
  HashMap<uint32_t, Entity> shapes_;
  int damaged_ = 0;
};

// A name as the file gives it, or empty if its writer made it up.
std::string NameOf(const Value& name);

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_STYLES_H_
