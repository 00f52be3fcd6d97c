// Numbers and models, for people to read.
import type { Model } from "../gen/batten/v1/model_pb";

export function count(value: number | bigint): string {
  return value.toLocaleString("en");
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

export function contents({ summary }: Model): string {
  return summary?.title ?? "Damaged";
}
