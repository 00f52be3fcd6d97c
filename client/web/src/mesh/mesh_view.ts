import { toBinary } from "@bufbuild/protobuf";
import { can } from "../abilities";
import { geometry, stored } from "../api";
import { usualMagnitude } from "../arrays";
import type { Brep } from "../gen/batten/v1/brep_pb";
import { type WatchResponse, WatchResponseSchema } from "../gen/batten/v1/edit_pb";
import { Ability, type Model } from "../gen/batten/v1/model_pb";
import {
  type MeshChunk,
  type MeshSummary,
  TessellateResponseSchema,
} from "../gen/batten/v1/tessellate_pb";
import { DIVERGING, type Mode, rgb } from "../paint";
import { input } from "../ui/dom";
import { persist } from "../ui/notices";
import { Meter, showLegend } from "../ui/readouts";
import { length, rounded } from "../ui/words";
import { Latest, type Scene, type View } from "../view";
import { colourOf, listParts } from "./assembly";
import { type Measure, measureCurvature } from "./curvature";
import { type Piece, Pieces, readPiece } from "./pieces";
import { paintValues } from "./values";

const MOST_TRIANGLES = 3_000_000n;
// Past this, a mesh by knot span has too many blocks.
const MOST_LIVE_POINTS = 20_000n;
const DRAW_EVERY_MS = 100;
const TINTS = { surface: rgb("#a9bdd4"), curve: rgb("#8fd0ff"), edge: rgb("#1b232e") };

/** Whether a watch should bring the mesh, so that an edit sends only the blocks that it changed. */
function followsBlocks(model: Model): boolean {
  if (!can(model, Ability.WATCH_MESH)) return false;
  if (can(model, Ability.SCULPT)) return true;
  const small = (model.summary?.controlPoints ?? 0n) <= MOST_LIVE_POINTS;
  return small && can(model, Ability.MOVE_CONTROL_POINTS, Ability.MOVE_LOCALS);
}

/** One mesh, or change of mesh, on its way. */
interface Delivery {
  model: Model;
  meter: Meter;
  isStale(piece: Piece): boolean;
  /** With nothing on screen, pieces show as they come. Otherwise all are swapped at the end. */
  gradual: boolean;
  waiting: Piece[];
  triangles: number;
}

/** Draws spline and CAD models. */
export class MeshView implements View {
  readonly control: View["control"];
  readonly pieces: Pieces;
  tolerance: number;
  private readonly live: boolean;
  private readonly meshing: Latest;
  private readonly measuring: Latest;
  private delivery?: Delivery;
  private restarted = true;
  private requested = "";
  private assembly?: Brep;
  private mode: Mode = "shaded";
  /** The curvature that the pieces' values are, if they are one. */
  private measure?: Measure;

  /** `model` is from now on the revision on screen. */
  constructor(
    private readonly scene: Scene,
    private model: Model,
  ) {
    const { extent, isGround } = scene.frame;
    const heights = model.quantity ? Math.min(2 * extent.z, extent.length()) : 10 * extent.z;
    const size = (isGround && heights) || extent.length() || 1;
    this.control = { label: "Tolerance", coarsest: size / 50, finest: size / 200_000 };
    // A fractal has detail at every scale, and its bounds are generous.
    this.tolerance = rounded(size / (model.summary?.fractal ? 300 : 2000), 1);
    this.live = followsBlocks(model);
    this.pieces = new Pieces(scene);
    this.meshing = new Latest(scene.closed);
    this.measuring = new Latest(scene.closed);
  }

  startWatch(): { tolerance: number } | undefined {
    this.restarted = true;
    return this.live ? { tolerance: this.tolerance } : undefined;
  }

  receive(response: WatchResponse): void {
    const { content } = response;
    if (content.case === "change" && content.value.model) {
      if (!this.live) return this.tessellate(content.value.model);
      const stale = new Set(content.value.staleBlocks);
      const whole = this.restarted;
      this.restarted = false;
      this.begin(content.value.model, ({ block }) => whole || stale.has(block));
    }
    this.delivery?.meter.add(toBinary(WatchResponseSchema, response));
    if (content.case === "chunk") this.addChunk(content.value);
    if (content.case === "summary") this.finish(content.value);
  }

