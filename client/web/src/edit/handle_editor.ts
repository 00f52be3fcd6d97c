import * as THREE from "three";
import { TransformControls } from "three/addons/controls/TransformControls.js";
import { pause } from "../api";
import { chosen, element, input, on, radio, show } from "../ui/dom";
import { rounded } from "../ui/words";
import type { Scene } from "../view";
import type { Handle } from "./control_net";
import type { History, Operation } from "./history";
import type { NetOverlay } from "./net_overlay";

const REACH_PIXELS = 12;
// Each step of a drag is stored, so they are kept apart.
const STEP_MS = 80;
const AXES = ["x", "y", "z"] as const;

/** Moves control points, and moves or turns local patches, until the scene's signal aborts. */
export class HandleEditor {
  private readonly gizmo: TransformControls;
  /** Where the user has put the chosen handle, in the scene. */
  private readonly proxy = new THREE.Object3D();
  /** Where the server has been told that it is, in the model. */
  private readonly sent = new THREE.Object3D();
  private index = -1;
  /** The chosen handle and those at the same place, which move as one so that nothing tears. */
  private group: Handle[] = [];
  private stepDue = false;

  constructor(
    private readonly scene: Scene,
    private readonly net: NetOverlay,
    private readonly history: History,
    private readonly hasLocals: boolean,
  ) {
    const { stage, closed } = scene;
    this.gizmo = new TransformControls(stage.camera, stage.canvas);
    this.gizmo.size = 0.7;
    stage.scene.add(this.proxy, this.gizmo.getHelper());
    this.gizmo.addEventListener("change", () => stage.redraw());
    this.gizmo.addEventListener("objectChange", () => void this.step());
    this.gizmo.addEventListener("mouseDown", () => history.beginGesture());
    this.gizmo.addEventListener("dragging-changed", ({ value }) => {
      stage.controls.enabled = !value;
      if (!value) history.edit(() => this.takeMotion());
    });
    on("canvas", "pointerdown", closed, (event) => this.grab(event));
    on("handle", "input", closed, () => this.choose(input("handle").valueAsNumber - 1));
    on("gizmo", "change", closed, () => this.choose(this.index));
    on("turn-left", "click", closed, () => this.turn(15));
    on("turn-right", "click", closed, () => this.turn(-15));
    for (const axis of AXES) on(`handle-${axis}`, "change", closed, () => this.place(axis));
    const settle = (): void => {
      if (!this.gizmo.dragging && history.isCurrent(net.drawnRevision)) this.choose(this.index);
    };
    net.addEventListener("change", settle, { signal: closed });
    history.addEventListener("failure", () => this.choose(this.index), { signal: closed });
    stage.addEventListener("draw", () => this.moveTag(), { signal: closed });
    closed.addEventListener("abort", () => this.close());
    radio("gizmo", "translate").checked = true;
    input("handle").value = "";
    show("handles", true);
    this.choose(-1);
  }

  private close(): void {
    const { stage } = this.scene;
    stage.scene.remove(this.proxy, this.gizmo.getHelper());
    this.gizmo.dispose();
    stage.canvas.style.touchAction = "none";
    stage.controls.enabled = true;
    stage.redraw();
    show("handles", false);
    show("tag", false);
  }

  private choose(index: number): void {
    const { frame, stage } = this.scene;
    const handle: Handle | undefined = this.net.handles[index];
    this.index = index;
    input("handle").max = String(this.net.handles.length);
    const free = AXES.map((_, axis) => handle?.axes.includes(axis) ?? false);
    AXES.forEach((axis, at) => {
      input(`handle-${axis}`).disabled = !free[at];
      input(`handle-${axis}`).value = handle ? String(rounded(handle.position[axis], 7)) : "";
    });
    const turns = this.hasLocals && free[0];
    show("turning", turns);
    show("tag", handle !== undefined);
    this.group = [];
    this.gizmo.detach();
    stage.redraw();
    if (!handle) return;
    const near = 1e-9 * frame.extent.length();
    this.group = this.net.handles.filter(
      ({ position, axes }) =>
        axes.length === handle.axes.length && position.distanceTo(handle.position) <= near,
    );
    this.sent.position.copy(handle.position);
    this.sent.quaternion.identity();
    this.proxy.position.copy(frame.toScene(handle.position));
    this.proxy.quaternion.identity();
    this.gizmo.mode = turns && chosen("gizmo") === "rotate" ? "rotate" : "translate";
    // A plane curve turns about z alone.
    const shown = this.gizmo.mode === "rotate" ? [free[2], free[2], true] : free;
    [this.gizmo.showX, this.gizmo.showY, this.gizmo.showZ] = shown;
    this.gizmo.attach(this.proxy);
    element("tag").textContent = `Patch ${handle.patch}, at ${handle.index.join()}`;
  }

