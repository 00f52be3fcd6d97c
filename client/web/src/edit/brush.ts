import * as THREE from "three";
import { Stroke } from "../gen/batten/v1/dyadic_edit_pb";
import { type Hit, type Pieces, vertexCount } from "../mesh/pieces";
import { discard } from "../stage";
import { chosen, input, on, show } from "../ui/dom";
import type { Scene } from "../view";
import type { History, Operation } from "./history";

const STROKES: Record<string, Stroke> = {
  pull: Stroke.PULL,
  push: Stroke.PUSH,
  hammer: Stroke.HAMMER,
};

/** A point of a surface, with its derivatives as the triangle there has them. */
interface Spot {
  patch: number;
  parameters: THREE.Vector2;
  position: THREE.Vector3;
  tangents: THREE.Vector3[];
}

function spotOf({ piece, corners, weights }: Hit): Spot {
  const points = corners.map((at) => new THREE.Vector3().fromArray(piece.positions, 3 * at));
  const places = corners.map((at) => new THREE.Vector2().fromArray(piece.parameters, 2 * at));
  const [parameters, position] = [new THREE.Vector2(), new THREE.Vector3()];
  weights.forEach((weight, corner) => {
    parameters.addScaledVector(places[corner], weight);
    position.addScaledVector(points[corner], weight);
  });
  const [a, b] = [1, 2].map((corner) => places[corner].sub(places[0]));
  const [p, q] = [1, 2].map((corner) => points[corner].sub(points[0]));
  const mix = (ofP: number, ofQ: number): THREE.Vector3 =>
    p.clone().multiplyScalar(ofP).addScaledVector(q, ofQ).divideScalar(a.cross(b));
  return { patch: piece.patch, parameters, position, tangents: [mix(b.y, -a.y), mix(-b.x, a.x)] };
}

/** Sculpts dyadic surfaces under the pointer, until the scene's signal aborts. */
export class Brush {
  private readonly ring = new THREE.Mesh(
    new THREE.RingGeometry(0.95, 1, 48),
    new THREE.MeshBasicMaterial({ color: "#ffb454", side: THREE.DoubleSide, depthTest: false }),
  );
  /** The last dab of the stroke under way. */
  private last?: THREE.Vector3;
  private dabs: Operation[] = [];

  constructor(
    private readonly scene: Scene,
    private readonly pieces: Pieces,
    private readonly history: History,
  ) {
    const { stage, closed } = scene;
    this.ring.visible = false;
    this.ring.renderOrder = 1;
    stage.scene.add(this.ring);
    on("canvas", "pointerdown", closed, (event) => {
      if (event.button === 0 && !event.shiftKey && this.begin(stage.pointerAt(event))) {
        stage.controls.enabled = false;
        stage.canvas.setPointerCapture(event.pointerId);
      }
    });
    on("canvas", "pointermove", closed, (event) => {
      const spot = this.aim(stage.pointerAt(event));
      if (spot && this.last && this.last.distanceTo(this.ring.position) > this.size / 2)
        this.dab(spot);
    });
    on("canvas", "lostpointercapture", closed, () => this.end());
    on("canvas", "keydown", closed, ({ key }) => {
      if (key === "Enter" && this.begin(new THREE.Vector2())) this.end();
    });
    closed.addEventListener("abort", () => {
      this.end();
      discard(this.ring);
      this.ring.material.dispose();
      show("brush", false);
      stage.redraw();
    });
    show("brush", true);
  }

  /** Its radius in the scene. */
  private get size(): number {
    return 2 * input("brush-size").valueAsNumber;
  }

  private domainLength(patch: number, axis: number): number {
    let [least, greatest] = [Infinity, -Infinity];
    for (const { parameters } of this.pieces.all.filter((piece) => piece.patch === patch)) {
      for (let at = axis; at < parameters.length; at += 2) {
        least = Math.min(least, parameters[at]);
        greatest = Math.max(greatest, parameters[at]);
      }
    }
    return greatest - least;
  }

  private aim(pointer: THREE.Vector2): Spot | undefined {
    const hit = this.pieces.pick(pointer);
    const spot =
      hit && hit.piece.parameters.length === 2 * vertexCount(hit.piece) ? spotOf(hit) : undefined;
    if (spot || this.ring.visible) this.scene.stage.redraw();
    this.ring.visible = spot !== undefined;
    if (!spot) return undefined;
    const { scale } = this.scene.frame;
    const [u, v] = spot.tangents.map((tangent) => tangent.clone().multiply(scale));
    this.ring.position.copy(spot.position).multiply(scale);
    this.ring.quaternion.setFromUnitVectors(new THREE.Vector3(0, 0, 1), u.cross(v).normalize());
    this.ring.scale.setScalar(this.size);
    return spot;
  }

  private begin(pointer: THREE.Vector2): boolean {
    const spot = this.aim(pointer);
    if (!spot) return false;
    this.history.beginGesture();
    this.dab(spot);
    return true;
  }

  private end(): void {
    this.last = undefined;
    this.dabs = [];
    this.scene.stage.controls.enabled = true;
  }

  private dab({ patch, parameters, tangents }: Spot): void {
    const { scale } = this.scene.frame;
    // Round on the surface, however its parameters are stretched.
    const radius = tangents.map((tangent, axis) => {
      return Math.min(
        this.size / tangent.clone().multiply(scale).length(),
        0.45 * this.domainLength(patch, axis),
      );
    });
    const depth = (input("brush-strength").valueAsNumber * this.size) / scale.z;
    const stroke = STROKES[chosen("stroke")];
    // To pull is to draw towards the viewer, whichever way the normal points.
    const normal = new THREE.Vector3(0, 0, 1).applyQuaternion(this.ring.quaternion);
    const toViewer = this.scene.stage.camera.position.clone().sub(this.ring.position);
    const sign = !this.scene.frame.isGround && normal.dot(toViewer) < 0 ? -1 : 1;
    const tools = [{ bump: { centre: parameters.toArray(), radius }, depth: sign * depth }];
    const value = {
      action: { case: "sculpt" as const, value: { stroke, tools } },
      tolerance: depth / 50,
    };
    const { dabs } = this;
    if (dabs.push({ patch, action: { case: "dyadic", value } }) === 1) {
      this.history.edit(() => dabs.splice(0));
    }
    this.last = this.ring.position.clone();
  }
}
