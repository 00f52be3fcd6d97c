import * as THREE from "three";
import { numbersOf } from "../arrays";
import type { Array as Table } from "../gen/batten/v1/common_pb";
import type { FitResult } from "../gen/batten/v1/fit_pb";
import { DIVERGING } from "../paint";
import { element, make } from "../ui/dom";
import { showLegend } from "../ui/readouts";
import { count, length } from "../ui/words";
import type { Scene } from "../view";

const MOST_POINTS = 1_000_000;

/** The points of a fit made on this page. Of each run of too many, the worst is kept. */
export class Residuals {
  result?: FitResult;
  /** Rows of x, y, z and the residual. */
  private readonly rows = new Float64Array(4 * MOST_POINTS);
  private seen = 0;
  private run = 1;

  /** Takes rows of one or two parameters, the residual, and the point. */
  add(table: Table): void {
    const numbers = numbersOf(table);
    const parameters = table.columns === 6 ? 2 : 1;
    for (let end = table.columns; end <= numbers.length; end += table.columns) {
      if (this.seen === this.run * MOST_POINTS) this.halve();
      const [residual, x, y, z = 0] = numbers.subarray(end - table.columns + parameters, end);
      const at = 4 * Math.floor(this.seen / this.run);
      if (this.seen++ % this.run === 0 || Math.abs(residual) > Math.abs(this.rows[at + 3])) {
        this.rows.set([x, y, z, residual], at);
      }
    }
  }

  points({ frame, paint }: Scene): THREE.Points<THREE.BufferGeometry, THREE.Material> {
    const values = new Float32Array(Math.ceil(this.seen / this.run));
    const positions = new Float32Array(3 * values.length);
    const point = new THREE.Vector3();
    for (let i = 0; i < values.length; ++i) {
      point
        .fromArray(this.rows, 4 * i)
        .sub(frame.centre)
        .toArray(positions, 3 * i);
      values[i] = this.rows[4 * i + 3];
    }
    const material = paint.make("POINTS", {
      byValue: { value: true },
      valueRange: { value: this.range },
      pointSize: { value: devicePixelRatio * (values.length > 20_000 ? 2.5 : 6) },
    });
    // Half of them lie below the surface.
    material.depthTest = false;
    const points = new THREE.Points(
      new THREE.BufferGeometry()
        .setAttribute("position", new THREE.BufferAttribute(positions, 3))
        .setAttribute("value", new THREE.BufferAttribute(values, 1)),
      material,
    );
    points.renderOrder = 1;
    return points;
  }

  showLegend(units: string): void {
    showLegend(`Residual${units && `, ${units}`}`, DIVERGING, -this.range, this.range);
  }

  showFigures(units: string): void {
    if (!this.result) return;
    const figures = {
      Points: count(this.result.points),
      Tolerance: length(this.result.tolerance, units),
      "Largest residual": length(this.result.maxResidual, units),
      "Mean residual": length(this.result.meanResidual, units),
      "Outside the tolerance": count(this.result.pointsOutside),
    };
    const cells = Object.entries(figures).flatMap(([name, value]) => [
      make("dt", {}, name),
      make("dd", {}, value),
    ]);
    element("fit-figures").replaceChildren(...cells);
  }

  private get range(): number {
    return this.result?.tolerance || this.result?.maxResidual || 1;
  }

  private halve(): void {
    for (let at = 0; at < this.rows.length; at += 8) {
      const worse = Math.abs(this.rows[at + 3]) > Math.abs(this.rows[at + 7]) ? at : at + 4;
      this.rows.copyWithin(at / 2, worse, worse + 4);
    }
    this.run *= 2;
  }
}
