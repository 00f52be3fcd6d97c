import { toBinary } from "@bufbuild/protobuf";
import * as THREE from "three";
import { stored, terrain } from "../api";
import { usualMagnitude } from "../arrays";
import type { WatchResponse } from "../gen/batten/v1/edit_pb";
import type { Model } from "../gen/batten/v1/model_pb";
import type { TerrainGrid } from "../gen/batten/v1/terrain_pb";
import { StreamResponseSchema } from "../gen/batten/v1/terrain_service_pb";
import { DIVERGING, type Mode } from "../paint";
import { persist } from "../ui/notices";
import { Meter, showLegend } from "../ui/readouts";
import { length, rounded, size } from "../ui/words";
import { Latest, type Scene, type View } from "../view";
import { type Block, Blocks, finest } from "./blocks";

const BUDGET_BYTES = 1e6 * (Number(new URLSearchParams(location.search).get("memory")) || 500);
const SETTLE_MS = 150;
const DRAW_EVERY_MS = 120;

/** Draws a terrain, and streams what each view of it lacks. Its tolerance is in pixels. */
export class TerrainView implements View {
  readonly control = { label: "Error in pixels", coarsest: 16, finest: 0.125 };
  tolerance = 1.5;
  private readonly streaming: Latest;
  private model?: Model;
  private blocks?: Blocks;
  /** The last revision's, which stay on screen until the new ones are complete. */
  private outgoing?: Blocks;
  private mode: Mode = "shaded";
  private requested = "";
  private settling = 0;
  private drawing = 0;

  constructor(private readonly scene: Scene) {
    const { stage, closed } = scene;
    this.streaming = new Latest(closed);
    stage.addEventListener("move", () => this.follow(), { signal: closed });
    closed.addEventListener("abort", () => {
      clearTimeout(this.settling);
      clearTimeout(this.drawing);
      this.blocks?.dispose();
      this.outgoing?.dispose();
    });
  }

  startWatch(): undefined {
    return undefined;
  }

  receive({ content }: WatchResponse): void {
    const model = content.case === "change" ? content.value.model : undefined;
    if (model?.geometry.case !== "terrain") return;
    if (model.revision !== this.model?.revision) {
      if (this.outgoing) this.blocks?.dispose();
      else this.outgoing = this.blocks;
      this.model = model;
      this.blocks = this.makeBlocks(model.geometry.value);
    }
    this.refine();
  }

  setMode(mode: Mode): void {
    this.mode = mode;
    this.draw();
  }

  /** A terrain of several pieces is streamed on a grid of the stream's own. */
  private blocksFor({ geometry }: Model, blocks: Blocks): Blocks {
    if (geometry.case !== "terrain" || blocks.all.size > 0) return blocks;
    blocks.dispose();
    this.blocks = this.makeBlocks(geometry.value);
    return this.blocks;
  }

  private makeBlocks({ columns, transform: t }: TerrainGrid): Blocks {
    const { frame, stage } = this.scene;
    const { x, y, z } = frame.scale;
    const side = (east: number, north: number): number =>
      (Math.hypot(east * x, north * y) * frame.exaggeration) / z;
    const blocks = new Blocks(this.scene, columns, [side(t[1], t[4]), side(t[2], t[5])]);
    const west = t[0] + (t[1] + t[2]) / 2 - frame.centre.x;
    const north = t[3] + (t[4] + t[5]) / 2 - frame.centre.y;
    blocks.group.matrix.set(t[1], t[2], 0, west, t[4], t[5], 0, north, 0, 0, 1, 0, 0, 0, 0, 1);
    blocks.group.visible = !this.outgoing;
    stage.root.add(blocks.group);
    return blocks;
  }

