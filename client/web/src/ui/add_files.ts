// From files that are dropped or picked to a stored model.
import { geometry, models } from "../api";
import { FitMethod, FitShape } from "../gen/batten/v1/fit_pb";
import { Residuals } from "../mesh/residuals";
import { chosen, element, input, radio, show, write } from "./dom";
import { runTask, type Task } from "./notices";

// Half of what the server takes in one HTTP request.
const PIECE_BYTES = 4 << 20;
const HEADER_BYTES = 1 << 16;
const LAS_GROUND = 2;

const POINTS = /\.(csv|tsv|txt|xlsx|xyz|pts|dat|las|laz)$/i;
const MESH = /\.(stl|ply|obj|glb)$/i;
const GEOMETRY = /\.(ste?p|ige?s|brep|rle|g2|obj|stl|ply|glb|bpt|json|batten|npy|raw)$/i;
const SIDECAR = /\.(prj|hdr|stx|ige|wld|tfw|pgw|blw|j2w|(tiff?|png|bil|jp2)w|aux\.xml|msk)$/i;

const METHODS: Record<string, { method?: FitMethod; shape?: FitShape }> = {
  curve: { shape: FitShape.CURVE },
  nurbs: { method: FitMethod.NURBS },
  blending: { method: FitMethod.BLENDING },
  tin: { method: FitMethod.TIN },
  triangles: { method: FitMethod.TRIANGLES },
};

export interface Library {
  has(name: string): boolean;
  added(name: string, residuals?: Residuals): void;
}

async function upload(files: File[], { signal, report }: Task) {
  const total = files.reduce((sum, file) => sum + file.size, 0);
  const uploaded = [];
  let sent = 0;
  for (const file of files) {
    let uploadId = "";
    for (let offset = 0; offset < file.size || !uploadId; offset += PIECE_BYTES) {
      report({ stage: "uploading", fraction: sent / (total || 1) });
      const data = new Uint8Array(await file.slice(offset, offset + PIECE_BYTES).arrayBuffer());
      ({ uploadId } = await models.upload({ uploadId, offset: BigInt(offset), data }, { signal }));
      sent += data.length;
    }
    uploaded.push({ name: file.name, source: { case: "uploadId" as const, value: uploadId } });
  }
  return uploaded;
}

/** Stores the files as the dialog now says. */
function store(chosenFiles: File[], library: Library): Promise<void> {
  const applies = (id: string): boolean => !element(`${id}-row`).hidden;
  const text = (id: string): string => (applies(id) ? input(id).value.trim() : "");
  const name = input("new-name").value;
  const tolerance = text("new-tolerance") ? Number(text("new-tolerance")) : undefined;
  const crs = text("new-crs");
  if (chosen("action") === "import") {
    return runTask(`Importing ${name}`, `Could not import ${name}.`, async (task) => {
      const source = { files: await upload(chosenFiles, task), maxError: tolerance, crs };
      for await (const { content } of models.import({ name, source }, { signal: task.signal })) {
        if (content.case === "progress") task.report(content.value);
      }
      library.added(name);
    });
  }
  const request = {
    name,
    tolerance,
    site: { crs },
    classes: applies("ground") && input("ground").checked ? [LAS_GROUND] : [],
    residuals: true,
    residualPoints: true,
    ...METHODS[text("method")],
  };
  return runTask(`Fitting ${name}`, `Could not fit ${name}.`, async (task) => {
    const files = await upload(chosenFiles, task);
    const residuals = new Residuals();
    for await (const { content } of geometry.fit({ ...request, files }, { signal: task.signal })) {
      if (content.case === "progress") task.report(content.value);
      if (content.case === "residuals") residuals.add(content.value);
      if (content.case === "result") residuals.result = content.value;
    }
    library.added(name, residuals);
  });
}

/** A PLY file is a mesh only if its header declares faces. */
async function holdsPoints(file: File): Promise<boolean> {
  if (!/\.ply$/i.test(file.name)) return POINTS.test(file.name);
  return !/^element (face|tristrips) +[1-9]/m.test(await file.slice(0, HEADER_BYTES).text());
}

async function ask(files: File[], library: Library): Promise<void> {
  if (files.length === 0) return;
  const main = files.find(({ name }) => !SIDECAR.test(name)) ?? files[0];
  const first = main.name;
  const isPoints = await holdsPoints(main).catch(() => false);
  const form = element<HTMLFormElement>("form");
  form.reset();
  write("dialog-title", files.length > 1 ? `${first} and ${files.length - 1} more` : first);
  radio("action", isPoints ? "fit" : "import").checked = true;
  input("method").value = MESH.test(first) && !isPoints ? "triangles" : "usual";
  input("new-name").value =
    first
      .replace(/\.[^.]*$/, "")
      .normalize("NFD")
      .replace(/\p{M}/gu, "")
      .replace(/[^\w.-]+/g, "-")
      .replace(/^[_.-]+|-+$/g, "")
      .slice(0, 128) || "model";
  const update = (): void => {
    const fitting = chosen("action") === "fit";
    const name = input("new-name");
    name.setCustomValidity(
      /^[a-z\d][\w.-]*$/i.test(name.value)
        ? ""
        : "Use letters, digits, _ - and . and start with a letter or digit.",
    );
    show("name-taken", library.has(name.value));
    show("new-tolerance-row", fitting || !GEOMETRY.test(first));
    show("new-crs-row", fitting || !GEOMETRY.test(first));
    show("method-row", fitting);
    show("ground-row", fitting && /\.la[sz]$/i.test(first));
  };
  update();
  form.oninput = update;
  form.onsubmit = (event) => {
    if (event.submitter === element("start")) void store(files, library);
  };
  element<HTMLDialogElement>("dialog").showModal();
  input("new-name").select();
}

export function acceptFiles(library: Library): void {
  const picker = input("picker");
  element("add").onclick = () => picker.click();
  picker.onchange = () => {
    void ask([...(picker.files ?? [])], library);
    picker.value = "";
  };
  for (const type of ["dragover", "dragleave", "drop"] as const) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") void ask([...event.dataTransfer.files], library);
    });
  }
}
