import type { JSX } from "preact";
import { useId } from "preact/hooks";
import { useQuery } from "../../hooks.ts";

/** Suggests what a rule can be about. */
export function TargetInput({ required = false }: { required?: boolean }): JSX.Element {
  const id = useId();
  const targets = (useQuery("modules.list", {}).data ?? []).flatMap(({ name, tags, commands }) => [
    `module:${name.toLowerCase()}`,
    ...commands.map((command) => `command:${command.name}`),
    ...[...tags, ...commands.flatMap((command) => command.tags)].map((tag) => `tag:${tag}`),
  ]);
  return (
    <>
      <input name="target" list={id} required={required} placeholder="ping" autocapitalize="off" />
      <datalist id={id}>
        {[...new Set(targets)].sort().map((target) => (
          <option key={target} value={target} />
        ))}
      </datalist>
    </>
  );
}
