import type { Definition, Edge } from "./protocol.ts";

/** The transitions out of a state, one for each target. One that names the state wins over one from any. */
export function edgesFrom({ transitions }: Definition, state: string): Edge[] {
  const named = transitions.filter(({ from }) => from !== "*" && from.includes(state));
  const taken = new Set([state, ...named.map(({ to }) => to)]);
  return transitions.filter((edge) => (edge.from === "*" ? !taken.has(edge.to) : named.includes(edge)));
}

export function timeoutOf({ states }: Definition, state: string): Definition["states"][number]["timeout"] {
  return states.find(({ name }) => name === state)?.timeout;
}

/** A Mermaid state diagram. States get made-up ids, since a name may be one of Mermaid's keywords. */
export function toMermaid(definition: Definition): string {
  const { states, initial } = definition;
  const ids = new Map(states.map(({ name }, index) => [name, `s${index}`]));
  const arrow = (from: string, to: string, text: string): string =>
    `${ids.get(from)} --> ${ids.get(to)}${text && `: ${text.replace(/[^\p{L}\p{N} .,_[\]-]/gu, (sign) => `#${sign.codePointAt(0)};`)}`}`;
  const arrows = states.flatMap(({ name, timeout }) => {
    const out = edgesFrom(definition, name).map(({ to, label, guards }) =>
      arrow(name, to, `${label ?? ""} ${guards.length > 0 ? `[${guards.join(", ")}]` : ""}`.trim()),
    );
    if (timeout)
      out.push(arrow(name, timeout.to, `after ${timeout.after}${typeof timeout.after === "number" ? "s" : ""}`));
    return out.length > 0 ? out : [`${ids.get(name)} --> [*]`];
  });
  const names = states.map(({ name }) => `state "${name}" as ${ids.get(name)}`);
  return ["stateDiagram-v2", ...names, `[*] --> ${ids.get(initial)}`, ...arrows].join("\n  ");
}
