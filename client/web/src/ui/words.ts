// Numbers and models, for people to read.
import type { Model } from "../gen/batten/v1/model_pb";

export function count(value: number | bigint): string {
  return value.toLocaleString("en");
}

function counted(value: number | bigint, noun: string): string {
  return `${count(value)} ${noun}${Number(value) === 1 ? "" : "s"}`;
}

export function rounded(value: number, digits = 3): number {
  return Number(value.toPrecision(digits));
}

export function length(value: number, units = ""): string {
  const tiny = value !== 0 && Math.abs(value) < 1e-4;
  return `${tiny ? value.toExponential(1) : rounded(value)} ${units}`.trim();
}

export function size(bytes: number): string {
  const step = Math.min(3, Math.floor(Math.log10(Math.max(rounded(bytes), 1)) / 3));
  return `${rounded(bytes / 1000 ** step)} ${["B", "kB", "MB", "GB"][step]}`;
}

export function duration(milliseconds: number): string {
  return milliseconds < 1000
    ? `${Math.round(milliseconds)} ms`
    : `${rounded(milliseconds / 1000, 2)} s`;
}

const FAMILIES: Record<string, string> = {
  nurbs: "NURBS",
  blending: "ERBS",
  triangles: "ERBS triangles",
  tin: "Smooth TIN",
  refined: "Locally refined",
  dyadic: "Dyadic",
};

export function contents({ geometry, summary }: Model): string {
  if (!summary) return "Damaged";
  switch (geometry.case) {
    case "terrain":
      return `Terrain, ${count(geometry.value.columns)} × ${count(geometry.value.rows)}`;
    case "stack":
      return `Stack of ${counted(geometry.value.members.length, "terrain")}`;
    case "brep":
      return `CAD, ${counted(summary.surfaces, "face")}`;
  }
  const kinds = { curve: summary.curves, surface: summary.surfaces, volume: summary.volumes };
  const patches = Object.entries(kinds).filter(([, number]) => number > 0);
  const family = FAMILIES[summary.family] ?? summary.family;
  return [family, ...patches.map(([noun, number]) => counted(number, noun))].join(", ");
}
