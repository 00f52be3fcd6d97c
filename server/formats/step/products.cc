#include "server/formats/step/products.h"

#include "kernels/base/job.h"
#include "server/formats/step/shapes.h"
#include "server/formats/step/styles.h"

namespace batten::formats::step {
namespace {

std::span<const Entity> From(const HashMap<uint32_t, std::vector<Entity>>& links,
                             const Entity& entity) {
  const auto found = links.find(entity.index());
  return found == links.end() ? std::span<const Entity>() : found->second;
}

bool IsProduct(const Entity& entity) {
  return entity.IsAny({"PRODUCT_DEFINITION", "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS"});
}

Values Relating(const Entity& relationship) {
  return relationship.Attributes(
      {"REPRESENTATION_RELATIONSHIP", "REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION"});
}

Entity Described(const Entity& property) {
  return property.Attributes({"PROPERTY_DEFINITION"})[2].Referent();
}

bool Holds(const Representation& representation, const Entity& item) {
  Pace(30 * std::ssize(representation.items));
  return std::ranges::any_of(representation.items, [&](const Value& each) {
    return each.is_entity() && each.Referent().index() == item.index();
  });
}

}  // namespace

Representation::Representation(const Entity& own) : entity(own) {
  const Values given = own.Attributes({"REPRESENTATION"});
  items = given[1].Items();
  if (given[2].is_entity()) units = UnitsOf(given[2].Referent());
}

Products::Products(const Exchange& file) {
  HashSet<uint32_t> used;
  for (const Entity& occurrence : file.All({"NEXT_ASSEMBLY_USAGE_OCCURRENCE"})) {
    const Values given = occurrence.Attributes({"PRODUCT_DEFINITION_RELATIONSHIP"});
    occurrences_[given[3].Referent().index()].push_back(occurrence);
    used.insert(given[4].Referent().index());
  }
  for (const Entity& product :
       file.All({"PRODUCT_DEFINITION", "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS"})) {
    if (!used.contains(product.index())) roots_.push_back(product);
  }
  ReadShapes(file);
  ReadDocuments(file);
}

void Products::ReadShapes(const Exchange& file) {
  for (const Entity& link : file.All({"SHAPE_DEFINITION_REPRESENTATION"})) {
    const Values given = link.Attributes();
    if (!given[0].is_entity() || !given[1].is_entity()) continue;
    const Entity property = given[0].Referent();
    if (!property.IsAny({"PRODUCT_DEFINITION_SHAPE", "PROPERTY_DEFINITION"})) continue;
    Entity owner = Described(property);
    // Some systems give each further body of a part to an aspect of its shape.
    const Entity representation = given[1].Referent();
    if (owner.type() == "SHAPE_ASPECT" &&
        representation.IsAny({"ADVANCED_BREP_SHAPE_REPRESENTATION",
                              "MANIFOLD_SURFACE_SHAPE_REPRESENTATION",
                              "FACETED_BREP_SHAPE_REPRESENTATION"}))
      owner = Described(owner.Attributes()[2].Referent());
    if (!IsProduct(owner)) continue;
    representations_[owner.index()].push_back(representation);
    owners_[representation.index()].push_back(owner);
  }
  HashSet<uint32_t> placing;
  for (const Entity& link : file.All({"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION"})) {
    const Values given = link.Attributes();
    placements_[Described(given[1].Referent()).index()].push_back(given[0].Referent());
    placing.insert(given[0].Referent().index());
  }
  for (const Entity& relationship : file.All({"SHAPE_REPRESENTATION_RELATIONSHIP"})) {
    if (placing.contains(relationship.index())) continue;
    const Values given = Relating(relationship);
    if (given.size() > 4) relationship.Refuse("it places a shape outside any assembly");
    if (!given[2].is_entity() || !given[3].is_entity()) continue;
    for (const size_t k : {2, 3})
      joined_[given[k].Referent().index()].push_back(given[5 - k].Referent());
  }
}

// A product names a file itself, or through a document that stands for a product which does.
void Products::ReadDocuments(const Exchange& file) {
  HashMap<uint32_t, std::string> names;
  for (const Entity& document : file.All({"DOCUMENT_FILE"}))
    names[document.index()] = document.Attributes({"DOCUMENT"})[0].Text();
  if (names.empty()) return;
  for (const Entity& assignment : file.All({"APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT"})) {
    const Values given = assignment.Attributes();
    for (const Value& document : given[3].Items()) {
      if (!given[0].Text().empty()) names[document.Referent().index()] = given[0].Text();
    }
  }
  const auto name_of = [&](const Value& document) {
    const auto found = names.find(document.Referent().index());
    return found == names.end() ? "" : found->second;
  };
  for (const Entity& product : file.All({"PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS"})) {
    const Values given = product.Attributes();
    for (const Value& document : given[4].Items()) {
      if (const std::string name = name_of(document); !name.empty())
        names[given[2].Referent().index()] = files_[product.index()] = name;
    }
  }
  for (const Entity& equivalence : file.All({"DOCUMENT_PRODUCT_EQUIVALENCE"})) {
    const Values given = equivalence.Attributes();
    const std::string name = name_of(given[3]);
    names.try_emplace(given[2].Referent().index(), name);
  }
  for (const Entity& reference : file.All({"APPLIED_DOCUMENT_REFERENCE"})) {
    const Values given = reference.Attributes();
    for (const Value& product : given[2].Items()) {
      if (const std::string name = name_of(given[0]); !name.empty())
        files_[product.Referent().index()] = name;
    }
  }
}

const Representation& Products::Read(const Entity& representation) {
  return read_.try_emplace(representation.index(), representation).first->second;
}

std::string Products::NameOf(const Entity& product) {
  const Values given = product.Attributes({"PRODUCT_DEFINITION"})[2]
                           .Referent()
                           .Attributes()[2]
                           .Referent()
                           .Attributes();
  const std::string name = step::NameOf(given[1]);
  return name.empty() ? step::NameOf(given[0]) : name;
}

std::vector<Entity> Products::RepresentationsOf(const Entity& product) const {
  const std::span<const Entity> own = From(representations_, product);
  return WithJoined({own.begin(), own.end()});
}

std::vector<Entity> Products::WithJoined(std::vector<Entity> representations) const {
  HashSet<uint32_t> seen;
  std::erase_if(representations,
                [&](const Entity& each) { return !seen.insert(each.index()).second; });
  for (size_t i = 0; i < representations.size(); ++i) {
    for (const Entity& other : From(joined_, representations[i])) {
      Pace();
      if (!owners_.contains(other.index()) && seen.insert(other.index()).second)
        representations.push_back(other);
    }
  }
  return representations;
}

std::optional<Entity> Products::OwnerOf(const Entity& representation) const {
  if (const auto owners = From(owners_, representation); !owners.empty()) return owners[0];
  for (const Entity& other : From(joined_, representation)) {
    if (const auto owners = From(owners_, other); !owners.empty()) return owners[0];
  }
  return std::nullopt;
}

std::string Products::FileOf(const Entity& product) const {
  const auto found = files_.find(product.index());
  return found == files_.end() || representations_.find(product.index()) == representations_.end()
             ? ""
             : found->second;
}

std::vector<Occurrence> Products::OccurrencesIn(const Entity& product) {
  std::vector<Occurrence> found;
  for (const Entity& entity : From(occurrences_, product)) {
    const Values given = entity.Attributes({"PRODUCT_DEFINITION_RELATIONSHIP"});
    Occurrence& occurrence = found.emplace_back(Occurrence{entity, given[4].Referent()});
    // Its description, name or id: the first that is not blank.
    for (const size_t k : {0, 1, 2}) {
      if (given[k].Text().find_first_not_of(' ') != std::string::npos)
        occurrence.name = step::NameOf(given[k]);
    }
    if (occurrence.name.find_first_not_of(" 0123456789") == std::string::npos)
      occurrence.name.clear();
    const std::span<const Entity> placements = From(placements_, entity);
    if (placements.size() > 1) entity.Refuse("it is placed more than once");
    if (!placements.empty())
      occurrence.transform = TransformOf(placements[0], product, occurrence.product);
  }
  return found;
}

// The transformation takes the first representation to the second, which should be the parent's.
// Some files have them, or only their placements, the other way round.
brep::Transform Products::TransformOf(const Entity& relationship, const Entity& parent,
                                      const Entity& child) {
  const Values given = Relating(relationship);
  if (given.size() < 5) return brep::Transform::Identity();
  const std::array ends = {given[2].Referent(), given[3].Referent()};
  const auto is_of = [&](const Entity& representation, const Entity& product) {
    const std::optional<Entity> owner = OwnerOf(representation);
    return owner && owner->index() == product.index();
  };
  const bool backwards = is_of(ends[0], parent) && is_of(ends[1], child);
  const size_t inner = backwards ? 1 : 0;
  const Representation& own = Read(ends[inner]);
  const Representation& around = Read(ends[1 - inner]);
  const Units& outer = around.units;
  const Entity transformation = given[4].Referent();
  if (!transformation.Is("ITEM_DEFINED_TRANSFORMATION")) {
    const brep::Transform placed = PlacementOf(transformation, backwards ? own.units : outer);
    return backwards ? placed.inverse() : placed;
  }
  const Values items = transformation.Attributes();
  Entity from = items[2 + inner].Referent();
  Entity to = items[3 - inner].Referent();
  if (!Holds(own, from) && Holds(own, to) && Holds(around, from)) std::swap(from, to);
  return PlacementOf(to, outer) * PlacementOf(from, own.units).inverse();
}

}  // namespace batten::formats::step
