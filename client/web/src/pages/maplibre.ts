import { Map, NavigationControl } from "maplibre-gl";
import { authorization } from "../token";
import { showLoaded, showTerrain } from "./tile_source";

await showTerrain(async ({ base, bounds }) => {
  const source = { type: "raster-dem" as const, url: `${base}terrarium/tile.json` };
  const map = new Map({
    container: "map",
    bounds,
    transformRequest: (url) => ({ url, headers: authorization() }),
    fitBoundsOptions: { pitch: bounds[2] - bounds[0] < 30 ? 50 : 0 },
    style: {
      version: 8,
      sources: { ground: source, shade: source },
      terrain: { source: "ground" },
      layers: [
        { id: "paper", type: "background", paint: { "background-color": "#39424e" } },
        {
          id: "heights",
          type: "color-relief",
          source: "shade",
          paint: {
            // prettier-ignore
            "color-relief-color": [
              "interpolate", ["linear"], ["elevation"],
              -8000, "#122a52", -1, "#8cc2de", 0, "#6f9a62", 700, "#d2c28c", 2500, "#a8866a", 5000, "#f4f2ee",
            ],
          },
        },
        { id: "hills", type: "hillshade", source: "shade" },
      ],
    },
  });
  map.addControl(new NavigationControl({ visualizePitch: true }));
  await map.once("idle");
  showLoaded();
});
