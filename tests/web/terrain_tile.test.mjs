// The viewer's terrain meshes, on seeded random grids and levels.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT } from "./harness.mjs";

const { buildSync } = createRequire(join(ROOT, "client/web/"))("esbuild");
const [{ text }] = buildSync({
  entryPoints: [join(ROOT, "client/web/src/terrain/tile.ts")],
  write: false,
}).outputFiles;
const { meshSeams, meshTile } = await import(`data:text/javascript,${encodeURIComponent(text)}`);

const SIDE = 16;

function check(seed) {
  const random = (count) => (seed = (seed * 48271) % 2147483647) % count;
  const [columns, rows] = [2 + random(3 * SIDE), 2 + random(3 * SIDE)];
  const meshes = new Map();
  for (let firstRow = 0; firstRow < rows; firstRow += SIDE) {
    for (let firstColumn = 0; firstColumn < columns; firstColumn += SIDE) {
      const tile = { firstColumn, firstRow, spacing: 1 << random(5) };
      tile.columns = Math.min(SIDE, columns - firstColumn);
      tile.rows = Math.min(SIDE, rows - firstRow);
      const samples = (cells) => Math.ceil((cells - 1) / tile.spacing) + 1;
      tile.across = samples(tile.columns);
      tile.heights = new Float32Array(tile.across * samples(tile.rows)).map(() => random(1000));
      meshes.set(`${firstColumn} ${firstRow}`, meshTile(tile));
    }
  }
  const sides = new Map();
  let area = 0;
  for (const [key, mesh] of meshes) {
    const [x, y] = key.split(" ").map(Number);
    const beside = (right, down) => meshes.get(`${x + right * SIDE} ${y + down * SIDE}`);
    const seams = meshSeams(mesh, beside(1, 0), beside(0, 1), beside(1, 1));
    for (const { positions, indices } of [mesh, seams]) {
      for (let at = 0; at < indices.length; at += 3) {
        const corner = (i) => [...positions.slice(3 * indices[at + i], 3 * indices[at + i] + 3)];
        const [a, b, c] = [0, 1, 2].map(corner);
        const twice = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
        assert.ok(twice > 0, "a triangle is folded over");
        area += twice / 2;
        for (const side of [[a, b], [b, c], [c, a]]) sides.set(side.join(" "), side);
      }
    }
  }
  assert.equal(area, (columns - 1) * (rows - 1));
  for (const [from, to] of sides.values()) {
    const along = (axis, last) => from[axis] === to[axis] && [0, last].includes(to[axis]);
    const isBorder = along(0, columns - 1) || along(1, rows - 1);
    assert.equal(sides.has([to, from].join(" ")), !isBorder, `a crack from ${from} to ${to}`);
  }
}

test("tiles of any levels cover the grid once, without cracks", () => {
  for (let seed = 1; seed <= 300 * (process.env.BATTEN_TEST_SEEDS ?? 1); ++seed) check(seed);
});

test("no triangle touches a cell without data", () => {
  const heights = Float32Array.of(1, 2, 3, 4, 5, 6, 7, 8, NaN);
  const tile = { firstColumn: 0, firstRow: 0, columns: 3, rows: 3, spacing: 1, across: 3, heights };
  const { indices, normals } = meshTile(tile);
  assert.ok(indices.length === 18 && !indices.includes(8));
  assert.deepEqual([...normals.slice(3 * 7, 3 * 8)], [-1, -3, 1]);
});
