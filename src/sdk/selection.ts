/** The handlers that the owner has chosen, by method or command name in lower case. An empty `include` is all. */
export interface HandlerSelection {
  include: string[];
  exclude: string[];
}

// These only go on with what another handler began, so `include` need not list them.
const FOLLOW_UPS = ["callback", "state", "timer", "provide", "workflow"];

/** The chosen handlers, in the order of `include` and otherwise as defined. The host and the guest both apply it. */
export function selectHandlers<H extends { kind: string; method: string; options: Record<string, unknown> }>(
  handlers: readonly H[],
  { include, exclude }: HandlerSelection,
): H[] {
  const placeIn = (list: string[], { method, options }: H): number =>
    list.findIndex((name) =>
      [method, options.name].some((own) => typeof own === "string" && own.toLowerCase() === name),
    );
  const rank = (handler: H): number =>
    placeIn(include, handler) < 0 ? include.indexOf("*") : placeIn(include, handler);
  return handlers
    .filter(
      (handler) =>
        placeIn(exclude, handler) < 0 &&
        (include.length === 0 || rank(handler) >= 0 || FOLLOW_UPS.includes(handler.kind)),
    )
    .sort((a, b) => rank(a) - rank(b));
}
