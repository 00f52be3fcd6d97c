import type { Ability, Model } from "./gen/batten/v1/model_pb";

/** Whether the server lists any of these for the model. */
export function can({ summary }: Model, ...abilities: Ability[]): boolean {
  return abilities.some((ability) => summary?.abilities.includes(ability));
}
