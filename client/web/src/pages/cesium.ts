import type * as CesiumModule from "cesium";
import { authorization } from "../token";
import { showLoaded, showTerrain } from "./tile_source";

// The page loads CesiumJS's own build, which finds its workers beside itself.
declare const Cesium: typeof CesiumModule;

await showTerrain(async ({ base, bounds }) => {
  const terrainProvider = await Cesium.CesiumTerrainProvider.fromUrl(
    new Cesium.Resource({ url: base, headers: authorization() }),
    {
      requestVertexNormals: true,
    },
  );
  const { scene, camera } = new Cesium.CesiumWidget("map", {
    terrainProvider,
    baseLayer: false,
    skyBox: false,
    msaaSamples: 1,
    requestRenderMode: true,
  });
  const { globe } = scene;
  globe.baseColor = Cesium.Color.fromCssColorString("#c9bd94");
  globe.enableLighting = true;
  globe.showGroundAtmosphere = false;
  scene.fog.enabled = false;

  const area = Cesium.Rectangle.fromDegrees(...bounds);
  if (bounds[2] - bounds[0] < 30) {
    globe.cartographicLimitRectangle = area;
    const middle = Cesium.Rectangle.center(area);
    const [{ height }] = await Cesium.sampleTerrainMostDetailed(terrainProvider, [middle]);
    const sphere = Cesium.BoundingSphere.fromRectangle3D(area, undefined, height);
    camera.viewBoundingSphere(sphere, new Cesium.HeadingPitchRange(0, -0.6, 1.6 * sphere.radius));
    camera.lookAtTransform(Cesium.Matrix4.IDENTITY);
  }

  // Light from over the viewer's shoulder shows the relief at any place and hour.
  const light = new Cesium.DirectionalLight({ direction: camera.directionWC.clone() });
  scene.light = light;
  scene.preRender.addEventListener(() => {
    Cesium.Cartesian3.add(camera.rightWC, camera.directionWC, light.direction);
  });
  globe.tileLoadProgressEvent.addEventListener((waiting: number) => waiting || showLoaded());
});
