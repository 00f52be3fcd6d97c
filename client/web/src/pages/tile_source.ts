// What the two map pages share.
import { authorization } from "../token";
import { element, show, write } from "../ui/dom";

export interface TileSource {
  /** The terrain's URL, ending with a slash. */
  base: string;
  /** West, south, east and north, in degrees. */
  bounds: [number, number, number, number];
}

export function showLoaded(): void {
  element("map").ariaBusy = "false";
}

/** Calls `draw` with the terrain that the page's URL names, or says why it cannot. */
export async function showTerrain(draw: (source: TileSource) => unknown): Promise<void> {
  const name = new URLSearchParams(location.search).get("model") ?? "";
  const base = `${location.origin}/terrain/${encodeURIComponent(name)}/`;
  try {
    const response = await fetch(`${base}terrarium/tile.json`, { headers: authorization() });
    if (!response.ok) throw new Error(await response.text());
    const { bounds } = (await response.json()) as Pick<TileSource, "bounds">;
    await draw({ base, bounds });
  } catch (error) {
    write("problem", `Could not show “${name}”: ${(error as Error).message}`);
    show("problem", true);
  }
}
