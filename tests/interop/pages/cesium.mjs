// Looks at ?lon and ?lat on the terrain at ?url, from ?range metres away, lit from the side.
const { Cesium } = window;
const { url, lon, lat, height, range } = Object.fromEntries(new URLSearchParams(location.search));
const terrainProvider = await Cesium.CesiumTerrainProvider.fromUrl(url, { requestVertexNormals: true });
terrainProvider.errorEvent.addEventListener((error) => console.error(error.message));
const { scene, camera } = new Cesium.CesiumWidget("view", {
  terrainProvider,
  baseLayer: false,
  skyBox: false,
  skyAtmosphere: false,
  msaaSamples: 1,
  requestRenderMode: true,
});
camera.lookAt(
  Cesium.Cartesian3.fromDegrees(+lon, +lat, +height),
  new Cesium.HeadingPitchRange(0.4, -0.5, +range),
);
const { globe } = scene;
Object.assign(globe, { baseColor: Cesium.Color.TAN, enableLighting: true, showGroundAtmosphere: false });
scene.fog.enabled = false;
scene.light = new Cesium.DirectionalLight({
  direction: Cesium.Cartesian3.add(camera.rightWC, camera.directionWC, new Cesium.Cartesian3()),
});
let settledFrames = 0;
scene.postRender.addEventListener(() => {
  settledFrames = globe.tilesLoaded ? settledFrames + 1 : 0;
  if (settledFrames < 5) scene.requestRender();
  else window.result = { height: globe.getHeight(Cesium.Cartographic.fromDegrees(+lon, +lat)) };
});
