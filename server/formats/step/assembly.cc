#include "server/formats/step/assembly.h"

#include <map>

#include "kernels/base/job.h"
#include "server/formats/step/products.h"
#include "server/formats/step/shapes.h"
#include "server/formats/step/tessellations.h"

namespace batten::formats::step {
namespace {

constexpr int kMaxDepth = 200;

// Frames, notes and the like, which are no part of a shape.
bool IsAuxiliary(const Entity& item) {
  return item.IsAny({"AXIS2_PLACEMENT_3D", "AXIS2_PLACEMENT_2D", "AXIS1_PLACEMENT",
                     "CARTESIAN_POINT", "DIRECTION", "CARTESIAN_TRANSFORMATION_OPERATOR_3D",
                     "DESCRIPTIVE_REPRESENTATION_ITEM", "MEASURE_REPRESENTATION_ITEM", "PLANE",
                     "STYLED_ITEM", "VERTEX_POINT"}) ||
         item.Mentions({"ANNOTATION", "CALLOUT", "TEXT", "CAMERA", "PLANAR_BOX"});
}

bool IsCurve(const Entity& item) {
  return item.IsAny({"TRIMMED_CURVE", "COMPOSITE_CURVE", "B_SPLINE_CURVE",
                     "B_SPLINE_CURVE_WITH_KNOTS", "QUASI_UNIFORM_CURVE", "POLYLINE", "CIRCLE",
                     "ELLIPSE", "LINE", "TESSELLATED_WIRE", "TESSELLATED_CURVE_SET"});
}

class AssemblyReader {
 public:
  AssemblyReader(const Exchange& file, const Styles& styles, std::string name, bool keep_hidden)
      : products_(file), styles_(styles), name_(std::move(name)), keep_hidden_(keep_hidden) {}

  Assembly Run() && {
    // A product that only mapped items use is no root, though no occurrence says so.
    for (const Entity& root : products_.roots()) ContentOf(root, 0);
    for (const Entity& root : products_.roots()) {
      if (!mapped_.contains(root.index())) Place({.content = &ContentOf(root, 0)}, std::nullopt, 0);
    }
    if (single_faces_ > 1) throw Unreadable("its parts are single faces, which are to be sewn");
    return std::move(result_);
  }

 private:
  struct Content;

  // A node, before it is known where in the tree.
  struct Child {
    std::string name;
    brep::Transform transform = brep::Transform::Identity();
    brep::Colour colour;
    Content* content = nullptr;
  };

  struct OwnBody {
    Body body;
    std::string name;
    brep::Colour colour;
    // Once it has been placed.
    std::optional<int> part;
  };

  // Of a product, or of a representation that is mapped.
  struct Content {
    std::string name;
    brep::Colour colour;
    std::vector<OwnBody> bodies;
    std::vector<Child> children;
    std::string file;
    // The products that its mapped items place.
    HashSet<uint32_t> mapped;
    bool is_complete = false;
    bool has_hidden = false;
  };

  bool LeavesOut(const Entity& item, const std::string& name, Content& content) {
    if (keep_hidden_ || !styles_.IsHidden(item)) return false;
    result_.hidden.push_back(name.empty() ? content.name : name);
    return content.has_hidden = true;
  }

  // `fill` runs only the first time.
  Content& Once(const Entity& entity, int depth, absl::FunctionRef<void(Content&)> fill) {
    const auto [entry, added] = contents_.try_emplace(entity.index());
    if (depth > kMaxDepth || (!added && !entry->second.is_complete))
      throw JobStopped(InvalidArgument("its assembly is over %d deep, or holds itself", kMaxDepth));
    if (added) fill(entry->second);
    entry->second.is_complete = true;
    return entry->second;
  }

