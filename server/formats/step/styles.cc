#include "server/formats/step/styles.h"

#include "absl/strings/ascii.h"

namespace batten::formats::step {
namespace {

using Channels = std::array<float, 4>;

// Files give sRGB.
float Linear(double value) {
  value = std::clamp(value, 0.0, 1.0);
  return static_cast<float>(value <= 0.04045 ? value / 12.92
                                             : std::pow((value + 0.055) / 1.055, 2.4));
}

brep::Colour ReadColour(const Entity& colour) {
  const Values given =
      colour.Attributes({"COLOUR_SPECIFICATION", "COLOUR_RGB", "PRE_DEFINED_ITEM"});
  if (colour.Is("COLOUR_RGB")) {
    const Vec3 rgb(given[1].Number(), given[2].Number(), given[3].Number());
    const double scale = std::max(rgb.maxCoeff(), 1.0);
    return Channels{Linear(rgb.x() / scale), Linear(rgb.y() / scale), Linear(rgb.z() / scale), 1};
  }
  if (!colour.Is("DRAUGHTING_PRE_DEFINED_COLOUR")) return std::nullopt;
  // By the bits of red, green and blue.
  constexpr auto kNames = std::to_array<std::string_view>(
      {"black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"});
  const auto bits =
      std::ranges::find(kNames, absl::AsciiStrToLower(given[0].Text())) - kNames.begin();
  if (bits == std::ssize(kNames)) return std::nullopt;
  return Channels{static_cast<float>(bits & 1), static_cast<float>(bits >> 1 & 1),
                  static_cast<float>(bits >> 2), 1};
}

// Of the entities in a list: those of some types.
std::vector<Entity> Among(const Value& list, Lineage types) {
  std::vector<Entity> found;
  for (const Value& each : list.Items()) {
    if (each.is_entity() && each.Referent().IsAny(types)) found.push_back(each.Referent());
  }
  return found;
}

brep::Colour SideColour(const Entity& side) {
  const Value styles = side.Attributes()[1];
  brep::Colour colour;
  for (const Entity& area : Among(styles, {"SURFACE_STYLE_FILL_AREA"})) {
    for (const Entity& fill :
         Among(area.Attributes()[0].Referent().Attributes()[1], {"FILL_AREA_STYLE_COLOUR"})) {
      if (!colour) colour = ReadColour(fill.Attributes()[1].Referent());
    }
  }
  for (const Entity& rendering :
       Among(styles, {"SURFACE_STYLE_RENDERING", "SURFACE_STYLE_RENDERING_WITH_PROPERTIES"})) {
    const Values given = rendering.Attributes();
    if (const brep::Colour own =
            given[1].is_entity() ? ReadColour(given[1].Referent()) : std::nullopt)
      colour = own;
    if (!colour || given.size() < 3) continue;
    for (const Entity& clear : Among(given[2], {"SURFACE_STYLE_TRANSPARENT"}))
      (*colour)[3] = static_cast<float>(std::clamp(1 - clear.Attributes()[0].Number(), 0.0, 1.0));
  }
  return colour;
}

// That of the outside, if the two sides differ.
brep::Colour SurfaceColour(const Value& styles) {
  brep::Colour colour;
  for (const Entity& usage : Among(styles, {"SURFACE_STYLE_USAGE"})) {
    const Values given = usage.Attributes();
    if (colour && given[0].Enumeration() == "NEGATIVE") continue;
    if (const brep::Colour own = SideColour(given[1].Referent())) colour = own;
  }
  return colour;
}

// The occurrence that a product's shape is of, if it is of one.
std::optional<Entity> OccurrenceOf(const Entity& shape) {
  if (shape.Is("NEXT_ASSEMBLY_USAGE_OCCURRENCE")) return shape;
  if (!shape.Is("PRODUCT_DEFINITION_SHAPE")) return std::nullopt;
  const Entity owner = shape.Attributes({"PROPERTY_DEFINITION"})[2].Referent();
  return owner.Is("NEXT_ASSEMBLY_USAGE_OCCURRENCE") ? std::optional(owner) : std::nullopt;
}

}  // namespace

Styles::Styles(const Exchange& file) {
  const auto for_each = [&](Lineage types, absl::FunctionRef<void(const Entity&)> read) {
    for (const Entity& entity : file.All(types)) {
      try {
        read(entity);
      } catch (const Unreadable&) {
        ++damaged_;
      }
    }
  };
  for_each({"SHAPE_DEFINITION_REPRESENTATION"}, [&](const Entity& link) {
    const Values given = link.Attributes();
    if (given[0].is_entity() && given[1].is_entity())
      shapes_.try_emplace(given[1].Referent().index(), given[0].Referent());
  });
  for_each({"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION"}, [&](const Entity& link) {
    const Values given = link.Attributes();
    shapes_.try_emplace(given[0].Referent().index(), given[1].Referent());
  });
  const auto apply = [&](const Entity& styled) { Apply(styled, /*is_hidden=*/false); };
  for_each({"STYLED_ITEM"}, apply);
  for_each({"OVER_RIDING_STYLED_ITEM", "CONTEXT_DEPENDENT_OVER_RIDING_STYLED_ITEM"}, apply);
  for_each({"INVISIBILITY"}, [&](const Entity& invisibility) {
    for (const Value& each : invisibility.Attributes({"INVISIBILITY"})[0].Items()) {
      const Entity item = each.Referent();
      hidden_.insert(item.index());
      if (item.IsAny({"STYLED_ITEM", "OVER_RIDING_STYLED_ITEM",
                      "CONTEXT_DEPENDENT_OVER_RIDING_STYLED_ITEM"}))
        Apply(item, /*is_hidden=*/true);
    }
  });
}

std::optional<Entity> Styles::OccurrenceFor(const Entity& context) const {
  const auto shape = shapes_.find(context.index());
  return OccurrenceOf(shape == shapes_.end() ? context : shape->second);
}

// A style that holds in one context is given to that occurrence, and not to the item everywhere.
void Styles::Apply(const Entity& styled, bool is_hidden) {
  const Values given = styled.Attributes({"REPRESENTATION_ITEM", "STYLED_ITEM"});
  if (!given[2].is_entity()) return;
  const Entity item = given[2].Referent();
  std::optional<Entity> target = item;
  if (given.size() > 4) {
    const Values contexts = given[4].Items();
    // A path of several names an occurrence inside one copy of a subassembly.
    if (contexts.size() != 1 || item.IsAny({"ADVANCED_FACE", "FACE_SURFACE"}))
      styled.Refuse("its context is too narrow");
    target = OccurrenceFor(contexts[0].Referent());
  }
  brep::Colour colour;
  for (const Entity& assignment :
       Among(given[1], {"PRESENTATION_STYLE_ASSIGNMENT", "PRESENTATION_STYLE_BY_CONTEXT"})) {
    const Values styles = assignment.Attributes();
    if (styles.size() > 1) target = OccurrenceFor(styles[1].Referent()).value_or(item);
    if (const brep::Colour own = SurfaceColour(styles[0])) colour = own;
  }
  if (!target) return;
  if (is_hidden) hidden_.insert(target->index());
  if (colour && !is_hidden) colours_[target->index()] = *colour;
}

brep::Colour Styles::ColourOf(const Entity& item) const {
  const auto found = colours_.find(item.index());
  return found == colours_.end() ? brep::Colour() : found->second;
}

std::string NameOf(const Value& name) {
  std::string text = name.Text();
  const bool made_up = text.starts_with("=>") || text.starts_with("NAUO") ||
                       text.starts_with("Open CASCADE") || text == "NONE" ||
                       text.find_first_not_of(' ') == std::string::npos;
  return made_up ? "" : text;
}

}  // namespace batten::formats::step
