import { Code } from "@connectrpc/connect";
import { can } from "./abilities";
import { hasCode, models } from "./api";
import { Brush } from "./edit/brush";
import { hasControlNet } from "./edit/control_net";
import { HandleEditor } from "./edit/handle_editor";
import { History } from "./edit/history";
import { NetOverlay } from "./edit/net_overlay";
import { Frame } from "./frame";
import { Ability, type Model } from "./gen/batten/v1/model_pb";
import { MeshView } from "./mesh/mesh_view";
import type { Residuals } from "./mesh/residuals";
import { valueNames } from "./mesh/values";
import { type Mode, Paint, WIRE_LAYER } from "./paint";
import { discard, type Stage } from "./stage";
import { TerrainView } from "./terrain/terrain_view";
import { chosen, element, input, make, on, radio, show, write } from "./ui/dom";
import { download, offerFormats } from "./ui/downloads";
import { mapPage, showMapLinks } from "./ui/map_links";
import { clearProblem, persist } from "./ui/notices";
import { clearFigures } from "./ui/readouts";
import { contents, rounded, size } from "./ui/words";
import { Latest, type Scene, type View } from "./view";

function describe(model: Model): void {
  const bytes = size(Number(model.summary?.storedBytes ?? 0));
  write("name", model.name);
  write("about", `${contents(model)} · ${bytes} · revision ${model.revision}`);
  const warnings = model.summary?.warnings ?? [];
  element("model-warnings").replaceChildren(...warnings.map((text) => make("li", {}, text)));
}

/** What pressing the edit button starts, or "" if the model cannot be edited here. */
function toolName(model: Model): string {
  if (can(model, Ability.SCULPT)) {
    // The brush picks from a mesh that follows its strokes.
    return can(model, Ability.WATCH_MESH) && model.summary?.surfaces ? "Brush" : "";
  }
  if (!hasControlNet(model)) return "";
  return can(model, Ability.MOVE_LOCALS) ? "Edit locals" : "Edit points";
}

/** Whether `next` is a different thing under the same name, which needs a fresh start. */
function isReplacement(model: Model, next: Model): boolean {
  const [before, after] = [new Frame(model), new Frame(next)];
  const moved = before.centre.distanceTo(after.centre) + before.extent.distanceTo(after.extent);
  return (
    model.summary?.family !== next.summary?.family ||
    contents(model) !== contents(next) ||
    toolName(model) !== toolName(next) ||
    moved > 3 * Math.min(before.extent.length(), after.extent.length())
  );
}

/** One open model: it follows its revisions, and ties the controls to its view. */
class Session {
  private readonly scene: Scene;
  private readonly view: View;
  private readonly net: NetOverlay;
  private readonly history: History;
  private readonly watching: Latest;
  private readonly tool: Latest;
  private points?: ReturnType<Residuals["points"]>;
  private editing = false;

  constructor(
    stage: Stage,
    private model: Model,
    private readonly residuals: Residuals | undefined,
    closed: AbortSignal,
    private readonly reopen: () => void,
  ) {
    const frame = new Frame(model);
    const paint = new Paint();
    if (frame.isGround) paint.setHeights(-frame.extent.z / 2, -frame.centre.z, frame.extent.z / 2);
    this.scene = { stage, frame, paint, closed };
    this.view = can(model, Ability.STREAM_SAMPLES)
      ? new TerrainView(this.scene)
      : new MeshView(this.scene, model);
    this.net = new NetOverlay(this.scene);
    this.history = new History(model, closed);
    this.watching = new Latest(closed);
    this.tool = new Latest(closed);
    closed.addEventListener("abort", () => {
      paint.dispose();
      discard(this.points);
      this.points?.material.dispose();
    });
    this.connectControls();
    this.exaggerate();
    stage.reframe(frame);
    this.setTolerance(this.view.tolerance);
    this.setEditing(false);
  }

  private connectControls(): void {
    const { stage, frame, closed } = this.scene;
    const { label, coarsest, finest } = this.view.control;
    const { units } = this.model;
    write("tolerance-label", units && this.view instanceof MeshView ? `${label}, ${units}` : label);
    write("editing", toolName(this.model));
    show("edit", toolName(this.model) !== "");
    show("relief", frame.isGround);
    input("exaggeration").value = "0";
    const names = valueNames(this.model);
    element("value-name").replaceChildren(...names.map((name) => make("option", {}, name)));
    const inColour = this.model.quantity !== "" || names[0] === "mean";
    radio("modes", this.fit ? "residuals" : inColour ? "values" : "shaded").checked = true;
    on("value-name", "change", closed, () => this.showMode());
    on("tolerance", "change", closed, () => this.setTolerance(input("tolerance").valueAsNumber));
    on("fineness", "change", closed, () => {
      this.setTolerance(
        rounded(coarsest * (finest / coarsest) ** input("fineness").valueAsNumber, 2),
      );
    });
    on("exaggeration", "input", closed, () => this.exaggerate());
    on("modes", "change", closed, () => this.showMode());
    on("measure", "change", closed, () => this.showMode());
    on("editing", "click", closed, () => this.setEditing(!this.editing));
    on("reframe", "click", closed, () => stage.reframe(frame));
    on("canvas", "keydown", closed, ({ key }) => key === "0" && stage.reframe(frame));
    on("download", "click", closed, () => {
      void download(this.model, this.view instanceof MeshView ? this.view.tolerance : undefined);
    });
    // A browser allows six connections to a server, which hidden tabs must not use up.
    document.addEventListener("visibilitychange", () => this.watch(), { signal: closed });
  }