  Content& ContentOf(const Entity& product, int depth) {
    return Once(product, depth, [&](Content& content) {
      content.name = Products::NameOf(product);
      AddItems(products_.RepresentationsOf(product), depth, content);
      if (content.bodies.empty() && !content.has_hidden) content.file = products_.FileOf(product);
      for (const Occurrence& occurrence : products_.OccurrencesIn(product)) {
        const bool is_mapped = content.mapped.contains(occurrence.product.index());
        if (is_mapped && !occurrence.transform) continue;
        Content& inner = ContentOf(occurrence.product, depth + 1);
        if (inner.bodies.empty() && inner.children.empty() && inner.file.empty()) continue;
        if (is_mapped || !occurrence.transform)
          occurrence.entity.Refuse("it is placed twice, or not at all");
        if (LeavesOut(occurrence.entity, occurrence.name.empty() ? inner.name : occurrence.name,
                      content))
          continue;
        content.children.push_back(
            {occurrence.name, *occurrence.transform, styles_.ColourOf(occurrence.entity), &inner});
      }
    });
  }

  void AddItems(std::span<const Entity> representations, int depth, Content& content) {
    OwnBody sheets;
    // Of those among the bodies: after the solids of the first representation that has any.
    std::optional<std::ptrdiff_t> place;
    std::vector<OwnBody> tessellations;
    HashSet<uint32_t> seen;
    for (const Entity& entity : representations) {
      if (LeavesOut(entity, "", content)) continue;
      const Representation& representation = products_.Read(entity);
      if (const brep::Colour colour = styles_.ColourOf(entity)) content.colour = colour;
      for (const Value& each : representation.items) {
        const Item item{each.Referent(), representation.units, entity};
        if (IsAuxiliary(item.entity) || !seen.insert(item.entity.index()).second) continue;
        if (CountCurves(item.entity)) continue;
        const std::string name = NameOf(item.entity.Attributes({"REPRESENTATION_ITEM"})[0]);
        if (LeavesOut(item.entity, name, content)) continue;
        const brep::Colour colour = styles_.ColourOf(item.entity);
        if (IsSolid(item.entity)) {
          content.bodies.push_back({{{item}}, name, colour});
        } else if (IsSheet(item.entity)) {
          const bool is_first = sheets.body.items.empty();
          sheets.body.items.push_back(item);
          sheets.name = is_first ? name : "";
          sheets.colour = is_first ? colour : std::nullopt;
        } else if (IsTessellation(item.entity)) {
          tessellations.push_back({{{item}, /*is_tessellated=*/true}, name});
        } else {
          AddMapped(item, name, depth, content);
        }
      }
      if (!place && !sheets.body.items.empty()) place = std::ssize(content.bodies);
    }
    if (place) content.bodies.insert(content.bodies.begin() + *place, std::move(sheets));
    // Beside exact geometry, a tessellation is only a picture of it.
    if (content.bodies.empty() && !content.has_hidden) content.bodies = std::move(tessellations);
  }

  // Returns whether the item is a curve, or a set of curves and points.
  bool CountCurves(const Entity& item) {
    if (!item.IsAny({"GEOMETRIC_CURVE_SET", "GEOMETRIC_SET"})) {
      result_.curves += IsCurve(item) && !styles_.IsHidden(item) ? 1 : 0;
      return IsCurve(item);
    }
    for (const Value& each : item.Attributes()[1].Items()) {
      const Entity member = each.Referent();
      if (!IsCurve(member) && !IsAuxiliary(member)) member.RefuseAs("a member of a set");
      if (IsCurve(member) && !styles_.IsHidden(item) && !styles_.IsHidden(member)) ++result_.curves;
    }
    return true;
  }

