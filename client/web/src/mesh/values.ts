// Colours a mesh by numbers that come with its vertices.
import type { Model } from "../gen/batten/v1/model_pb";
import { DIVERGING } from "../paint";
import { showLegend } from "../ui/readouts";
import type { Scene } from "../view";
import { type Piece, vertexCount } from "./pieces";

const COLOUR_AND_TEXTURE = ["red", "green", "blue", "alpha", "s", "t"];
// A few vertices with extreme values, as at a cusp, must not wash out the rest.
const CLIPPED_SHARE = 0.02;

/** What the model can be coloured by, with the most telling first. */
export function valueNames({ quantity, summary }: Model): string[] {
  if (quantity) return [quantity];
  const names = (summary?.mesh?.values ?? []).map(({ name }) => name);
  return names
    .filter((name) => !COLOUR_AND_TEXTURE.includes(name))
    .sort((a, b) => Number(b === "mean") - Number(a === "mean"));
}

/** Sets each piece's values, and shows their legend. */
export function paintValues(scene: Scene, model: Model, pieces: Piece[], name: string): void {
  const isHeight = name === model.quantity;
  const numbers = pieces.map((piece) =>
    Float64Array.from({ length: vertexCount(piece) }, (_, vertex) =>
      isHeight
        ? piece.positions[3 * vertex + 2] + scene.frame.centre.z
        : (piece.named.get(name)?.[vertex] ?? NaN),
    ),
  );
  const sorted = Float64Array.from(
    numbers.flatMap((own) => [...own].filter(Number.isFinite)),
  ).sort();
  const clipped = isHeight ? 0 : Math.floor(CLIPPED_SHARE * sorted.length);
  const [low, high] = [sorted.at(clipped) ?? 0, sorted.at(-1 - clipped) ?? 0];
  pieces.forEach((piece, i) => {
    piece.values = Float32Array.from(
      numbers[i],
      (value) => (2 * value - low - high) / (high - low || 1) || 0,
    );
  });
  scene.paint.uniforms.valueRange.value = 1;
  showLegend(name, DIVERGING, low, high);
}
