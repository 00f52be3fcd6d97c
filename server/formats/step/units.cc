#include "server/formats/step/units.h"

#include <array>
#include <cmath>

#include "absl/strings/ascii.h"

namespace batten::formats::step {
namespace {

constexpr int kDeepestConversion = 8;

struct Prefix {
  std::string_view word;
  const char* symbol;
  double factor;
};
constexpr auto kPrefixes = std::to_array<Prefix>({{"KILO", "k", 1e3},
                                                  {"HECTO", "h", 1e2},
                                                  {"DECA", "da", 10},
                                                  {"DECI", "d", 0.1},
                                                  {"CENTI", "c", 1e-2},
                                                  {"MILLI", "m", 1e-3},
                                                  {"MICRO", "u", 1e-6},
                                                  {"NANO", "n", 1e-9}});

struct Unit {
  // "METRE", "RADIAN" or another SI unit, and how many of that this is.
  std::string_view base;
  double factor = 1;
  std::string name;
};

Unit UnitOf(const Entity& unit, int depth) {
  if (unit.Is("SI_UNIT")) {
    const Values given = unit.Attributes({"NAMED_UNIT", "SI_UNIT"});
    const std::string_view base = given[given.size() - 1].Enumeration();
    const Value& prefix = given[given.size() - 2];
    if (prefix.is_unset()) return {base, 1, "m"};
    const auto* known = std::ranges::find(kPrefixes, prefix.Enumeration(), &Prefix::word);
    if (known == kPrefixes.end()) unit.Refuse("its prefix is unknown");
    return {base, known->factor, std::string(known->symbol) + "m"};
  }
  if (!unit.Is("CONVERSION_BASED_UNIT") || depth > kDeepestConversion) unit.RefuseAs("a unit");
  const Values given = unit.Attributes({"NAMED_UNIT", "CONVERSION_BASED_UNIT"});
  const Values measure = given[given.size() - 1].Referent().Attributes({"MEASURE_WITH_UNIT"});
  Unit result = UnitOf(measure[1].Referent(), depth + 1);
  result.factor *= measure[0].Number();
  result.name = Printable(absl::AsciiStrToLower(given[given.size() - 2].Text()), 32);
  for (const auto& [word, symbol] : {std::pair("inch", "in"),
                                     {"foot", "ft"},
                                     {"metre", "m"},
                                     {"millimetre", "mm"},
                                     {"centimetre", "cm"}}) {
    if (result.name == word) result.name = symbol;
  }
  if (!(result.factor > 1e-12 && result.factor < 1e12)) unit.Refuse("it has no usable size");
  return result;
}

}  // namespace

Units UnitsOf(const Entity& context) {
  Units units;
  if (!context.Is("GLOBAL_UNIT_ASSIGNED_CONTEXT")) return units;
  const Values given = context.Attributes({"GLOBAL_UNIT_ASSIGNED_CONTEXT"});
  for (const Value& each : given[given.size() - 1].Items()) {
    const Entity entity = each.Referent();
    if (!entity.IsAny({"LENGTH_UNIT", "PLANE_ANGLE_UNIT"}) && entity.type() != "SI_UNIT") continue;
    const Unit unit = UnitOf(entity, 0);
    if (unit.base == "RADIAN") units.radians = unit.factor;
    if (unit.base != "METRE") continue;
    units.millimetres = 1000 * unit.factor;
    units.name = unit.name.empty() ? "unnamed" : unit.name;
  }
  return units;
}

}  // namespace batten::formats::step
