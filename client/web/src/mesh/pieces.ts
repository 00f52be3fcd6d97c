import * as THREE from "three";
import { indicesOf, type Numbers, numbersOf } from "../arrays";
import { SampleType } from "../gen/batten/v1/terrain_pb";
import type { MeshChunk } from "../gen/batten/v1/tessellate_pb";
import { wiredMesh } from "../paint";
import { discard } from "../stage";
import type { Scene } from "../view";

const BATCH_VERTICES = 50_000;

/** One chunk, ready to draw. */
export interface Piece {
  kind: "surface" | "curve" | "edge";
  patch: number;
  block: bigint;
  node: number | undefined;
  tint: THREE.Vector3;
  /** Three for each vertex, in place of the tint. */
  colours?: Float32Array;
  /** Less the frame's centre. */
  positions: Float32Array;
  normals: Numbers;
  parameters: Numbers;
  indices: Uint32Array;
  /** The numbers that came with its vertices. */
  named: Map<string, number[]>;
  /** What the views of curvature and values show. */
  values?: Float32Array;
}

export function vertexCount(piece: Piece): number {
  return piece.positions.length / 3;
}

function coloursOf({ values }: MeshChunk): Float32Array | undefined {
  const channels = ["red", "green", "blue"].flatMap((name) =>
    values.filter((own) => own.name === name),
  );
  if (channels.length < 3) return undefined;
  const colours = new Float32Array(3 * channels[0].numbers.length);
  channels.forEach(({ type, numbers }, channel) => {
    const isFloat = type === SampleType.FLOAT32 || type === SampleType.FLOAT64;
    const full = isFloat ? 1 : type === SampleType.UINT16 ? 65535 : 255;
    numbers.forEach((number, vertex) => (colours[3 * vertex + channel] = number / full || 0));
  });
  return colours;
}

export function readPiece(
  chunk: MeshChunk,
  centre: THREE.Vector3,
  look: Pick<Piece, "kind" | "tint">,
): Piece {
  const shift = centre.toArray().map((middle, axis) => (chunk.origin[axis] ?? 0) - middle);
  const sent = numbersOf(chunk.positions);
  const positions = new Float32Array(sent.length);
  for (let i = 0; i < sent.length; ++i) positions[i] = sent[i] + shift[i % 3];
  return {
    ...look,
    patch: chunk.patch,
    block: chunk.block,
    node: chunk.node,
    positions,
    colours: coloursOf(chunk),
    named: new Map(chunk.values.map(({ name, numbers }) => [name, numbers])),
    normals: numbersOf(chunk.normals),
    parameters: numbersOf(chunk.parameters),
    indices: indicesOf(chunk.indices),
  };
}

function merge(pieces: Piece[]): THREE.BufferGeometry {
  const vertices = pieces.reduce((sum, piece) => sum + vertexCount(piece), 0);
  const [positions, normals, tints] = [0, 1, 2].map(() => new Float32Array(3 * vertices));
  const values = new Float32Array(vertices);
  const indices = new Uint32Array(pieces.reduce((sum, piece) => sum + piece.indices.length, 0));
  let first = 0;
  let written = 0;
  for (const piece of pieces) {
    positions.set(piece.positions, 3 * first);
    normals.set(piece.normals, 3 * first);
    values.set(piece.values ?? [], first);
    for (let i = 0; i < vertexCount(piece); ++i) piece.tint.toArray(tints, 3 * (first + i));
    tints.set(piece.colours ?? [], 3 * first);
    for (const index of piece.indices) indices[written++] = first + index;
    first += vertexCount(piece);
  }
  return new THREE.BufferGeometry()
    .setAttribute("position", new THREE.BufferAttribute(positions, 3))
    .setAttribute("normal", new THREE.BufferAttribute(normals, 3))
    .setAttribute("tint", new THREE.BufferAttribute(tints, 3))
    .setAttribute("value", new THREE.BufferAttribute(values, 1))
    .setIndex(new THREE.BufferAttribute(indices, 1));
}

/** Where a ray meets a surface. */
export interface Hit {
  piece: Piece;
  /** The triangle's vertices in the piece, and the point's weight of each. */
  corners: number[];
  weights: number[];
}

/** The pieces on screen. They are drawn in batches, since a model may have many thousands. */
export class Pieces {
  private readonly batches = new Map<THREE.Object3D, Piece[]>();
  private hidden: Piece[] = [];
  readonly hiddenNodes = new Set<number | undefined>();

  constructor(private readonly scene: Scene) {
    scene.closed.addEventListener("abort", () => this.replace(() => true, []));
  }

  get all(): Piece[] {
    return [...this.batches.values(), this.hidden].flat();
  }

  replace(isStale: (piece: Piece) => boolean, fresh: Piece[]): void {
    const loose = [fresh, this.hidden.filter((piece) => !isStale(piece))];
    for (const [object, pieces] of this.batches) {
      if (!pieces.some(isStale)) continue;
      discard(object);
      this.batches.delete(object);
      loose.push(pieces.filter((piece) => !isStale(piece)));
    }
    this.hidden = loose.flat().filter(({ node }) => this.hiddenNodes.has(node));
    const shown = loose.flat().filter(({ node }) => !this.hiddenNodes.has(node));
    for (const kind of ["surface", "curve", "edge"]) {
      let batch: Piece[] = [];
      let vertices = 0;
      for (const piece of shown.filter((each) => each.kind === kind)) {
        batch.push(piece);
        vertices += vertexCount(piece);
        if (vertices < BATCH_VERTICES) continue;
        this.addBatch(batch);
        [batch, vertices] = [[], 0];
      }
      if (batch.length > 0) this.addBatch(batch);
    }
    this.scene.stage.redraw();
  }

  /** After a change to the pieces' values, or to the hidden nodes. */
  rebuild(): void {
    this.replace(() => true, this.all);
  }

  pick(pointer: THREE.Vector2): Hit | undefined {
    const caster = new THREE.Raycaster();
    caster.setFromCamera(pointer, this.scene.stage.camera);
    const surfaces = [...this.batches.keys()].filter((object) => object instanceof THREE.Mesh);
    const [hit] = caster.intersectObjects(surfaces, false);
    if (!hit?.barycoord) return undefined;
    let at = 3 * (hit.faceIndex ?? 0);
    for (const piece of this.batches.get(hit.object) ?? []) {
      const corners = [...piece.indices.subarray(at, at + 3)];
      if (corners.length > 0) return { piece, corners, weights: hit.barycoord.toArray() };
      at -= piece.indices.length;
    }
    return undefined;
  }

  private addBatch(pieces: Piece[]): void {
    const { stage, paint, frame } = this.scene;
    const { kind } = pieces[0];
    const geometry = merge(pieces);
    // The server's normals are those on the ground, and these positions are in degrees.
    if (kind === "surface" && frame.isGeographic) geometry.computeVertexNormals();
    const object =
      kind === "surface"
        ? wiredMesh(geometry, paint)
        : new THREE.LineSegments(geometry, paint[kind]);
    stage.root.add(object);
    object.updateMatrixWorld();
    this.batches.set(object, pieces);
  }
}
