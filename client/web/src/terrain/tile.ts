// The triangles of terrain tiles, in cells and heights.
//
// A tile's mesh runs from its block's first cell to its last. The gap of one cell to the next block is
// filled by a seam that uses the very vertices of both, so any two levels meet without a crack.

export interface Tile {
  firstColumn: number;
  firstRow: number;
  /** In cells. */
  columns: number;
  rows: number;
  spacing: number;
  maxError: number;
  /** The samples in a row of `heights`. */
  across: number;
  heights: Float32Array;
}

/** Vertices have a column, a row and a height; normals are in those coordinates too. */
export interface Triangles {
  positions: Float32Array;
  normals: Float32Array;
  indices: Uint32Array;
}

export interface TileMesh extends Triangles {
  across: number;
  down: number;
}

/** Bilinear, at a place counted from the tile's first cell. */
export function heightIn(tile: Tile, column: number, row: number): number {
  const [x, y] = [column / tile.spacing, row / tile.spacing];
  const at = Math.floor(y) * tile.across + Math.floor(x);
  // A neighbour without weight may be missing, or have no data.
  const mix = (a: number, b: number, share: number): number => (share ? a + (b - a) * share : a);
  const along = (first: number): number => mix(tile.heights[first], tile.heights[first + 1], x % 1);
  return mix(along(at), along(at + tile.across), y % 1);
}

function addTriangle(known: (vertex: number) => boolean, indices: number[], corners: number[]) {
  if (corners.every(known)) indices.push(...corners);
}

/** Vertices with no data keep NaN as their height, and no triangle uses them. */
export function meshTile(tile: Tile): TileMesh {
  const { across, spacing } = tile;
  const down = tile.heights.length / across;
  const positions = new Float32Array(3 * across * down);
  for (let j = 0, at = 0; j < down; ++j) {
    const row = Math.min(j * spacing, tile.rows - 1);
    for (let i = 0; i < across; ++i, ++at) {
      const column = Math.min(i * spacing, tile.columns - 1);
      const isSample = column === i * spacing && row === j * spacing;
      positions[3 * at] = tile.firstColumn + column;
      positions[3 * at + 1] = tile.firstRow + row;
      positions[3 * at + 2] = isSample ? tile.heights[at] : heightIn(tile, column, row);
    }
  }
  const height = (vertex: number): number => positions[3 * vertex + 2];
  const known = (vertex: number): boolean => !Number.isNaN(height(vertex));
  const slope = (at: number, before: number, after: number, axis: number): number => {
    const [a, b] = [known(before) ? before : at, known(after) ? after : at];
    return (height(b) - height(a)) / (positions[3 * b + axis] - positions[3 * a + axis]) || 0;
  };
  const normals = new Float32Array(positions.length);
  const indices = new Uint32Array(6 * (across - 1) * (down - 1));
  let written = 0;
  const add = (a: number, b: number, c: number): void => {
    if (Number.isNaN(height(a) + height(b) + height(c))) return;
    indices[written++] = a;
    indices[written++] = b;
    indices[written++] = c;
  };
  for (let j = 0, at = 0; j < down; ++j) {
    for (let i = 0; i < across; ++i, ++at) {
      const [right, below] = [i + 1 < across ? at + 1 : at, j + 1 < down ? at + across : at];
      normals[3 * at] = -slope(at, i > 0 ? at - 1 : at, right, 0);
      normals[3 * at + 1] = -slope(at, j > 0 ? at - across : at, below, 1);
      normals[3 * at + 2] = 1;
      if (right === at || below === at) continue;
      add(at, right, below + 1);
      add(at, below + 1, below);
    }
  }
  return { positions, normals, indices: indices.subarray(0, written), across, down };
}

/** Joins a block to the next along its row, the next along its column, and the one past both. */
export function meshSeams(
  own: TileMesh,
  right: TileMesh | undefined,
  below: TileMesh | undefined,
  diagonal: TileMesh | undefined,
): Triangles {
  const positions: number[] = [];
  const normals: number[] = [];
  const indices: number[] = [];
  const known = (vertex: number): boolean => !Number.isNaN(positions[3 * vertex + 2]);
  const take = (mesh: TileMesh, first: number, step = 0, count = 1): number[] =>
    Array.from({ length: count }, (_, i) => {
      const at = 3 * (first + i * step);
      normals.push(...mesh.normals.subarray(at, at + 3));
      return positions.push(...mesh.positions.subarray(at, at + 3)) / 3 - 1;
    });
  // Walks along two rows of vertices, with `left` on its left, always stepping on the one behind.
  const zip = (left: number[], other: number[], axis: number): void => {
    const next = (side: number[], at: number): number =>
      at + 1 < side.length ? positions[3 * side[at + 1] + axis] : Infinity;
    for (let i = 0, j = 0; i + j + 2 < left.length + other.length;) {
      const base = [left[i], other[j]];
      const tip = next(left, i) <= next(other, j) ? left[++i] : other[++j];
      addTriangle(known, indices, [...base, tip]);
    }
  };
  const lastRow = (mesh: TileMesh): number => (mesh.down - 1) * mesh.across;
  if (right) {
    const ownSide = take(own, own.across - 1, own.across, own.down);
    zip(ownSide, take(right, 0, right.across, right.down), 1);
  }
  if (below) zip(take(below, 0, 1, below.across), take(own, lastRow(own), 1, own.across), 0);
  if (right && below && diagonal) {
    const near = [...take(own, own.across * own.down - 1), ...take(below, below.across - 1)];
    zip(near, [...take(right, lastRow(right)), ...take(diagonal, 0)], 1);
  }
  return {
    positions: Float32Array.from(positions),
    normals: Float32Array.from(normals),
    indices: Uint32Array.from(indices),
  };
}

/** Mean curvature where slopes are gentle, from the change of the normals. Cells measure `cell`. */
export function curvatures(mesh: TileMesh, cell: [number, number]): Float32Array {
  const { positions, normals, across, down } = mesh;
  const bend = (a: number, b: number, axis: number): number =>
    (normals[3 * a + axis] - normals[3 * b + axis]) /
    ((positions[3 * b + axis] - positions[3 * a + axis]) * cell[axis] ** 2);
  return new Float32Array(across * down).map((_, at) => {
    const [i, j] = [at % across, Math.floor(at / across)];
    const alongRow = bend(i > 0 ? at - 1 : at, i + 1 < across ? at + 1 : at, 0);
    const alongColumn = bend(j > 0 ? at - across : at, j + 1 < down ? at + across : at, 1);
    return (alongRow + alongColumn) / 2 || 0;
  });
}
