import * as z from "zod";
import type { Clock } from "../../base/clock.ts";
import { Refusal } from "../../base/errors.ts";
import { Secrets } from "../../base/secrets.ts";
import type { Dialogs } from "../../features/dialogs/dialogs.ts";
import type { Dialog } from "../../features/dialogs/user-dialogs.ts";
import type { Keyboards } from "../../features/keyboards/keyboards.ts";
import type { Keyboard } from "../../features/keyboards/table.ts";
import { browse, collectionsOf } from "../../features/storage/browse.ts";
import type { ModuleSettings } from "../../features/storage/settings.ts";
import type { Storage } from "../../features/storage/storage.ts";
import { fold } from "../../registry/manifest.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Activity } from "../activity.ts";
import { type Operation, operation } from "../operation.ts";
import type { OpenDialog, OpenKeyboard } from "../types/inspection.ts";
import { moduleNamed } from "./modules.ts";

const LONGEST_SHOWN = 4000;

const text = z
  .string()
  .max(2000)
  .refine((given) => given.isWellFormed(), "must be well-formed text");
const limit = z.int().min(1).max(200).default(50);

interface InspectionParts {
  registry: Registry;
  storage: Storage;
  settings: ModuleSettings;
  keyboards: Keyboards;
  dialogs: Dialogs;
  activity: Activity;
  secrets: Secrets;
  clock: Clock;
}

/** What the bot holds, for its owner to look at. */
export function inspectionOperations(parts: InspectionParts): Operation[] {
  const { registry, storage, settings, keyboards, dialogs, activity, secrets, clock } = parts;
  const nameOf = (key: string): string => registry.module(key)?.name ?? key;
  const filterOf = (name: string | undefined): string | undefined => name && moduleNamed(registry, name).key;

  /**
   * A function that masks secrets in a module's data. A module that is not running may never have declared which of its
   * settings are secret, so all of them are masked.
   */
  function maskFor(key: string): (shown: string) => string {
    const undeclared = new Secrets();
    if (!registry.available(key)) for (const value of Object.values(settings.all(key))) undeclared.add(value);
    return (shown) => undeclared.mask(secrets.mask(shown));
  }

  function ofKeyboard({ id, module, roomId, messageId, spec }: Keyboard): OpenKeyboard {
    const buttons = spec.rows.flat().map(({ emoji }) => secrets.mask(emoji));
    return { id, module: nameOf(module), roomId, messageId, buttons, expiresAt: spec.expiresAt ?? null };
  }

  function ofDialog({ module, roomId, userId, state, data, expiresAt }: Dialog): OpenDialog {
    // A built-in module's dialog data is never shown, since those modules ask for passwords and recovery keys.
    const shown = registry.module(module)?.builtin === false ? maskedData(data, maskFor(module)) : null;
    return { module: nameOf(module), roomId, userId, state: state ?? "", data: shown, expiresAt };
  }

  return [
    operation("data.list", {
      summary: "A page of a module's stored values, or of one collection's documents, with secrets masked",
      role: "owner",
      kind: "read",
      input: z.object({
        module: z.string(),
        collection: text.optional(),
        prefix: text.default(""),
        after: text.optional(),
        limit,
      }),
      async run({ module, ...browsing }) {
        const space = moduleNamed(registry, module).key;
        const mask = maskFor(space);
        const page = await browse(storage, space, browsing, clock.now(), (key, json) => {
          const masked = mask(json);
          return { key: mask(key), json: cut(masked), isCut: masked.length > LONGEST_SHOWN };
        });
        return { ...page, collections: await collectionsOf(storage, space) };
      },
    }),
    operation("keyboards.list", {
      summary: "A page of the open keyboards, newest first",
      role: "owner",
      kind: "read",
      input: z.object({
        module: z.string().optional(),
        after: z
          .string()
          .regex(/^\d{1,15}$/, "must be the `next` of an earlier page")
          .optional(),
        limit,
      }),
      run({ module, after, limit }) {
        const { items, next } = keyboards.table.page(filterOf(module), after, limit);
        return { items: items.map(ofKeyboard), next };
      },
    }),
    operation("keyboards.close", {
      summary: "Closes a keyboard, and takes its buttons away",
      role: "owner",
      kind: "write",
      input: z.object({ id: z.string() }),
      run({ id }) {
        const keyboard = keyboards.table.byId(id);
        if (!keyboard) throw new Refusal("not_found", "There is no such keyboard; it may have closed already.");
        keyboards.close(keyboard);
      },
    }),
    operation("dialogs.list", {
      summary: "A page of the dialogs that wait for an answer",
      role: "owner",
      kind: "read",
      input: z.object({ module: z.string().optional(), after: text.optional(), limit }),
      async run({ module, after, limit }) {
        const { items, next } = await dialogs.page(filterOf(module), after, limit);
        return { items: items.map(ofDialog), next };
      },
    }),
    operation("dialogs.end", {
      summary: "Ends a dialog, and drops its data",
      role: "owner",
      kind: "task",
      input: z.object({ module: text.regex(/^[^/]/, "must be a module's name"), roomId: text, userId: text }),
      async run({ module, roomId, userId }) {
        if (!(await dialogs.clear(fold(module), roomId, userId)))
          throw new Refusal("not_found", "There is no such dialog; it may have ended already.");
      },
    }),
    operation("status.history", {
      summary: "The send queue and the commands' latency over the last hour",
      role: "sudo",
      kind: "read",
      input: z.object({}),
      run: () => activity.read(),
    }),
  ];
}

function cut(json: string): string {
  return json.slice(0, LONGEST_SHOWN).toWellFormed();
}

/** Data that is too long, or that masking has left no longer JSON, is given as text. */
function maskedData(data: unknown, mask: (shown: string) => string): unknown {
  const json = mask(JSON.stringify(data));
  if (json.length > LONGEST_SHOWN) return `${cut(json)}…`;
  try {
    return JSON.parse(json);
  } catch {
    return json;
  }
}