  /** Starts to drag the handle under the pointer, unless that is on the gizmo. */
  private grab(event: PointerEvent): void {
    const { stage, frame } = this.scene;
    if (event.button !== 0) return;
    let [nearest, index] = [REACH_PIXELS, -1];
    this.net.handles.forEach(({ position }, at) => {
      const { x, y, z } = stage.onScreen(frame.toScene(position));
      const distance = Math.hypot(x - event.offsetX, y - event.offsetY);
      if (distance < nearest && Math.abs(z) < 1) [nearest, index] = [distance, at];
    });
    const onGizmo = this.gizmo.axis !== null && !this.group.includes(this.net.handles[index]);
    if (index < 0 || (onGizmo && nearest > REACH_PIXELS / 3)) return;
    this.choose(index);
    input("handle").valueAsNumber = index + 1;
    if (this.gizmo.mode === "rotate") return;
    const names = this.group[0].axes.map((axis) => AXES[axis].toUpperCase());
    this.gizmo.axis = names.join("") as TransformControls["axis"];
    stage.scene.updateMatrixWorld();
    const { x, y } = stage.pointerAt(event);
    this.gizmo.pointerDown({ x, y, button: 0 } as PointerEvent);
  }

  private place(axis: (typeof AXES)[number]): void {
    const value = input(`handle-${axis}`).valueAsNumber;
    if (!Number.isFinite(value)) return;
    const target = this.sent.position.clone();
    target[axis] = value;
    this.proxy.position.copy(this.scene.frame.toScene(target));
    const operations = this.takeMotion(target);
    this.history.beginGesture();
    this.history.edit(() => operations);
  }

  private turn(degrees: number): void {
    const axis = new THREE.Vector3().fromArray(
      AXES.map((name) => +(name === input("turn-axis").value)),
    );
    this.proxy.rotateOnWorldAxis(axis, THREE.MathUtils.degToRad(degrees));
    const operations = this.takeMotion();
    this.history.beginGesture();
    this.history.edit(() => operations);
  }

  private async step(): Promise<void> {
    if (this.stepDue) return;
    this.stepDue = true;
    await pause(STEP_MS);
    this.history.edit(() => {
      this.stepDue = false;
      return this.takeMotion();
    });
  }

  /** What the server has not yet been told, which from now on counts as told. */
  private takeMotion(target?: THREE.Vector3): Operation[] {
    const { frame } = this.scene;
    const moved = this.proxy.position.distanceTo(frame.toScene(this.sent.position)) > 0;
    const position = target ?? (moved ? frame.toModel(this.proxy.position) : this.sent.position);
    const shift = position.clone().sub(this.sent.position);
    const { x, y, z, w } = this.sent.quaternion.clone().invert().premultiply(this.proxy.quaternion);
    const sine = Math.hypot(x, y, z);
    const angle = THREE.MathUtils.radToDeg(2 * Math.atan2(sine, w));
    const turn = sine > 1e-9 ? { angle, axis: [x, y, z] } : undefined;
    this.sent.position.copy(position);
    this.sent.quaternion.copy(this.proxy.quaternion);
    if (!turn && shift.lengthSq() === 0) return [];
    return this.group.map(({ patch, index, axes }) => {
      const translation = axes.map((axis) => shift.getComponent(axis));
      return { patch, index, action: { case: "transform", value: { translation, ...turn } } };
    });
  }

  private moveTag(): void {
    const { x, y } = this.scene.stage.onScreen(this.proxy.position);
    Object.assign(element("tag").style, { left: `${x}px`, top: `${y}px` });
  }
}