  setMode(mode: Mode): void {
    this.mode = mode;
    this.updateColours();
  }

  private tessellate(model: Model): void {
    const wanted = `${model.revision} ${this.tolerance}`;
    if (wanted === this.requested) return;
    this.requested = wanted;
    const signal = this.meshing.next();
    const request = {
      model: stored(model),
      tolerance: this.tolerance,
      maxTriangles: MOST_TRIANGLES,
      maskGaps: model.site?.coverage !== undefined && can(model, Ability.MASK_GAPS),
      edges: can(model, Ability.ASSEMBLY) || undefined,
    };
    void persist("Could not mesh the model.", signal, async () => {
      const { meter } = this.begin(model, () => true);
      for await (const response of geometry.tessellate(request, { signal })) {
        signal.throwIfAborted();
        meter.add(toBinary(TessellateResponseSchema, response));
        const { content } = response;
        if (content.case === "assembly") listParts((this.assembly = content.value), this.pieces);
        if (content.case === "chunk") this.addChunk(content.value);
        if (content.case === "summary") this.finish(content.value);
      }
    });
  }

  private begin(model: Model, isStale: Delivery["isStale"]): Delivery {
    const gradual = this.pieces.all.length === 0;
    this.delivery = { model, meter: new Meter(), isStale, gradual, waiting: [], triangles: 0 };
    return this.delivery;
  }

  private addChunk(chunk: MeshChunk): void {
    const { delivery, assembly } = this;
    if (!delivery) return;
    const kind = chunk.indices?.columns === 3 ? "surface" : assembly ? "edge" : "curve";
    const tint = (kind === "surface" && assembly && colourOf(assembly, chunk)) || TINTS[kind];
    delivery.waiting.push(readPiece(chunk, this.scene.frame.centre, { kind, tint }));
    if (kind === "surface") delivery.triangles += Number(chunk.indices?.rows);
    delivery.meter.showProgress(delivery.triangles);
    if (!delivery.gradual || delivery.waiting.length > 1) return;
    setTimeout(() => {
      if (delivery !== this.delivery || this.scene.closed.aborted) return;
      this.pieces.replace(() => false, delivery.waiting.splice(0));
    }, DRAW_EVERY_MS);
  }

  private finish(summary: MeshSummary): void {
    const { delivery } = this;
    if (!delivery) return;
    this.delivery = undefined;
    this.model = delivery.model;
    this.pieces.replace(delivery.gradual ? () => false : delivery.isStale, delivery.waiting);
    const error = length(summary.maxError, summary.units);
    delivery.meter.finish(Number(summary.triangles), error, summary.warnings);
    this.updateColours();
  }

  private updateColours(): void {
    const signal = this.measuring.next();
    const pieces = this.pieces.all;
    if (this.mode === "values") {
      this.measure = undefined;
      paintValues(this.scene, this.model, pieces, input("value-name").value);
      return this.pieces.rebuild();
    }
    if (this.mode !== "curvature") return;
    const measure = input("measure").value as Measure;
    if (this.measure !== measure) {
      this.measure = measure;
      for (const piece of pieces) piece.values = undefined;
    }
    void persist("Could not find the curvature.", signal, async () => {
      await measureCurvature(this.model, pieces, measure, signal);
      signal.throwIfAborted();
      const power = measure === "Gaussian" ? 2 : 1;
      const usual = usualMagnitude(pieces.flatMap(({ values }) => (values ? [values] : [])));
      // Rounding errors on a flat model are not worth a colour.
      const range = Math.max(usual, (1e-3 / this.scene.frame.extent.length()) ** power);
      this.scene.paint.uniforms.valueRange.value = range;
      this.pieces.rebuild();
      const { units, summary } = this.model;
      const name = summary?.surfaces ? `${input("measure").value} curvature` : "curvature";
      const unit = units && `, 1/${units}${power === 2 ? "²" : ""}`;
      showLegend(name[0].toUpperCase() + name.slice(1) + unit, DIVERGING, -range, range);
    });
  }
}
