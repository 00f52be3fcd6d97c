// How surfaces, lines and points are coloured in each view.
import * as THREE from "three";

export type Mode = "shaded" | "wireframe" | "net" | "curvature" | "zebra" | "residuals" | "values";

export const DIVERGING = ["#2450a8", "#6fa8dc", "#f1efe9", "#f0915f", "#b3202c"];
const LAND = ["#4f7d4a", "#94ad68", "#d2c28c", "#a8866a", "#f4f2ee"];
const SEA = ["#122a52", "#1d4478", "#2c649b", "#4a8cbc", "#8cc2de"];

/** Colours go to the screen as they are written, so they skip three's conversions. */
export function rgb(hex: string): THREE.Vector3 {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16) / 255);
  return new THREE.Vector3(red, green, blue);
}

const VERTEX = `
attribute vec3 tint;
attribute float value;
uniform vec4 maskWindow;
uniform float pointSize;
varying vec3 vTint, vNormal, vEye;
varying vec2 vMask;
varying float vValue, vHeight;
void main() {
  vec4 eye = modelViewMatrix * vec4(position, 1.0);
  vTint = tint;
  vNormal = normalMatrix * normal;
  vNormal /= max(length(vNormal), 1e-30);
  vEye = eye.xyz;
  vMask = (position.xy - maskWindow.xy + 0.5) / maskWindow.zw;
  vValue = value;
  vHeight = position.z;
  gl_PointSize = pointSize;
  gl_Position = projectionMatrix * eye;
}`;

const FRAGMENT = `
uniform vec3 diverging[5], land[5], sea[5];
// The least height, sea level and the greatest height.
uniform vec3 heights;
uniform float valueRange;
uniform bool byValue, byHeight, zebra, muted;
uniform sampler2D mask;
varying vec3 vTint, vNormal, vEye;
varying vec2 vMask;
varying float vValue, vHeight;

vec3 ramp(vec3 stops[5], float share) {
  float at = 4.0 * clamp(share, 0.0, 0.9999);
  return mix(stops[int(at)], stops[int(at) + 1], fract(at));
}

void main() {
#ifdef MASKED
  if (texture2D(mask, vMask).r < 0.5) discard;
#endif
  vec3 colour = vTint;
#ifdef SURFACE
  if (byHeight) {
    colour = vHeight < heights.y ? ramp(sea, (vHeight - heights.x) / (heights.y - heights.x))
                                 : ramp(land, (vHeight - heights.y) / max(heights.z - heights.y, 1e-30));
  }
  if (muted) colour = vec3(0.42, 0.47, 0.54);
#endif
#ifdef POINTS
  if (length(gl_PointCoord - 0.5) > 0.5) discard;
#endif
  if (byValue) colour = ramp(diverging, 0.5 + 0.5 * vValue / valueRange);
#ifdef SURFACE
  // A mesh without normals is shaded triangle by triangle.
  vec3 facet = cross(normalize(dFdx(vEye)), normalize(dFdy(vEye)));
  vec3 normal = normalize(vNormal == vec3(0.0) ? facet : gl_FrontFacing ? vNormal : -vNormal);
  vec3 mirrored = reflect(normalize(vEye), normal);
  vec3 key = normalize(vec3(-0.6, 0.6, 0.5));
  float light = 0.3 + 0.62 * max(dot(normal, key), 0.0) + 0.2 * abs(normal.z);
  if (zebra) {
    float wave = sin(28.0 * asin(clamp(mirrored.y, -1.0, 1.0)));
    float blur = fwidth(wave) + 1e-4;
    colour = vec3(mix(0.08, 0.95, smoothstep(-blur, blur, wave)));
  } else if (byValue) {
    colour *= 0.6 + 0.4 * light;
  } else {
    colour = colour * light + (byHeight ? 0.0 : 0.16 * pow(max(dot(mirrored, key), 0.0), 24.0));
  }
#endif
#ifdef WIRE
  gl_FragColor = vec4(0.03, 0.06, 0.1, 0.5);
#else
  gl_FragColor = vec4(colour, 1.0);
#endif
}`;

/** The materials of one open model, which share their settings. */
export class Paint {
  readonly uniforms = {
    diverging: { value: DIVERGING.map(rgb) },
    land: { value: LAND.map(rgb) },
    sea: { value: SEA.map(rgb) },
    heights: { value: new THREE.Vector3() },
    valueRange: { value: 1 },
    byValue: { value: false },
    byHeight: { value: false },
    zebra: { value: false },
    muted: { value: false },
    maskWindow: { value: new THREE.Vector4(0, 0, 1, 1) },
    pointSize: { value: 1 },
  };
  readonly surface = this.make("SURFACE");
  readonly wire = this.make("WIRE");
  readonly curve = this.make("LINES");
  readonly edge = this.make("LINES", { byValue: { value: false } });

  /** Colours ground by its height, as vertices hold it. */
  setHeights(least: number, seaLevel: number, greatest: number): void {
    this.uniforms.byHeight.value = true;
    this.uniforms.heights.value.set(least, Math.min(Math.max(seaLevel, least), greatest), greatest);
  }

  setMode(mode: Mode): void {
    this.uniforms.zebra.value = mode === "zebra";
    this.uniforms.muted.value = mode === "residuals" || mode === "net";
    this.uniforms.byValue.value = mode === "curvature" || mode === "values";
  }

  /** `own` replaces or adds to the shared uniforms. A `mask` among them cuts holes. */
  make(
    kind: "SURFACE" | "WIRE" | "LINES" | "POINTS",
    own: Record<string, THREE.IUniform> = {},
  ): THREE.ShaderMaterial {
    return new THREE.ShaderMaterial({
      vertexShader: VERTEX,
      fragmentShader: FRAGMENT,
      defines: { [kind]: true, MASKED: "mask" in own },
      uniforms: { ...this.uniforms, ...own },
      side: THREE.DoubleSide,
      wireframe: kind === "WIRE",
      transparent: kind === "WIRE",
      forceSinglePass: true,
      // Lines on a surface must not sink into it.
      polygonOffset: kind === "SURFACE",
      polygonOffsetFactor: 1,
      polygonOffsetUnits: 1,
    });
  }

  dispose(): void {
    for (const material of [this.surface, this.wire, this.curve, this.edge]) material.dispose();
  }
}

export const WIRE_LAYER = 1;

/** A surface with its wireframe, which shows while the camera sees WIRE_LAYER. */
export function wiredMesh(
  geometry: THREE.BufferGeometry,
  { surface, wire }: { surface: THREE.Material; wire: THREE.Material },
): THREE.Mesh {
  const lines = new THREE.Mesh(geometry, wire);
  lines.layers.set(WIRE_LAYER);
  return new THREE.Mesh(geometry, surface).add(lines);
}
