// What a model can do, and what people are told about it.

#ifndef SERVER_KINDS_DESCRIPTION_H_
#define SERVER_KINDS_DESCRIPTION_H_

#include "server/kinds/kind.h"

namespace batten {

Abilities AbilitiesOf(const Model& model);

// Returns FailedPrecondition, saying why, unless the model has the ability.
inline absl::Status Require(const Model& model, Verdict Abilities::* ability) {
  return (AbilitiesOf(model).*ability).status();
}

// Whether one of Abilities::manners applies to it.
bool HasManner(const Model& model, v1::Ability manner);

// Adds the abilities and the words for people to a basic view that is about to leave the server.
// One without a summary is left alone.
void Explain(v1::Model& description);

// Takes them out again.
void RemoveExplanation(v1::ModelSummary& summary);

}  // namespace batten

#endif  // SERVER_KINDS_DESCRIPTION_H_
