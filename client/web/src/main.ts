import { models } from "./api";
import type { Residuals } from "./mesh/residuals";
import { showModel } from "./session";
import { Stage } from "./stage";
import { acceptFiles } from "./ui/add_files";
import { element, show, write } from "./ui/dom";
import { ModelList, modelUrl } from "./ui/model_list";
import { clearProblem, persist, reportProblem } from "./ui/notices";
import { signIn } from "./ui/sign_in";
import { Latest } from "./view";

const LIST_EVERY_MS = 5000;

const forever = new AbortController().signal;
const opened = new Latest(forever);
const list = new ModelList(go);
const stage = makeStage();
let lastFit: Residuals | undefined;

function makeStage(): Stage | undefined {
  try {
    return new Stage(element("canvas"));
  } catch {
    reportProblem("Models cannot be drawn.", new Error("this browser has no WebGL 2"));
    return undefined;
  }
}

function nameInUrl(): string {
  return new URLSearchParams(location.search).get("model") ?? "";
}

function open(): void {
  const name = nameInUrl();
  const signal = opened.next();
  document.title = name ? `${name} · Batten` : "Batten";
  list.mark(name);
  show("empty", !name);
  if (stage) clearProblem();
  if (!name) return show("inspector", false);
  void persist(`Could not open “${name}”.`, signal, async () => {
    const model = await models.get({ model: { name } }, { signal }).catch((error: unknown) => {
      if (!signal.aborted) show("inspector", false);
      throw error;
    });
    signal.throwIfAborted();
    showModel(stage, model, lastFit, signal, open);
  });
}

function go(name: string): void {
  if (name !== nameInUrl()) history.pushState(null, "", modelUrl(name));
  open();
}

function refreshList(): Promise<void> {
  return persist("Could not list the models.", forever, () => list.refresh());
}

async function keepListFresh(): Promise<void> {
  if (!document.hidden) await refreshList();
  setTimeout(() => void keepListFresh(), LIST_EVERY_MS);
}

element("dismiss").onclick = clearProblem;
addEventListener("popstate", open);
acceptFiles({
  has: (name) => list.all.some((model) => model.name === name),
  added(name, residuals) {
    lastFit = residuals ?? lastFit;
    void refreshList();
    go(name);
  },
});
await persist("Could not reach the server.", forever, async () => {
  const { version, device } = await signIn();
  write("server", `Batten ${version}`);
  element("server").title = device || "No OpenCL device";
  await list.refresh();
});
const reached = element("problem").hidden;
if (!nameInUrl() && list.all.length > 0) history.replaceState(null, "", modelUrl(list.all[0].name));
if (reached || !stage) open();
setTimeout(() => void keepListFresh(), LIST_EVERY_MS);
