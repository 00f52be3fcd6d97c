import { Vector3 } from "three";
import { can } from "./abilities";
import { Ability, type Model } from "./gen/batten/v1/model_pb";
import { rounded } from "./ui/words";

const METRES_PER_DEGREE = 111_195;
const GEOGRAPHIC_CRS = /^(EPSG:4\d{3}$|OGC:CRS84|GEOG|\+proj=longlat)/i;

/**
 * From a model's coordinates to the scene's, where it is centred and about two units across. Vertices
 * are held less `centre`, so that single precision is enough far from the origin.
 */
export class Frame {
  readonly centre = new Vector3();
  readonly extent = new Vector3();
  /** Whether the model is heights over x and y. */
  readonly isGround: boolean;
  readonly isGeographic: boolean;
  /** The height scale at which the relief is plain to see. */
  readonly usualExaggeration: number = 1;
  exaggeration: number;
  private readonly trueScale = new Vector3(1, 1, 1);

  constructor(model: Model) {
    const { summary, geometry, site } = model;
    summary?.bounds.forEach(({ min, max }, axis) => {
      this.centre.setComponent(axis, (min + max) / 2);
      this.extent.setComponent(axis, max - min);
    });
    const grid = geometry.case === "terrain" ? geometry.value : undefined;
    this.isGround =
      Boolean(grid ?? site) || model.quantity !== "" || can(model, Ability.MOVE_VERTICES);
    this.isGeographic = grid ? grid.geographic : GEOGRAPHIC_CRS.test(site?.crs ?? "");
    const unit = (grid?.groundScale || 1) * (this.isGeographic ? METRES_PER_DEGREE : 1);
    const narrowing = this.isGeographic ? Math.cos((this.centre.y * Math.PI) / 180) : 1;
    this.trueScale.set(unit * Math.max(narrowing, 0.01), unit, 1);
    const size = this.extent.clone().multiply(this.trueScale);
    const width = (this.isGround ? Math.hypot(size.x, size.y) : size.length()) || 1;
    const relief = size.z / width;
    if (model.quantity && relief > 1e-12) {
      // A quantity has no true scale beside lengths.
      this.usualExaggeration = rounded(0.2 / relief, 1);
    } else if (this.isGround && relief > 0 && (relief < 0.02 || relief > 1)) {
      // Past 1, heights and places are most likely in different units.
      this.usualExaggeration = Math.min(rounded(0.03 / relief, 1), 20);
    }
    this.exaggeration = this.usualExaggeration;
    this.trueScale.multiplyScalar(2 / width);
  }

  get scale(): Vector3 {
    return this.trueScale.clone().setZ(this.trueScale.z * this.exaggeration);
  }

  toScene(point: Vector3): Vector3 {
    return point.clone().sub(this.centre).multiply(this.scale);
  }

  toModel(point: Vector3): Vector3 {
    return point.clone().divide(this.scale).add(this.centre);
  }
}
