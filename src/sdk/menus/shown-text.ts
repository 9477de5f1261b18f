import { Html, type Text } from "../html.ts";
import { ENTITIES } from "../pills.ts";

/** A line as its reader sees it, without markup. */
export function shownText(line: Text): string {
  if (!(line instanceof Html)) return String(line);
  return String(line)
    .replace(/<[^<>]*>/g, "")
    .replace(/&(?:#(\d{1,6})|([a-z]{2,4}));/g, (entity, code: string | undefined, name: string) =>
      code ? String.fromCodePoint(Number(code)) : (ENTITIES[name] ?? entity),
    );
}
