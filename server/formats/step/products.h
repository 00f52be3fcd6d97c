#ifndef SERVER_FORMATS_STEP_PRODUCTS_H_
#define SERVER_FORMATS_STEP_PRODUCTS_H_

#include <string>
#include <vector>

#include <map>
#include "server/formats/step/exchange.h"
#include "server/formats/step/units.h"
#include "server/geometry/brep/definition.h"

namespace batten::formats::step {

// A shape representation: items in one system of coordinates.
struct Representation {
  explicit Representation(const Entity& own);

  Entity entity;
  Values items;
  Units units;
};

// The use of one product in another.
struct Occurrence {
  Entity entity;
  Entity product;
  // Empty if the file only numbers it.
  std::string name;
  // From the product's coordinates to its parent's. None if a mapped item places it instead.
  std::optional<brep::Transform> transform;
};

// The links between a file's products and their shapes (ISO 10303-41 and -44). A product is a
// PRODUCT_DEFINITION. All of these throw Unreadable.
class Products {
 public:
  explicit Products(const Exchange& file);

  // Those that no other uses.
  const std::vector<Entity>& roots() const { return roots_; }

  // Reads it once. The result lives as long as this.
  const Representation& Read(const Entity& representation);

  static std::string NameOf(const Entity& product);
  // Those that it is given, and all that are joined to them without a transformation.
  std::vector<Entity> RepresentationsOf(const Entity& product) const;
  std::vector<Entity> WithJoined(std::vector<Entity> representations) const;
  std::vector<Occurrence> OccurrencesIn(const Entity& product);
  // The product that a representation is given to, if any.
  std::optional<Entity> OwnerOf(const Entity& representation) const;
  // The name of the file that holds its shape, or empty.
  std::string FileOf(const Entity& product) const;

 private:
  // From an entity's index.
  using Links = HashMap<uint32_t, std::vector<Entity>>;

  void ReadShapes(const Exchange& file);
  void ReadDocuments(const Exchange& file);
  brep::Transform TransformOf(const Entity& relationship, const Entity& parent,
                              const Entity& child);

  std::vector<Entity> roots_;
  Links representations_;
  Links owners_;
  Links joined_;
  Links occurrences_;
  // From an occurrence to the relationship that places it.
  Links placements_;
  HashMap<uint32_t, std::string> files_;
  std::map<uint32_t, Representation> read_;
};

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_PRODUCTS_H_
