// The colours and parts of a CAD model.
import { Color, SRGBColorSpace, Vector3 } from "three";
import type { Brep } from "../gen/batten/v1/brep_pb";
import type { MeshChunk } from "../gen/batten/v1/tessellate_pb";
import { element, make, show } from "../ui/dom";
import type { Pieces } from "./pieces";

const MOST_LISTED = 500;

export function colourOf(assembly: Brep, chunk: MeshChunk): Vector3 | undefined {
  let colour = assembly.faces[chunk.patch]?.colour ?? [];
  for (let at = chunk.node; at !== undefined && colour.length === 0;) {
    ({ colour, parent: at } = assembly.nodes[at]);
  }
  if (colour.length === 0) return undefined;
  const { r, g, b } = new Color().fromArray(colour).getRGB(new Color(), SRGBColorSpace);
  return new Vector3(r, g, b);
}

/** Lists the placed parts, each with a box that hides it. */
export function listParts({ nodes, parts }: Brep, pieces: Pieces): void {
  const placed = [...nodes.entries()].filter(([, node]) => node.part !== undefined);
  const items = placed.slice(0, MOST_LISTED).map(([index, { name, part = 0 }]) => {
    const box = make("input", { type: "checkbox", checked: !pieces.hiddenNodes.has(index) });
    box.onchange = () => {
      pieces.hiddenNodes[box.checked ? "delete" : "add"](index);
      pieces.rebuild();
    };
    return make("li", {}, make("label", {}, box, " ", name || parts[part].name || `Part ${part}`));
  });
  if (placed.length > MOST_LISTED) {
    items.push(make("li", { className: "quiet" }, `and ${placed.length - MOST_LISTED} more`));
  }
  element("part-list").replaceChildren(...items);
  show("parts", true);
}
