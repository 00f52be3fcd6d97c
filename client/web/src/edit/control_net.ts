// The control nets of the spline families, and the points by which they are edited.
import { Vector3 } from "three";
import { can } from "../abilities";
import { geometry, models, stored } from "../api";
import { numbersOf, tableOf } from "../arrays";
import type { BlendingPatch, LocalFunction } from "../gen/batten/v1/blending_pb";
import type { DyadicPatch } from "../gen/batten/v1/dyadic_pb";
import { Ability, type Model } from "../gen/batten/v1/model_pb";
import { ModelView } from "../gen/batten/v1/models_service_pb";
import type { NurbsAxis, NurbsPatch } from "../gen/batten/v1/nurbs_pb";

const MOST_POINTS = 200_000n;

export interface Handle {
  position: Vector3;
  patch: number;
  index: number[];
  /** The axes of space that are the patch's own coordinates. */
  axes: number[];
}

export interface ControlNet {
  /** The two ends of each line. */
  lines: Vector3[];
  handles: Handle[];
}

interface Axis {
  count: number;
  periodic?: boolean;
}

export function hasControlNet(model: Model): boolean {
  const { summary } = model;
  if (can(model, Ability.SCULPT)) return summary?.dimension !== 1;
  return (
    can(model, Ability.MOVE_CONTROL_POINTS, Ability.MOVE_LOCALS, Ability.MOVE_VERTICES) &&
    (summary?.controlPoints ?? 0n) <= MOST_POINTS
  );
}

/** Every index of a grid, with the last axis varying fastest. */
function places(axes: Axis[]): number[][] {
  return axes.reduce<number[][]>(
    (all, { count }) =>
      all.flatMap((index) => Array.from({ length: count }, (_, i) => [...index, i])),
    [[]],
  );
}

/** A function of one or two parameters is shown as its graph. */
function ownAxes(dimension: number, parameters: number): number[] {
  return dimension === 1 ? [Math.min(parameters, 2)] : [0, 1, 2].slice(0, dimension);
}

function pointAt(values: ArrayLike<number>, at: number, dimension: number, over: number[] = []) {
  const own = Array.from({ length: dimension }, (_, axis) => values[at * dimension + axis]);
  const [x, y = 0, z = 0] = dimension === 1 ? [...over.slice(0, 2), ...own] : own;
  return new Vector3(x, y, z);
}

function addGrid(net: ControlNet, axes: Axis[], points: Vector3[]): void {
  let stride = points.length;
  for (const { count, periodic } of axes) {
    stride /= count;
    points.forEach((point, at) => {
      const isLast = Math.floor(at / stride) % count === count - 1;
      if (!isLast || periodic)
        net.lines.push(point, points[at + stride * (isLast ? 1 - count : 1)]);
    });
  }
}

/** The parameter near which a control point has most effect. */
function greville({ degree, knots, periodic }: NurbsAxis, index: number): number {
  const spans = knots.length - 1;
  const knot = (at: number): number => {
    if (!periodic) return knots[at];
    const turns = Math.floor((at - degree) / spans);
    return knots[at - degree - turns * spans] + turns * (knots[spans] - knots[0]);
  };
  let sum = 0;
  for (let i = 1; i <= degree; ++i) sum += knot(index + i);
  return sum / degree;
}

function addNurbs(net: ControlNet, spline: NurbsPatch, patch: number): void {
  const dimension = spline.dimension || 3;
  const grid = spline.axes.map(({ knots, degree, periodic }) => ({
    count: knots.length - 1 - (periodic ? 0 : degree),
    periodic,
  }));
  const points = places(grid).map((index, at) => {
    const over = dimension === 1 ? index.map((i, axis) => greville(spline.axes[axis], i)) : [];
    const position = pointAt(spline.controlPoints, at, dimension, over);
    net.handles.push({ position, patch, index, axes: ownAxes(dimension, grid.length) });
    return position;
  });
  addGrid(net, grid, points);
}

