import { geometry, stored } from "../api";
import { numbersOf, tableOf } from "../arrays";
import type { Model } from "../gen/batten/v1/model_pb";
import { type Piece, vertexCount } from "./pieces";

export type Measure = "mean" | "Gaussian";

// Keeps a request within the server's limit on HTTP bodies.
const POINTS_PER_CALL = 200_000;
const CALLS_AT_ONCE = 3;

async function measurePatch(
  model: Model,
  pieces: Piece[],
  measure: Measure,
  signal: AbortSignal,
): Promise<void> {
  const [{ patch, kind }] = pieces;
  const columns = pieces[0].parameters.length / vertexCount(pieces[0]);
  const values = new Float32Array(pieces.reduce((sum, piece) => sum + vertexCount(piece), 0));
  const parameters = new Float64Array(values.length * columns);
  let first = 0;
  const shares = pieces.map((piece) => {
    parameters.set(piece.parameters, first * columns);
    return values.subarray(first, (first += vertexCount(piece)));
  });
  // A row ends with a curve's curvature, or a surface's Gaussian, mean and two principal ones.
  const fromEnd = kind === "curve" ? 1 : measure === "mean" ? 3 : 4;
  for (let row = 0; row < values.length;) {
    const part = parameters.subarray(row * columns, (row + POINTS_PER_CALL) * columns);
    const points = { case: "points" as const, value: tableOf(part, columns) };
    const request = {
      model: stored(model),
      patch,
      parameters: points,
      curvature: true,
      clamp: true,
    };
    for await (const response of geometry.evaluate(request, { signal })) {
      const numbers = numbersOf(response.values);
      const width = response.values?.columns ?? 1;
      for (let end = width; end <= numbers.length; end += width) {
        values[row++] = numbers[end - fromEnd] || 0;
      }
    }
  }
  signal.throwIfAborted();
  pieces.forEach((piece, index) => (piece.values = shares[index]));
}

/** Gives the pieces that lack them the model's own curvatures at their vertices. */
export async function measureCurvature(
  model: Model,
  pieces: Piece[],
  measure: Measure,
  signal: AbortSignal,
): Promise<void> {
  const patches = new Map<number, Piece[]>();
  for (const piece of pieces) {
    if (piece.values || piece.kind === "edge" || vertexCount(piece) === 0) continue;
    if (!patches.get(piece.patch)?.push(piece)) patches.set(piece.patch, [piece]);
  }
  const queue = patches.values();
  const work = async (): Promise<void> => {
    for (const own of queue) await measurePatch(model, own, measure, signal);
  };
  await Promise.all(Array.from({ length: CALLS_AT_ONCE }, work));
}
