import * as THREE from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import type { Frame } from "./frame";

const ARROWS: Record<string, [number, number]> = {
  ArrowLeft: [1, 0],
  ArrowRight: [-1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};

/** The canvas and its camera. It draws only when asked to, and then sends "draw". */
export class Stage extends EventTarget {
  readonly scene = new THREE.Scene();
  /** Its children are in the model's units, less the frame's centre. */
  readonly root = new THREE.Group();
  readonly camera = new THREE.PerspectiveCamera(35);
  readonly controls: OrbitControls;
  private readonly renderer: THREE.WebGLRenderer;
  private drawDue = false;

  constructor(readonly canvas: HTMLCanvasElement) {
    super();
    this.renderer = new THREE.WebGLRenderer({ canvas, antialias: true, alpha: true });
    this.scene.add(this.root);
    this.camera.up.set(0, 0, 1);
    this.controls = new OrbitControls(this.camera, canvas);
    this.controls.minDistance = 1e-5;
    this.controls.maxDistance = 50;
    this.controls.zoomToCursor = true;
    this.controls.addEventListener("change", () => this.moved());
    canvas.addEventListener("keydown", (event) => this.steer(event));
    canvas.addEventListener("webglcontextrestored", () => this.redraw());
    new ResizeObserver(() => this.resize()).observe(canvas);
  }

  /** Looks at the whole model. */
  reframe(frame: Frame): void {
    this.resize();
    const flat = frame.extent.z === 0 && !frame.isGround;
    const from = flat ? [0, -1e-4, 1] : frame.isGround ? [0.15, -1, 0.85] : [0.6, -1, 0.65];
    const halfAngle = Math.atan(this.tanHalfView * Math.min(this.camera.aspect, 1));
    const distance = 1 / Math.sin(halfAngle);
    this.camera.position.fromArray(from).setLength(distance);
    this.controls.target.set(0, 0, 0);
    this.controls.screenSpacePanning = !frame.isGround;
    this.controls.update();
    this.moved();
  }

  get tanHalfView(): number {
    return Math.tan(THREE.MathUtils.degToRad(this.camera.fov / 2));
  }

  /** Brings the camera's matrices up to date, with clipping planes that suit its distance. */
  fitDepth(): void {
    this.camera.near = this.camera.position.distanceTo(this.controls.target) / 50;
    this.camera.far = this.camera.position.length() + 10;
    this.camera.updateProjectionMatrix();
    this.camera.updateMatrixWorld();
  }

  redraw(): void {
    if (this.drawDue) return;
    this.drawDue = true;
    requestAnimationFrame(() => {
      this.drawDue = false;
      this.fitDepth();
      this.renderer.render(this.scene, this.camera);
      this.dispatchEvent(new Event("draw"));
    });
  }

  /** From -1 to 1 across the canvas. */
  pointerAt({ offsetX, offsetY }: MouseEvent): THREE.Vector2 {
    const { clientWidth, clientHeight } = this.canvas;
    return new THREE.Vector2((2 * offsetX) / clientWidth - 1, 1 - (2 * offsetY) / clientHeight);
  }

  /** Pixels from the canvas's corner, with a depth that is within ±1 if the point is in view. */
  onScreen(point: THREE.Vector3): THREE.Vector3 {
    const { x, y, z } = point.clone().project(this.camera);
    const { clientWidth, clientHeight } = this.canvas;
    return new THREE.Vector3(((x + 1) * clientWidth) / 2, ((1 - y) * clientHeight) / 2, z);
  }

  /** Sends "move", and draws. */
  moved(): void {
    this.dispatchEvent(new Event("move"));
    this.redraw();
  }

  private resize(): void {
    const { clientWidth, clientHeight } = this.canvas;
    if (clientWidth * clientHeight === 0) return;
    this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    this.renderer.setSize(clientWidth, clientHeight, false);
    this.camera.aspect = clientWidth / clientHeight;
    this.moved();
  }

  private steer(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key];
    if (arrow && event.shiftKey) {
      this.controls.pan(40 * arrow[0], 40 * arrow[1]);
    } else if (arrow) {
      this.controls.rotateLeft(0.15 * arrow[0]);
      this.controls.rotateUp(0.1 * arrow[1]);
    } else if (["+", "=", "-"].includes(event.key)) {
      const { target } = this.controls;
      this.camera.position.lerpVectors(
        target,
        this.camera.position,
        event.key === "-" ? 1.25 : 0.8,
      );
      this.controls.update();
    } else {
      return;
    }
    event.preventDefault();
  }
}

/** Takes an object out of the scene, and frees its geometry's buffers. */
export function discard(object: THREE.Object3D | undefined): void {
  object?.removeFromParent();
  object?.traverse((part) => (part as Partial<THREE.Mesh>).geometry?.dispose());
}
