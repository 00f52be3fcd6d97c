import type { MessageInitShape } from "@bufbuild/protobuf";
import { models } from "../api";
import type { EditOperationSchema } from "../gen/batten/v1/edit_pb";
import type { Model } from "../gen/batten/v1/model_pb";
import { element, on } from "../ui/dom";
import { clearProblem, reportProblem } from "../ui/notices";

export type Operation = MessageInitShape<typeof EditOperationSchema>;

/**
 * Sends this page's edits, one at a time, and undoes them. A gesture, such as a drag, may make many
 * revisions and is undone as one. A change made elsewhere ends the history, so undo never discards it.
 * Sends "failure" when the server refuses.
 */
export class History extends EventTarget {
  private undone: bigint[] = [];
  private done: bigint[] = [];
  private newGesture = true;
  private pending = 0;
  private queue = Promise.resolve();
  private seen: Model;

  constructor(
    private head: Model,
    private readonly closed: AbortSignal,
  ) {
    super();
    this.seen = head;
    on("undo", "click", closed, () => this.travel("undo"));
    on("redo", "click", closed, () => this.travel("redo"));
    const onKey = (event: KeyboardEvent): void => {
      const key = event.key.toLowerCase();
      const typing = event.target instanceof HTMLInputElement && !event.target.closest("#edit");
      if (typing || !(event.ctrlKey || event.metaKey) || (key !== "z" && key !== "y")) return;
      event.preventDefault();
      this.travel(key === "y" || event.shiftKey ? "redo" : "undo");
    };
    addEventListener("keydown", onKey, { signal: closed });
    this.showButtons();
  }

  /** Whether a revision holds all the edits made here. */
  isCurrent(revision: bigint): boolean {
    return this.pending === 0 && revision >= this.head.revision;
  }

  /** Takes each revision that the watch brings. */
  observe(model: Model): void {
    this.seen = model;
    if (this.pending === 0) this.noticeOthers();
  }

  beginGesture(): void {
    clearProblem();
    this.enqueue(async () => {
      this.newGesture = true;
    });
  }

  /** `operations` is called when its turn comes, so it can sum up all that happened while it waited. */
  edit(operations: () => Operation[]): void {
    this.enqueue(async () => {
      const request = { name: this.head.name, operations: operations() };
      if (request.operations.length === 0) return;
      const { model } = await models.edit(request);
      if (!model) return;
      const before = model.revision - 1n;
      if (before !== this.head.revision) this.done = [];
      if (this.newGesture || this.done.length === 0) this.done.push(before);
      this.newGesture = false;
      this.undone = [];
      this.head = model;
    });
  }

  private travel(direction: "undo" | "redo"): void {
    this.enqueue(async () => {
      const [from, to] = direction === "undo" ? [this.done, this.undone] : [this.undone, this.done];
      if (from.length === 0) return;
      const { name, etag, revision } = this.head;
      this.head = await models.rollback({ name, etag, revision: from.at(-1) });
      from.pop();
      to.push(revision);
      this.newGesture = true;
    }, `Could not ${direction}.`);
  }

  private enqueue(work: () => Promise<void>, failure = "Could not edit the model."): void {
    ++this.pending;
    this.queue = this.queue
      .then(work)
      .catch((error: unknown) => {
        reportProblem(failure, error);
        this.dispatchEvent(new Event("failure"));
      })
      .then(() => {
        if (--this.pending === 0) this.noticeOthers();
      });
  }

  private noticeOthers(): void {
    if (this.seen.revision > this.head.revision) {
      this.head = this.seen;
      this.done = [];
      this.undone = [];
    }
    this.showButtons();
  }

  private showButtons(): void {
    if (this.closed.aborted) return;
    element<HTMLButtonElement>("undo").disabled = this.done.length === 0;
    element<HTMLButtonElement>("redo").disabled = this.undone.length === 0;
  }
}