  /** The residuals, while they are those of the revision on screen. */
  private get fit(): Residuals | undefined {
    return this.residuals?.result?.model?.etag === this.model.etag ? this.residuals : undefined;
  }

  private setTolerance(tolerance: number): void {
    const { coarsest, finest } = this.view.control;
    if (tolerance > 0) this.view.tolerance = tolerance;
    input("tolerance").valueAsNumber = this.view.tolerance;
    input("fineness").valueAsNumber =
      Math.log(this.view.tolerance / coarsest) / Math.log(finest / coarsest);
    if (!(tolerance > 0)) return;
    clearProblem();
    this.watch();
  }

  private exaggerate(): void {
    const { stage, frame } = this.scene;
    const factor = 2 ** input("exaggeration").valueAsNumber;
    frame.exaggeration = rounded(frame.usualExaggeration * factor, 2);
    write("exaggeration-value", `× ${frame.exaggeration}`);
    stage.root.scale.copy(frame.scale);
    stage.root.updateMatrixWorld();
    stage.moved();
    this.net.dispatchEvent(new Event("change"));
  }

  private watch(): void {
    const signal = this.watching.next();
    if (document.hidden) return;
    void persist("Could not follow the model.", signal, async () => {
      const request = { name: this.model.name, mesh: this.view.startWatch() };
      try {
        for await (const response of models.watch(request, { signal })) {
          signal.throwIfAborted();
          const next = response.content.case === "change" && response.content.value.model;
          if (next && isReplacement(this.model, next)) return this.reopen();
          if (next && next.revision !== this.model.revision) this.revise(next);
          this.view.receive(response);
        }
      } catch (error) {
        if (hasCode(error, Code.NotFound)) throw new Error("it has been deleted", { cause: error });
        if (!hasCode(error, Code.FailedPrecondition)) throw error;
        // It may have been replaced by a model that has no such mesh.
        const latest = await models.get({ model: { name: this.model.name } }, { signal });
        if (latest.revision === this.model.revision) throw error;
        this.reopen();
      }
    });
  }

  private revise(model: Model): void {
    this.model = model;
    describe(model);
    this.history.observe(model);
    this.showOverlays();
  }

  private setEditing(editing: boolean): void {
    this.editing = editing;
    element("editing").ariaPressed = String(editing);
    const scene = { ...this.scene, closed: this.tool.next() };
    if (editing && can(this.model, Ability.SCULPT) && this.view instanceof MeshView) {
      new Brush(scene, this.view.pieces, this.history);
    } else if (editing) {
      new HandleEditor(scene, this.net, this.history, can(this.model, Ability.MOVE_LOCALS));
    }
    this.showMode();
  }

  private showMode(): void {
    const { stage, paint } = this.scene;
    const mode = chosen("modes") as Mode;
    paint.setMode(mode);
    stage.camera.layers[mode === "wireframe" ? "enable" : "disable"](WIRE_LAYER);
    const hasSurfaces = this.view instanceof MeshView && Boolean(this.model.summary?.surfaces);
    show("measure-row", mode === "curvature" && hasSurfaces);
    show("value-row", mode === "values" && valueNames(this.model).length > 1);
    show("legend", false);
    this.view.setMode(mode);
    this.showOverlays();
  }

  private showOverlays(): void {
    const { model, fit } = this;
    const mode = chosen("modes");
    radio("modes", "net").disabled = !hasControlNet(model);
    radio("modes", "curvature").disabled = Boolean(
      model.summary?.volumes || model.summary?.fractal || !can(model, Ability.EVALUATE),
    );
    radio("modes", "residuals").disabled = !fit;
    radio("modes", "values").disabled = valueNames(model).length === 0;
    if (radio("modes", mode).disabled) {
      radio("modes", "shaded").checked = true;
      return this.showMode();
    }
    const needsHandles = this.editing && !can(model, Ability.SCULPT);
    this.net.show(mode === "net" || needsHandles ? model : undefined);
    show("fit", fit !== undefined);
    fit?.showFigures(model.units);
    if (mode === "residuals" && fit) {
      this.scene.stage.root.add((this.points ??= fit.points(this.scene)));
      fit.showLegend(model.units);
    }
    if (this.points) this.points.visible = mode === "residuals";
    this.scene.stage.redraw();
  }
}

/** Shows a model until `closed` aborts. `reopen` is called if it has to start afresh. */
export function showModel(
  stage: Stage | undefined,
  model: Model,
  residuals: Residuals | undefined,
  closed: AbortSignal,
  reopen: () => void,
): void {
  // A stack's members may change, so it has no bounds for the stage to frame.
  const onlyOnMap = !model.summary?.bounds.length && can(model, Ability.MAP);
  describe(model);
  clearFigures();
  showMapLinks(model);
  offerFormats(model);
  show("inspector", true);
  show("globe", onlyOnMap);
  for (const id of ["canvas", "toolbar", "detail", "keys"]) show(id, !onlyOnMap && Boolean(stage));
  closed.addEventListener("abort", () => {
    for (const id of ["toolbar", "legend", "fit", "edit", "parts", "globe"]) show(id, false);
    if (onlyOnMap)
      element<HTMLIFrameElement>("globe").contentWindow?.location.replace("about:blank");
  });
  if (stage && !onlyOnMap) {
    new Session(stage, model, residuals, closed, reopen);
    return;
  }
  const page = mapPage("maplibre", model.name);
  if (onlyOnMap) element<HTMLIFrameElement>("globe").contentWindow?.location.replace(page);
  on("download", "click", closed, () => void download(model, undefined));
}
