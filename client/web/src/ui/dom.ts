export function element<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export const input = element<HTMLInputElement>;

/** Strings among the children stay text. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function show(id: string, visible: boolean): void {
  element(id).hidden = !visible;
}

export function write(id: string, text: string): void {
  element(id).textContent = text;
}

export function radio(group: string, value: string): HTMLInputElement {
  return element(group).querySelector(`[value="${value}"]`) as HTMLInputElement;
}

export function chosen(group: string): string {
  return (element(group).querySelector(":checked") as HTMLInputElement).value;
}

/** Listens until `signal` aborts. */
export function on<Type extends keyof HTMLElementEventMap>(
  id: string,
  type: Type,
  signal: AbortSignal,
  listener: (event: HTMLElementEventMap[Type]) => void,
): void {
  // Capturing puts these before the camera's own listeners.
  element(id).addEventListener(type, listener, { signal, capture: true });
}
