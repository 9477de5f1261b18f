import { browse, collectionsOf } from "../features/storage/browse.ts";
import type { LocalBot } from "./local-bot.ts";

/** All that a bot has sent and stored, a line for each thing, in a form that does not depend on chance or on races. */
export type Outcome = string[];

// Events' ids, steps' ids, UUIDs, times, and the addresses and secrets of made webhooks.
const VARYING =
  /\$[\w-]+-\d+\b|\b[\da-f]{32}\b|\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b|\b1\d{12}\b|kmw_\w+|(?<=\/hooks\/\S+\.)[\da-f]{12}\b/g;

const ROWS: Record<string, string> = {
  keyboard: "SELECT module, data FROM keyboards",
  timer: "SELECT module, task ->> 'method', task -> 'data' FROM timers WHERE task ->> 'kind' = 'timer'",
  workflow: "SELECT module, type, id, state, data FROM workflow_instances",
  setting: "SELECT module, key, value FROM module_config",
  "room setting": "SELECT module, room_id, key, value FROM module_room_config",
};

export const masked = (text: string): string => text.replace(VARYING, "…");

export async function outcomeOf(bot: LocalBot): Promise<Outcome> {
  const { dialogs } = bot.parts;
  const open = await dialogs.page(undefined, undefined, Infinity);
  const lines = [
    ...bot.messages().map(({ body, buttons }) => `message ${JSON.stringify(body)} [${buttons.toSorted().join(" ")}]`),
    ...open.items.map(({ module, userId, state }) => `dialog ${module} ${userId} ${state}`),
    ...Object.entries(ROWS).flatMap(([kind, sql]) =>
      bot.store.all<object>(sql).map((row) => `${kind} ${Object.values(row).join(" ")}`),
    ),
    ...(await dataOf(bot)),
  ];
  return lines.map(masked).sort();
}

async function dataOf({ parts: { storage, registry }, clock }: LocalBot): Promise<string[]> {
  const lines: string[] = [];
  for (const { key: module } of registry.modules) {
    for (const collection of [undefined, ...(await collectionsOf(storage, module)).map(({ name }) => name)]) {
      const show = (key: string, json: string): string =>
        collection === undefined
          ? `value ${module} ${key} ${json}`
          : `document ${module} ${collection} ${JSON.stringify({ ...JSON.parse(json), _id: undefined })}`;
      lines.push(
        ...(await browse(storage, module, { collection, prefix: "", limit: Infinity }, clock.now(), show)).items,
      );
    }
  }
  return lines;
}

/** The lines that only one of two outcomes has. */
export function differences(expected: Outcome, actual: Outcome): string[] {
  const extra = [...actual];
  const missing: string[] = [];
  for (const line of expected) {
    const at = extra.indexOf(line);
    if (at < 0) missing.push(line);
    else extra.splice(at, 1);
  }
  return [...missing.map((line) => `  missing: ${line}`), ...extra.map((line) => `  extra:   ${line}`)];
}
