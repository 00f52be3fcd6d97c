import { can } from "../abilities";
import { Ability, type Model } from "../gen/batten/v1/model_pb";
import { element, show, write } from "./dom";

export function mapPage(client: "cesium" | "maplibre", name: string): string {
  return `/viewer/${client}.html?model=${encodeURIComponent(name)}`;
}

/** Offers the model to CesiumJS and MapLibre, if it has a place on the Earth. */
export function showMapLinks(model: Model): void {
  const { name } = model;
  show("maps", can(model, Ability.MAP));
  element<HTMLAnchorElement>("open-cesium").href = mapPage("cesium", name);
  element<HTMLAnchorElement>("open-maplibre").href = mapPage("maplibre", name);
  const base = `${location.origin}/terrain/${name}`;
  write(
    "cesium-lines",
    `viewer.terrainProvider = await Cesium.CesiumTerrainProvider.fromUrl(
  "${base}/",
  { requestVertexNormals: true });`,
  );
  write(
    "maplibre-lines",
    `map.addSource("${name}", {
  type: "raster-dem",
  url: "${base}/terrarium/tile.json",
  encoding: "terrarium",
});
map.setTerrain({ source: "${name}" });`,
  );
}
