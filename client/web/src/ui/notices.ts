// Errors, outages and the progress of long work.
import { Code } from "@connectrpc/connect";
import { diagnostics, hasCode, inPlainWords, isOutage, pause } from "../api";
import { element, make, show, write } from "./dom";

export function reportProblem(what: string, error: unknown): void {
  write("problem-text", `${what} ${inPlainWords(error)}`);
  show("problem", true);
  if (isOutage(error)) void serverReturn();
}

export function clearProblem(): void {
  show("problem", false);
}

let outage: Promise<void> | undefined;

/** Says that the server is away, and resolves when it answers again. */
export function serverReturn(): Promise<void> {
  outage ??= (async () => {
    show("offline", true);
    const answers = (): Promise<unknown> =>
      diagnostics
        .getStatus({}, { timeoutMs: 5000 })
        .catch((error: unknown) => hasCode(error, Code.Unauthenticated));
    do await pause(700);
    while (!(await answers()));
    show("offline", false);
    outage = undefined;
  })();
  return outage;
}

/** Runs `work` again after each outage. Other failures are reported, unless it was cancelled. */
export async function persist(
  failure: string,
  signal: AbortSignal,
  work: () => Promise<void>,
): Promise<void> {
  while (!signal.aborted) {
    try {
      return await work();
    } catch (error) {
      if (signal.aborted) return;
      if (!isOutage(error)) {
        element("figures").ariaBusy = "false";
        return reportProblem(failure, error);
      }
      await serverReturn();
    }
  }
}

export interface Task {
  signal: AbortSignal;
  report(progress: { stage: string; fraction: number }): void;
}

/** Shows a bar and a Cancel button while `work` runs. */
export async function runTask(
  title: string,
  failure: string,
  work: (task: Task) => Promise<void>,
): Promise<void> {
  const stop = new AbortController();
  const text = make("span", {}, title);
  const bar = make("progress", { ariaLabel: title });
  const cancel = make("button", { onclick: () => stop.abort() }, "Cancel");
  const notice = make("div", { className: "notice" }, text, bar, cancel);
  clearProblem();
  element("tasks").append(notice);
  try {
    await work({
      signal: stop.signal,
      report({ stage, fraction }) {
        text.textContent = `${title}: ${stage}`;
        bar.value = fraction;
      },
    });
  } catch (error) {
    if (!stop.signal.aborted) reportProblem(failure, error);
  } finally {
    notice.remove();
  }
}