function addLocal(net: ControlNet, local: LocalFunction, dimension: number, parameters: number) {
  const count = local.controlPoints.length / dimension;
  const side = Math.round(count ** (1 / parameters));
  const counts = local.degrees.length > 0 ? local.degrees.map((degree) => degree + 1) : [];
  const grid = Array.from({ length: parameters }, (_, axis) => ({ count: counts[axis] ?? side }));
  const indices = places(grid);
  // Neither arcs nor Bezier triangles have such a grid, and a function's has no place in space.
  if (indices.length !== count || dimension === 1) return;
  addGrid(
    net,
    grid,
    indices.map((_, at) => pointAt(local.controlPoints, at, dimension)),
  );
}

async function evaluate(
  model: Model,
  patch: number | undefined,
  points: number[][],
  signal: AbortSignal,
): Promise<number[]> {
  const value = tableOf(Float64Array.from(points.flat()), points[0].length);
  const request = { model: stored(model), patch, parameters: { case: "points" as const, value } };
  const values: number[] = [];
  for await (const response of geometry.evaluate(request, { signal })) {
    for (const number of numbersOf(response.values)) values.push(number);
  }
  return values;
}

async function addBlending(
  net: ControlNet,
  model: Model,
  spline: BlendingPatch,
  patch: number,
  signal: AbortSignal,
): Promise<void> {
  const dimension = spline.dimension || 3;
  const grid = spline.axes.map(({ knots, periodic }) => ({
    count: knots.length - Number(periodic),
  }));
  const indices = places(grid);
  const knots = indices.map((index) => index.map((i, axis) => spline.axes[axis].knots[i]));
  const values = await evaluate(model, patch, knots, signal);
  indices.forEach((index, at) => {
    const position = pointAt(values, at, dimension, knots[at]);
    net.handles.push({ position, patch, index, axes: ownAxes(dimension, grid.length) });
  });
  for (const local of spline.locals) addLocal(net, local, dimension, grid.length);
}

function addTriangles(net: ControlNet, corners: number[], positions: Vector3[]): void {
  corners.forEach((corner, at) => {
    net.lines.push(positions[corner], positions[corners[at % 3 === 2 ? at - 2 : at + 1]]);
  });
  positions.forEach((position, vertex) => {
    net.handles.push({ position, patch: 0, index: [vertex], axes: [0, 1, 2] });
  });
}

/** The net of level 0. */
function addDyadic(net: ControlNet, { axes, layers, dimension: given }: DyadicPatch): void {
  const dimension = given || 3;
  const grid = axes.map(({ spans, periodic, degree = 3 }) => ({
    count: (spans || 1) + (periodic ? 0 : degree),
    first: periodic ? 0 : -Math.floor(degree / 2),
    periodic,
  }));
  const points = places(grid).map(() => new Vector3());
  for (const { values, indices } of layers.filter(({ layer }) => layer === 0)) {
    for (let at = 0; at * dimension < values.length; ++at) {
      const offset = (sum: number, { count, first }: (typeof grid)[0], axis: number): number =>
        sum * count + Number(indices[at * grid.length + axis]) - first;
      points[indices.length > 0 ? grid.reduce(offset, 0) : at]?.add(pointAt(values, at, dimension));
    }
  }
  addGrid(net, grid, points);
}

export async function loadControlNet(model: Model, signal: AbortSignal): Promise<ControlNet> {
  const request = { model: stored(model).source.value, view: ModelView.FULL };
  const full = (await models.get(request, { signal })).geometry;
  const net: ControlNet = { lines: [], handles: [] };
  if (full.case === "nurbs") full.value.patches.forEach((each, at) => addNurbs(net, each, at));
  if (full.case === "dyadic") full.value.patches.forEach((each) => addDyadic(net, each));
  for (const [at, each] of full.case === "blending" ? full.value.patches.entries() : []) {
    await addBlending(net, model, each, at, signal);
  }
  if (full.case === "tin") {
    const { vertices, triangles } = full.value;
    const positions = places([{ count: vertices.length / 3 }]).map(([i]) =>
      pointAt(vertices, i, 3),
    );
    addTriangles(net, triangles, positions);
  }
  if (full.case === "triangles") {
    const values = await evaluate(
      model,
      undefined,
      [
        [0, 0],
        [1, 0],
        [0, 1],
      ],
      signal,
    );
    const positions: Vector3[] = [];
    full.value.triangles.forEach((vertex, at) => (positions[vertex] = pointAt(values, at, 3)));
    addTriangles(net, full.value.triangles, positions);
  }
  return net;
}
