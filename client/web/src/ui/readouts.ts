// The figures of a mesh, and the colour legend.
import { element, make, show, write } from "./dom";
import { count, duration, length, size } from "./words";

/** Counts what one stream costs. */
export class Meter {
  private readonly start = performance.now();
  private bytes = 0;

  constructor() {
    element("figures").ariaBusy = "true";
  }

  /** Takes a message as it was sent. */
  add(message: Uint8Array): void {
    const frameHead = 5;
    this.bytes += message.length + frameHead;
  }

  showProgress(triangles: number): void {
    write("triangles", count(triangles));
    write("bytes", size(this.bytes));
    write("time", duration(performance.now() - this.start));
  }

  /** Without `triangles`, the stream brought nothing, and the last one's figures stay. */
  finish(triangles: number | undefined, error: string, warnings: string[]): void {
    if (triangles !== undefined) this.showProgress(triangles);
    write("error", error);
    element("warnings").replaceChildren(...warnings.map((text) => make("li", {}, text)));
    element("figures").ariaBusy = "false";
  }
}

export function clearFigures(): void {
  for (const id of ["triangles", "bytes", "time", "error"]) write(id, "–");
  write("warnings", "");
  element("figures").ariaBusy = "true";
}

export function showLegend(title: string, colours: string[], low: number, high: number): void {
  write("legend-title", title);
  element("legend-bar").style.background = `linear-gradient(to right, ${colours.join()})`;
  const ticks = [low, (low + high) / 2, high].map((value) => make("span", {}, length(value)));
  element("legend-ticks").replaceChildren(...ticks);
  show("legend", true);
}