  void AddMapped(const Item& item, const std::string& name, int depth, Content& content) {
    if (item.entity.type() != "MAPPED_ITEM") item.entity.RefuseAs("a part of a shape");
    const Values given = item.entity.Attributes();
    const Values map = given[1].Referent().Attributes();
    const Entity source = map[1].Referent();
    const std::optional<Entity> owner = products_.OwnerOf(source);
    Content* inner = nullptr;
    if (const auto known = owner ? contents_.find(owner->index()) : contents_.end();
        owner && (known == contents_.end() || known->second.is_complete)) {
      content.mapped.insert(owner->index());
      mapped_.insert(owner->index());
      inner = &ContentOf(*owner, depth + 1);
    } else {
      inner = &Once(source, depth + 1, [&](Content& own) {
        own.name = NameOf(source.Attributes({"REPRESENTATION"})[0]);
        AddItems(products_.WithJoined({source}), depth + 1, own);
      });
    }
    const brep::Transform transform =
        PlacementOf(given[2].Referent(), item.units) *
        PlacementOf(map[0].Referent(), products_.Read(source).units).inverse();
    content.children.push_back({name, transform, styles_.ColourOf(item.entity), inner});
  }

  int PartOf(OwnBody& own, const std::string& name) {
    if (own.part) return *own.part;
    const Item& first = own.body.items[0];
    if (result_.units.empty()) result_.units = first.units.name;
    result_.lacks_units |= first.units.name.empty();
    result_.parts.push_back(name.empty() ? name_ : name);
    result_.bodies.push_back(own.body);
    return own.part.emplace(static_cast<int>(result_.parts.size()) - 1);
  }

  static bool IsSingleFace(const Body& body) {
    const Entity& item = body.items[0].entity;
    if (body.items.size() > 1 || !IsSheet(item)) return false;
    if (!item.type().ends_with("MODEL")) return true;
    const Values shells = item.Attributes()[1].Items();
    return shells.size() == 1 && shells[0].Referent().Attributes()[1].Items().size() == 1;
  }

  int AddNode(brep::Node node) {
    Pace(500);
    if (++visits_ > 2 * brep::kMaxNodes || result_.nodes.size() >= brep::kMaxNodes)
      throw JobStopped(TooLarge("its assembly has over %d nodes", brep::kMaxNodes));
    result_.nodes.push_back(std::move(node));
    return static_cast<int>(result_.nodes.size()) - 1;
  }

  void Place(const Child& child, std::optional<int> parent, int depth) {
    if (depth > kMaxDepth)
      throw JobStopped(InvalidArgument("its assembly is over %d deep", kMaxDepth));
    Content& content = *child.content;
    const bool is_leaf = content.bodies.size() == 1 && content.children.empty();
    const std::string& own_name =
        is_leaf && content.name.empty() ? content.bodies[0].name : content.name;
    const int index = AddNode({child.name.empty() ? own_name : child.name, parent, child.transform,
                               std::nullopt, child.colour ? child.colour : content.colour});
    if (!parent && result_.nodes[index].name.empty()) result_.nodes[index].name = name_;
    if (!content.file.empty()) result_.references.push_back({index, content.file});
    // In the order in which OCCT numbers faces.
    for (const Child& inner : content.children) Place(inner, index, depth + 1);
    for (OwnBody& body : content.bodies) {
      // The colour of an occurrence is above that of its bodies.
      const brep::Colour colour =
          child.colour ? child.colour : (body.colour ? body.colour : content.colour);
      const std::string& name = is_leaf || body.name.empty() ? own_name : body.name;
      if (is_leaf && !body.part && IsSingleFace(body.body)) ++single_faces_;
      const int holder = is_leaf ? index : AddNode({name, index});
      brep::Node& node = result_.nodes[holder];
      node.part = PartOf(body, name);
      node.colour = colour;
    }
    if (!is_leaf && content.file.empty() && index + 1 == std::ssize(result_.nodes))
      result_.nodes.pop_back();
  }

  Products products_;
  const Styles& styles_;
  std::string name_;
  bool keep_hidden_;
  std::map<uint32_t, Content> contents_;
  HashSet<uint32_t> mapped_;
  size_t visits_ = 0;
  int single_faces_ = 0;
  Assembly result_;
};

}  // namespace

Assembly ReadAssembly(const Exchange& file, const Styles& styles, const std::string& name,
                      bool keep_hidden) {
  return AssemblyReader(file, styles, name, keep_hidden).Run();
}

}  // namespace batten::formats::step
