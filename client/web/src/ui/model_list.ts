import { models } from "../api";
import type { Model } from "../gen/batten/v1/model_pb";
import { element, input, make, show } from "./dom";
import { contents } from "./words";

const MOST_SHOWN = 500;

export function modelUrl(name: string): string {
  const url = new URL(location.href);
  url.searchParams.set("model", name);
  return url.href;
}

/** The stored models, as links. */
export class ModelList {
  all: Model[] = [];
  private current = "";
  private drawn = "";

  constructor(private readonly open: (name: string) => void) {
    input("filter").oninput = () => this.draw();
  }

  async refresh(): Promise<void> {
    const all: Model[] = [];
    let pageToken = "";
    do {
      const page = await models.list({ pageToken, pageSize: 1000 });
      all.push(...page.models);
      pageToken = page.nextPageToken;
    } while (pageToken);
    this.all = all;
    this.draw();
  }

  mark(name: string): void {
    this.current = name;
    for (const link of element("models").querySelectorAll("a")) {
      link.ariaCurrent = link.title === name ? "page" : null;
    }
  }

  private draw(): void {
    show("filter", this.all.length > 12 || input("filter").value !== "");
    const filter = input("filter").value.toLowerCase();
    const shown = this.all
      .filter(({ name }) => name.toLowerCase().includes(filter))
      .slice(0, MOST_SHOWN);
    // Drawing again would take the keyboard's focus away.
    const drawing = shown.map((model) => model.name + contents(model)).join();
    if (drawing === this.drawn) return;
    this.drawn = drawing;
    element("models").replaceChildren(...shown.map((model) => make("li", {}, this.link(model))));
    this.mark(this.current);
  }

  private link(model: Model): HTMLElement {
    const onclick = (event: MouseEvent): void => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      this.open(model.name);
    };
    return make(
      "a",
      { href: modelUrl(model.name), title: model.name, onclick },
      make("span", {}, model.name),
      make("small", {}, contents(model)),
    );
  }
}
