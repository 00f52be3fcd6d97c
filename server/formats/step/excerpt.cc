#include "server/formats/step/excerpt.h"

#include "server/formats/step/entity_writer.h"

namespace batten::formats::step {
namespace {

// The entities that some refer to, directly or not, with those themselves.
class Closure {
 public:
  void Add(const Entity& first) {
    size_t next = members_.size();
    if (seen_.insert(first.index()).second) members_.push_back(first);
    for (; next < members_.size(); ++next) {
      for (const Entity& other : members_[next].Referents()) {
        if (seen_.insert(other.index()).second) members_.push_back(other);
      }
    }
  }

  bool Has(const Entity& entity) const { return seen_.contains(entity.index()); }
  const std::vector<Entity>& members() const { return members_; }

 private:
  HashSet<uint32_t> seen_;
  std::vector<Entity> members_;
};

}  // namespace

std::string ExcerptOf(const Exchange& file, const Body& body) {
  Closure closure;
  std::vector<uint64_t> items;
  for (const Item& item : body.items) {
    closure.Add(item.entity);
    items.push_back(item.entity.id());
  }
  std::vector<uint64_t> styles;
  for (const Entity& styled : file.All({"STYLED_ITEM", "OVER_RIDING_STYLED_ITEM"})) {
    const Values given = styled.Attributes({"REPRESENTATION_ITEM", "STYLED_ITEM"});
    if (!given[2].is_entity() || !closure.Has(given[2].Referent())) continue;
    closure.Add(styled);
    styles.push_back(styled.id());
  }
  const Entity context = body.items[0].representation.Attributes({"REPRESENTATION"})[2].Referent();
  closure.Add(context);

  EntityWriter out(std::ranges::max(closure.members(), {}, &Entity::id).id() + uint64_t{1});
  for (const Entity& entity : closure.members()) out.Copy(entity.id(), entity.text());
  const Ref shape = out.Add("%s('',%s,#%d)",
                            IsSolid(body.items[0].entity) ? "ADVANCED_BREP_SHAPE_REPRESENTATION"
                                                          : "MANIFOLD_SURFACE_SHAPE_REPRESENTATION",
                            ListOf(items), context.id());
  out.AddProduct("body", shape);
  out.AddStyles(styles, context.id());
  return std::move(out).Finish("body");
}

}  // namespace batten::formats::step
