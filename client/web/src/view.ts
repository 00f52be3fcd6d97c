import type { Frame } from "./frame";
import type { WatchResponse } from "./gen/batten/v1/edit_pb";
import type { Mode, Paint } from "./paint";
import type { Stage } from "./stage";

/** What the parts of one open model share. They clean up when `closed` aborts. */
export interface Scene {
  stage: Stage;
  frame: Frame;
  paint: Paint;
  closed: AbortSignal;
}

/** Draws one kind of model. */
export interface View {
  /** What `tolerance` is, and the range that the slider covers. */
  readonly control: { label: string; coarsest: number; finest: number };
  tolerance: number;
  /** Called as each watch starts. Returns the mesh to ask for, if the view wants one. */
  startWatch(): { tolerance: number } | undefined;
  /** Takes each message of the watch. */
  receive(response: WatchResponse): void;
  setMode(mode: Mode): void;
}

/** Hands out signals, of which only the last is live. */
export class Latest {
  private running = new AbortController();

  constructor(private readonly closed: AbortSignal) {
    closed.addEventListener("abort", () => this.stop());
  }

  next(): AbortSignal {
    this.stop();
    if (!this.closed.aborted) this.running = new AbortController();
    return this.running.signal;
  }

  stop(): void {
    this.running.abort();
  }
}
