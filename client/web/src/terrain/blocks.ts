import * as THREE from "three";
import { numbersOf } from "../arrays";
import type { TerrainTile } from "../gen/batten/v1/terrain_service_pb";
import { wiredMesh } from "../paint";
import { discard } from "../stage";
import type { Scene } from "../view";
import { curvatures, heightIn, meshSeams, meshTile } from "./tile";
import type { Tile, TileMesh, Triangles } from "./tile";

const BLOCK_SIDE = 512;
// Its height, position, normal, curvature and two triangles, here and on the graphics card.
const BYTES_PER_SAMPLE = 108;

export interface Block {
  /** Coarsest first. The last is on screen. */
  tiles: Tile[];
  /** In cells and heights. */
  box: THREE.Box3;
  mesh?: TileMesh;
  values?: Float32Array;
  surface?: THREE.Mesh;
  seams?: THREE.Mesh;
  /** For a block with gaps. */
  masked?: { mask: THREE.DataTexture; surface: THREE.Material; wire: THREE.Material };
}

export function finest(block: Block): Tile {
  return block.tiles[block.tiles.length - 1];
}

function objectOf(triangles: Triangles, look: Parameters<typeof wiredMesh>[1], box: THREE.Box3) {
  const geometry = new THREE.BufferGeometry()
    .setAttribute("position", new THREE.BufferAttribute(triangles.positions, 3))
    .setAttribute("normal", new THREE.BufferAttribute(triangles.normals, 3))
    .setIndex(new THREE.BufferAttribute(triangles.indices, 1));
  geometry.boundingSphere = box.getBoundingSphere(new THREE.Sphere());
  const object = wiredMesh(geometry, look);
  // A sphere is no use under so uneven a scale, so TerrainView culls by boxes.
  object.traverse((part) => (part.frustumCulled = false));
  return object;
}

/** The tiles that the viewer holds of one revision, and their meshes. */
export class Blocks {
  readonly all = new Map<number, Block>();
  /** Its children are in cells, and in heights less the frame's centre. */
  readonly group = new THREE.Group();
  bytes = 0;
  private readonly changed = new Set<number>();
  private readonly across: number;

  /** `cell` is a cell's sides in height units. */
  constructor(
    private readonly scene: Scene,
    columns: number,
    private readonly cell: [number, number],
  ) {
    this.across = Math.ceil(columns / BLOCK_SIDE);
    this.group.matrixAutoUpdate = false;
  }

  get triangles(): number {
    let indices = 0;
    for (const { surface, seams } of this.all.values()) {
      indices += (surface?.geometry.index?.count ?? 0) + (seams?.geometry.index?.count ?? 0);
    }
    return indices / 3;
  }

  /** As StreamRequest.have. */
  get spacings(): Record<number, number> {
    return Object.fromEntries([...this.all].map(([id, block]) => [id, finest(block).spacing]));
  }

  add(message: TerrainTile): void {
    const { firstColumn, firstRow, columns, rows, spacing, maxError } = message;
    const sent = numbersOf(message.heights);
    const heights = new Float32Array(sent.length);
    const middle = this.scene.frame.centre.z;
    let [least, greatest] = [Infinity, -Infinity];
    for (let i = 0; i < sent.length; ++i) {
      const height = (heights[i] = sent[i] - middle);
      if (height < least) least = height;
      if (height > greatest) greatest = height;
    }
    const across = message.heights?.columns ?? 1;
    const block = this.all.get(message.block) ?? { tiles: [], box: new THREE.Box3() };
    block.tiles.push({ firstColumn, firstRow, columns, rows, spacing, maxError, across, heights });
    block.box.min.set(firstColumn, firstRow, Math.min(least, greatest) - maxError);
    block.box.max.set(firstColumn + columns, firstRow + rows, Math.max(least, greatest) + maxError);
    if (least > greatest) block.box.min.z = block.box.max.z = 0;
    if (message.dataRuns.length > 0) this.addMask(block, message);
    this.all.set(message.block, block);
    this.bytes += BYTES_PER_SAMPLE * heights.length;
    this.changed.add(message.block);
  }

  /** Goes back to the block's next coarser tile. */
  coarsen(id: number): void {
    this.bytes -= BYTES_PER_SAMPLE * (this.all.get(id)?.tiles.pop()?.heights.length ?? 0);
    this.changed.add(id);
  }

  /** NaN where nothing is known. */
  heightAt(column: number, row: number): number {
    const [i, j] = [Math.floor(column / BLOCK_SIDE), Math.floor(row / BLOCK_SIDE)];
    const block = i >= 0 && i < this.across ? this.all.get(j * this.across + i) : undefined;
    if (!block) return NaN;
    const tile = finest(block);
    const [x, y] = [column - tile.firstColumn, row - tile.firstRow];
    if (x > tile.columns || y > tile.rows) return NaN;
    return heightIn(tile, Math.min(x, tile.columns - 1), Math.min(y, tile.rows - 1));
  }

  /** Meshes the blocks that changed, and the seams that touch them. */
  update(withCurvature: boolean): void {
    const seams = new Set<number>();
    for (const id of this.changed) {
      const block = this.all.get(id) as Block;
      discard(block.surface);
      block.mesh = meshTile(finest(block));
      block.values = undefined;
      block.surface = objectOf(block.mesh, block.masked ?? this.scene.paint, block.box);
      this.group.add(block.surface);
      for (const step of [0, 1, this.across, this.across + 1]) seams.add(id - step);
    }
    this.changed.clear();
    for (const id of seams) this.join(id);
    for (const block of withCurvature ? this.all.values() : []) {
      if (block.values || !block.mesh) continue;
      block.values = curvatures(block.mesh, this.cell);
      block.surface?.geometry.setAttribute("value", new THREE.BufferAttribute(block.values, 1));
    }
  }

  dispose(): void {
    discard(this.group);
    for (const { masked } of this.all.values()) {
      for (const resource of Object.values(masked ?? {})) resource.dispose();
    }
  }

  private join(id: number): void {
    const block = this.all.get(id);
    if (!block?.mesh) return;
    const lastInRow = (id + 1) % this.across === 0;
    const [right, below, diagonal] = [1, this.across, this.across + 1].map((step, which) =>
      lastInRow && which !== 1 ? undefined : this.all.get(id + step)?.mesh,
    );
    discard(block.seams);
    const triangles = meshSeams(block.mesh, right, below, diagonal);
    block.seams = objectOf(triangles, block.masked ?? this.scene.paint, block.box);
    this.group.add(block.seams);
  }

  // Coarse tiles hold filler where there is no data, so the gaps are cut out pixel by pixel.
  private addMask(block: Block, tile: TerrainTile): void {
    const isEmpty = tile.dataRuns.length === 2 && tile.dataRuns[0] === 0;
    const [width, height] = isEmpty ? [1, 1] : [tile.columns, tile.rows];
    const cells = new Uint8Array(width * height);
    let at = 0;
    tile.dataRuns.forEach((run, index) => cells.fill(index % 2 ? 0 : 255, at, (at += run)));
    const mask = new THREE.DataTexture(cells, width, height, THREE.RedFormat);
    mask.needsUpdate = true;
    const window = new THREE.Vector4(tile.firstColumn, tile.firstRow, tile.columns, tile.rows);
    const own = { mask: { value: mask }, maskWindow: { value: window } };
    const { paint } = this.scene;
    block.masked = { mask, surface: paint.make("SURFACE", own), wire: paint.make("WIRE", own) };
    this.bytes += 2 * cells.length;
  }
}
