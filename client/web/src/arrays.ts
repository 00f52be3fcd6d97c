// Conversions between the API's Array and typed arrays.
import { type Array as Table, ScalarType } from "./gen/batten/v1/common_pb";

export type Numbers = Float64Array | Float32Array;

// A message's bytes need not be aligned, and a view would keep the whole message alive.
function ownBytes(table: Table | undefined): ArrayBuffer {
  return (table?.data ?? new Uint8Array()).slice().buffer;
}

export function numbersOf(table: Table | undefined): Numbers {
  const bytes = ownBytes(table);
  return table?.type === ScalarType.FLOAT32 ? new Float32Array(bytes) : new Float64Array(bytes);
}

export function indicesOf(table: Table | undefined): Uint32Array {
  return new Uint32Array(ownBytes(table));
}

export function tableOf(values: Float64Array, columns: number) {
  return {
    type: ScalarType.FLOAT64,
    rows: BigInt(values.length / columns),
    columns,
    data: new Uint8Array(values.buffer, values.byteOffset, values.byteLength),
  };
}

/** The magnitude that 90% of the finite values stay within, from a sample of each list. */
export function usualMagnitude(lists: Iterable<Numbers>): number {
  const sample: number[] = [];
  for (const list of lists) {
    for (let i = 0; i < list.length; i += list.length > 7000 ? 61 : 7) {
      if (Number.isFinite(list[i])) sample.push(Math.abs(list[i]));
    }
  }
  return Float64Array.from(sample).sort()[Math.floor(0.9 * sample.length)] ?? 0;
}
