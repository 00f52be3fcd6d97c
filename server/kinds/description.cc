#include "server/kinds/description.h"

#include <utility>

#include "server/kinds/wording.h"

namespace batten {
namespace {

constexpr auto kListed = std::to_array<std::pair<v1::Ability, Verdict Abilities::*>>({
    {v1::ABILITY_EVALUATE, &Abilities::evaluate},
    {v1::ABILITY_BOUND, &Abilities::bound},
    {v1::ABILITY_TESSELLATE, &Abilities::tessellate},
    {v1::ABILITY_WATCH_MESH, &Abilities::watch_mesh},
    {v1::ABILITY_CONVERT, &Abilities::convert},
    {v1::ABILITY_COMPRESS, &Abilities::compress},
    {v1::ABILITY_EDIT, &Abilities::edit},
    {v1::ABILITY_STREAM_DETAILS, &Abilities::stream_details},
    {v1::ABILITY_STREAM_TERRAIN, &Abilities::stream_terrain},
    {v1::ABILITY_SAMPLE, &Abilities::sample},
    {v1::ABILITY_MAP, &Abilities::map},
    {v1::ABILITY_EXPORT_JSON, &Abilities::export_json},
    {v1::ABILITY_EXPORT_GEOMDL, &Abilities::export_geomdl},
    {v1::ABILITY_EXPORT_GEOTIFF, &Abilities::export_geotiff},
});
static_assert(kListed.size() * sizeof(Verdict) + sizeof(decltype(Abilities::manners)) ==
                  sizeof(Abilities),
              "every verdict needs its value of v1::Ability");

void AddSiteFacts(const v1::Site& site, v1::ModelSummary& words) {
  AddCrsFacts(site.crs(), site.vertical_datum(), site.geoid(), words);
  if (site.cell_size() > 0) AddFact("cell size", absl::StrFormat("%.10g", site.cell_size()), words);
  AddFact("with data", absl::StrFormat("%.3g%% of the domain", 100 * site.covered()), words);
  words.mutable_assumptions()->MergeFrom(site.assumptions());
}

void AddCompressionFacts(const v1::Model& description, v1::ModelSummary& words) {
  const v1::Compression& compression = description.compression();
  const char* bounded = compression.inherited_error() > 0 ? "at most " : "";
  // A field's values are not in the unit of its lengths.
  const v1::Model& model = description.has_field() ? v1::Model::default_instance() : description;
  AddFact("compression", compression.method(), words);
  if (compression.has_error_bound())
    AddFact("error bound", WithUnits(compression.error_bound(), model), words);
  AddFact("max error", bounded + WithUnits(compression.max_error(), model), words);
  AddFact("rms error", bounded + WithUnits(compression.rms_error(), model), words);
}

}  // namespace

Abilities AbilitiesOf(const Model& model) {
  return KindOf(model.description)->AbilitiesOf(model.description);
}

bool HasManner(const Model& model, v1::Ability manner) {
  return std::ranges::count(AbilitiesOf(model).manners, manner) > 0;
}

void Explain(v1::Model& description) {
  const Kind* kind = KindOf(description);
  if (kind == nullptr || !description.has_summary()) return;
  v1::ModelSummary& summary = *description.mutable_summary();
  RemoveExplanation(summary);
  const Abilities abilities = kind->AbilitiesOf(description);
  for (const auto& [listed, verdict] : kListed) {
    if ((abilities.*verdict).able()) summary.add_abilities(listed);
  }
  for (const v1::Ability manner : abilities.manners) summary.add_abilities(manner);
  if (abilities.evaluate.able() && summary.domain_size() == 3 && summary.dimension() == 1)
    summary.add_abilities(v1::ABILITY_ISOSURFACE);
  if (!summary.bounds().empty()) AddFact("bounds", Ranges(summary.bounds()), summary);
  kind->Explain(description, summary);
  if (!description.quantity().empty())
    AddFact("z is", Printable(description.quantity(), 32), summary);
  if (description.has_site()) AddSiteFacts(description.site(), summary);
  if (description.has_compression()) AddCompressionFacts(description, summary);
}

void RemoveExplanation(v1::ModelSummary& summary) {
  summary.clear_abilities();
  summary.clear_title();
  summary.clear_contents();
  summary.clear_facts();
  summary.clear_assumptions();
  summary.clear_warnings();
}

}  // namespace batten