  private follow(): void {
    const { camera, controls } = this.scene.stage;
    const clearance = camera.position.distanceTo(controls.target) / 20;
    const lift = this.groundUnder(camera.position) + clearance - camera.position.z;
    if (lift > 0) {
      camera.position.z += lift;
      controls.target.z += lift;
    }
    this.cull();
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.refine(), SETTLE_MS);
  }

  private groundUnder(point: THREE.Vector3): number {
    if (!this.blocks) return NaN;
    const { group } = this.blocks;
    const cell = group.worldToLocal(point.clone());
    return this.blocks.heightAt(cell.x, cell.y) * this.scene.frame.scale.z;
  }

  /** Slides the point that the camera turns about along the line of sight, onto the ground. */
  private landTarget(): void {
    const { camera, controls } = this.scene.stage;
    const point = new THREE.Vector3();
    for (let share = 0.1; share < 10; share *= 1.02) {
      point.lerpVectors(camera.position, controls.target, share);
      if (!(point.z <= this.groundUnder(point))) continue;
      controls.target.copy(point);
      return;
    }
  }

  /** The camera over the terrain as it really is, at the distance from which it now appears. */
  private cameraMessage() {
    const { stage, frame } = this.scene;
    const { camera, controls, canvas } = stage;
    const offset = camera.position.clone().sub(controls.target);
    const perHeight = frame.scale.z / frame.exaggeration;
    const position = frame.toModel(camera.position);
    position.z = frame.toModel(controls.target).z + offset.z / perHeight;
    // The server thinks of a globe, which a flat map of much of one does not resemble.
    const isFlat = !frame.isGeographic || (frame.extent.x < 30 && Math.abs(position.y) < 85);
    if (!isFlat) position.y = THREE.MathUtils.clamp(position.y, -85, 85);
    return {
      position: position.toArray(),
      direction: isFlat ? offset.negate().toArray() : [],
      fieldOfView: camera.fov,
      width: canvas.clientWidth,
      height: canvas.clientHeight,
      pixelError: this.tolerance / frame.exaggeration,
    };
  }

  /** Pixels on screen for each unit of height at a block's nearest point, or 0 out of view. */
  private magnifier(blocks: Blocks): (block: Block) => number {
    const { stage, frame } = this.scene;
    const { camera } = stage;
    stage.fitDepth();
    blocks.group.updateWorldMatrix(true, false);
    const view = camera.projectionMatrix.clone().multiply(camera.matrixWorldInverse);
    const frustum = new THREE.Frustum().setFromProjectionMatrix(view);
    const pixels = (frame.scale.z * stage.canvas.clientHeight) / (2 * stage.tanHalfView);
    const box = new THREE.Box3();
    return (block) => {
      box.copy(block.box).applyMatrix4(blocks.group.matrixWorld);
      if (!frustum.intersectsBox(box)) return 0;
      return pixels / Math.max(box.distanceToPoint(camera.position), camera.near);
    };
  }

  private cull(): void {
    for (const blocks of [this.blocks, this.outgoing]) {
      if (!blocks) continue;
      const magnification = this.magnifier(blocks);
      for (const block of blocks.all.values()) {
        const visible = magnification(block) > 0;
        for (const object of [block.surface, block.seams]) if (object) object.visible = visible;
      }
    }
  }

  /** Drops the tiles that would be missed least. Returns whether one in view had to go. */
  private keepWithinBudget(blocks: Blocks): boolean {
    const magnification = this.magnifier(blocks);
    let missed = false;
    while (blocks.bytes > BUDGET_BYTES) {
      let [least, victim] = [Infinity, -1];
      for (const [id, block] of blocks.all) {
        const loss = (block.tiles.at(-2)?.maxError ?? NaN) * magnification(block);
        if (loss < least) [least, victim] = [loss, id];
      }
      if (victim < 0) return true;
      blocks.coarsen(victim);
      missed ||= least > this.tolerance;
    }
    return missed;
  }

  private refine(): void {
    const { model } = this;
    if (!model || !this.blocks) return;
    let { blocks } = this;
    this.scene.stage.fitDepth();
    // Starting and resizing both ask for the same view.
    const { camera, canvas } = this.scene.stage;
    const settings = [model.revision, this.tolerance, this.scene.frame.exaggeration, camera.aspect];
    const view = [settings, canvas.height, camera.matrixWorld.elements].join();
    if (view === this.requested) return;
    this.requested = view;
    const signal = this.streaming.next();
    void persist("Could not stream the terrain.", signal, async () => {
      this.landTarget();
      const meter = new Meter();
      const warnings: string[] = [];
      let tiles = 0;
      const have = blocks.spacings;
      const request = { model: stored(model), camera: this.cameraMessage(), have };
      for await (const response of terrain.stream(request, { signal })) {
        signal.throwIfAborted();
        meter.add(toBinary(StreamResponseSchema, response));
        if (response.content.case === "model")
          blocks = this.blocksFor(response.content.value, blocks);
        if (response.content.case !== "tile") continue;
        const tile = response.content.value;
        ++tiles;
        // A tile that builds on one which was dropped is left for the next request.
        const block = blocks.all.get(tile.block);
        if (!block || finest(block).spacing === 2 * tile.spacing) blocks.add(tile);
        if (blocks.bytes > BUDGET_BYTES && this.keepWithinBudget(blocks)) {
          warnings.push(
            `This view has less detail than asked, to stay within ${size(BUDGET_BYTES)}.`,
          );
          this.streaming.stop();
          break;
        }
        this.drawing ||= setTimeout(() => {
          this.draw();
          meter.showProgress(blocks.triangles);
        }, DRAW_EVERY_MS);
      }
      this.outgoing?.dispose();
      this.outgoing = undefined;
      blocks.group.visible = true;
      this.draw();
      meter.finish(
        tiles > 0 ? blocks.triangles : undefined,
        this.errorInView(blocks, model.units),
        warnings,
      );
    });
  }

  private errorInView(blocks: Blocks, units: string): string {
    const magnification = this.magnifier(blocks);
    let [pixels, height] = [0, 0];
    for (const block of blocks.all.values()) {
      const { maxError } = finest(block);
      if (magnification(block) === 0) continue;
      pixels = Math.max(pixels, maxError * magnification(block));
      height = Math.max(height, maxError);
    }
    return `${rounded(pixels, 2)} px, ${length(height, units)}`;
  }

  private draw(): void {
    clearTimeout(this.drawing);
    this.drawing = 0;
    if (!this.blocks) return;
    this.blocks.update(this.mode === "curvature");
    if (this.mode === "curvature") {
      const lists = [...this.blocks.all.values()].flatMap(({ values }) => (values ? [values] : []));
      const range = usualMagnitude(lists) || 1;
      this.scene.paint.uniforms.valueRange.value = range;
      const units = this.model?.units ? `, 1/${this.model.units}` : "";
      showLegend(`Mean curvature at this detail${units}`, DIVERGING, -range, range);
    }
    this.cull();
    this.scene.stage.redraw();
  }
}
