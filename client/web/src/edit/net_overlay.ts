import * as THREE from "three";
import type { Model } from "../gen/batten/v1/model_pb";
import { rgb } from "../paint";
import { discard } from "../stage";
import { persist } from "../ui/notices";
import { Latest, type Scene } from "../view";
import { type Handle, loadControlNet } from "./control_net";

/** Draws a model's control net, and sends "change" when it has a new one. */
export class NetOverlay extends EventTarget {
  handles: Handle[] = [];
  drawnRevision = 0n;
  private readonly loading: Latest;
  private readonly lines: THREE.Material;
  private readonly dots: THREE.Material;
  private object?: THREE.Object3D;
  private revision?: bigint;

  constructor(private readonly scene: Scene) {
    super();
    this.loading = new Latest(scene.closed);
    const own = { byValue: { value: false }, pointSize: { value: 8 * devicePixelRatio } };
    this.lines = scene.paint.make("LINES", own);
    this.dots = scene.paint.make("POINTS", own);
    this.dots.depthTest = false;
    scene.closed.addEventListener("abort", () => {
      discard(this.object);
      this.lines.dispose();
      this.dots.dispose();
    });
  }

  /** Without a model, it hides. */
  show(model: Model | undefined): void {
    if (model?.revision === this.revision) return;
    this.revision = model?.revision;
    const signal = this.loading.next();
    if (!model) return this.draw([], []);
    void persist("Could not load the control net.", signal, async () => {
      const { lines, handles } = await loadControlNet(model, signal);
      signal.throwIfAborted();
      this.drawnRevision = model.revision;
      this.draw(lines, handles);
    });
  }

  private draw(lines: THREE.Vector3[], handles: Handle[]): void {
    const { stage, frame } = this.scene;
    const geometry = (points: THREE.Vector3[], colour: string): THREE.BufferGeometry => {
      const tint = rgb(colour).toArray();
      return new THREE.BufferGeometry()
        .setFromPoints(points.map((point) => point.clone().sub(frame.centre)))
        .setAttribute(
          "tint",
          new THREE.Float32BufferAttribute(
            points.flatMap(() => tint),
            3,
          ),
        );
    };
    const positions = handles.map(({ position }) => position);
    const dots = new THREE.Points(geometry(positions, "#ffb454"), this.dots);
    dots.renderOrder = 1;
    discard(this.object);
    this.object = new THREE.LineSegments(geometry(lines, "#d9a566"), this.lines).add(dots);
    this.handles = handles;
    stage.root.add(this.object);
    stage.redraw();
    this.dispatchEvent(new Event("change"));
  }
}
