import * as z from "zod";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { type Operation, operation } from "../../manage/operation.ts";
import { gallery } from "./gallery.ts";
import { Playground } from "./playground.ts";

const as = z.enum(["owner", "guest"]);
const id = z.string().max(255);
const task = { role: "owner", kind: "task" } as const;

/** A chat with a second bot, which shares nothing with the real one. */
export function playgroundOperations(supervisor: BotSupervisor): Operation[] {
  const playground = new Playground(supervisor.config);
  supervisor.onStop.push(() => playground.end());

  return [
    operation("playground.get", {
      summary: "The playground's chat, modules, dialogs and log; with `after`, waits for a change",
      role: "owner",
      kind: "read",
      input: z.object({ after: z.int().optional() }),
      run: ({ after }) => playground.watch(after),
    }),
    operation("gallery.list", {
      summary: "The modules that ship with Keymoji, each with a sample chat",
      role: "owner",
      kind: "read",
      input: z.object({}),
      run: gallery,
    }),
    operation("playground.try", {
      ...task,
      summary: "Installs a module that ships with Keymoji in the playground",
      input: z.object({ name: id }),
      run: ({ name }) => playground.act((room) => room.installShipped(name)),
    }),
    operation("playground.say", {
      ...task,
      summary: "Sends a message in the playground",
      input: z.object({ as, text: z.string().min(1).max(16_000), replyToId: id.optional() }),
      run: (input) => playground.act((room) => room.say(input.as, input.text, input.replyToId)),
    }),
    operation("playground.tap", {
      ...task,
      summary: "Adds a reaction in the playground, or takes it back",
      input: z.object({ as, messageId: id, key: z.string().min(1).max(255) }),
      run: (input) => playground.act((room) => room.tap(input.as, input.messageId, input.key)),
    }),
    operation("playground.drop", {
      ...task,
      summary: "Sends a file in the playground; a module is offered for installing",
      input: z.object({ as, name: z.string().min(1).max(255), base64: z.string() }),
      run: (input) => playground.act((room) => room.drop(input.as, input.name, Buffer.from(input.base64, "base64"))),
    }),
    operation("playground.webhook", {
      ...task,
      summary: "Calls a module's webhook in the playground",
      input: z.object({
        module: id,
        name: id,
        body: z.string().optional(),
        headers: z.record(z.string().regex(/^[\w-]+$/), z.string().regex(/^[ -~]*$/, "must be plain ASCII")).optional(),
      }),
      run: (input) => playground.callWebhook(input),
    }),
    operation("playground.reset", {
      ...task,
      summary: "Starts the playground afresh, with new copies of the modules",
      input: z.object({}),
      run: () => playground.reset(),
    }),
  ];
}
