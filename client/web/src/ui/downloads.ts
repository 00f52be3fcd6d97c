import { can } from "../abilities";
import { geometry, models, stored } from "../api";
import { Ability, type Model } from "../gen/batten/v1/model_pb";
import { ExportFormat } from "../gen/batten/v1/models_service_pb";
import { MeshFormat } from "../gen/batten/v1/tessellate_pb";
import { element, make } from "./dom";
import { runTask } from "./notices";

interface Format {
  label: string;
  ending: string;
  mesh?: MeshFormat;
  whole?: ExportFormat;
  suits(model: Model): boolean;
}

const hasMesh = (model: Model): boolean => can(model, Ability.TESSELLATE);

const FORMATS: Format[] = [
  { label: "glTF mesh", ending: "glb", mesh: MeshFormat.GLB, suits: hasMesh },
  { label: "OBJ mesh", ending: "obj", mesh: MeshFormat.OBJ, suits: hasMesh },
  {
    label: "STL mesh",
    ending: "stl",
    mesh: MeshFormat.STL,
    suits: (model) => hasMesh(model) && !model.summary?.curves,
  },
  { label: "PLY mesh", ending: "ply", mesh: MeshFormat.PLY, suits: hasMesh },
  {
    label: "3MF mesh",
    ending: "3mf",
    mesh: MeshFormat.THREE_MF,
    suits: (model) => hasMesh(model) && !model.summary?.curves,
  },
  {
    label: "GeoTIFF",
    ending: "tif",
    whole: ExportFormat.GEOTIFF,
    suits: (model) => can(model, Ability.EXPORT_GEOTIFF),
  },
  { label: "Batten model", ending: "batten", whole: ExportFormat.BATTEN, suits: () => true },
  {
    label: "Batten JSON",
    ending: "json",
    whole: ExportFormat.JSON,
    suits: (model) => can(model, Ability.EXPORT_JSON),
  },
  {
    label: "geomdl",
    ending: "geomdl.json",
    whole: ExportFormat.GEOMDL,
    suits: (model) => can(model, Ability.EXPORT_GEOMDL),
  },
];

export function offerFormats(model: Model): void {
  const options = FORMATS.filter((format) => format.suits(model)).map(({ label, ending }) =>
    make("option", { value: ending }, `${label} (.${ending})`),
  );
  element("format").replaceChildren(...options);
}

/** Saves the model in the chosen format, once all of the file has come. */
export function download(model: Model, tolerance: number | undefined): Promise<void> {
  const format = FORMATS.find(
    ({ ending }) => ending === element<HTMLSelectElement>("format").value,
  );
  const name = `${model.name}.${format?.ending}`;
  return runTask(`Making ${name}`, `Could not make ${name}.`, async ({ signal, report }) => {
    const stream = format?.mesh
      ? geometry.tessellate({ model: stored(model), format: format.mesh, tolerance }, { signal })
      : models.export({ model: stored(model), format: format?.whole }, { signal });
    const pieces: Blob[] = [];
    for await (const { content } of stream) {
      if (content.case === "progress") report(content.value);
      if (content.case === "fileData") pieces.push(new Blob([content.value.slice()]));
    }
    const href = URL.createObjectURL(new Blob(pieces));
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}
