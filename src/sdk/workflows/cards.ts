import { type Answerable, deliver } from "../answer.ts";
import { EmojiButton } from "../button.ts";
import { UsageError } from "../errors.ts";
import { call } from "../host.ts";
import { html, type Text } from "../html.ts";
import { EmojiKeyBoard } from "../keyboard.ts";
import type { EmojiCallbackContext } from "../mx-types.ts";
import { register } from "../registry.ts";
import { edgesFrom } from "./graph.ts";
import { transition } from "./moves.ts";
import type { FollowUp, Snapshot } from "./protocol.ts";
import type { Machine } from "./types.ts";
import { phrase } from "./words.ts";

type Place = { id: string; state: string };
type Drawing = { text: Text; replyMarkup: EmojiKeyBoard<string, Place>; look: string };
type Press = EmojiCallbackContext<string, Place>;

/** A workflow's cards: messages that show an instance, with a button for each transition out of its state. */
export class Cards {
  readonly #callback: (ctx: Press) => Promise<Text | undefined>;

  constructor(private readonly machine: Machine) {
    this.#callback = register("callback", `workflow:${machine.type}`, async ({ data, payload, sender }: Press) => {
      const result = await transition(machine, data.id, payload, { actor: sender, from: data.state });
      if (result.status !== "success") return result.message;
      return result.warnings.length > 0 ? `⚠️ ${result.warnings.join(" ")}` : undefined;
    });
  }

  async show(id: string, event: Answerable | undefined): Promise<string> {
    const { type } = this.machine;
    const snapshot = await call("workflows.read", { type, id });
    if (!snapshot) throw new UsageError(phrase("notFound", { type, id }));
    const { text, replyMarkup, look } = await this.#draw(snapshot);
    const messageId = await deliver(text, { event, replyMarkup });
    await call("workflows.addCard", { type, id, messageId, revision: snapshot.revision, look });
    return messageId;
  }

  async refresh(
    { id, isDeleted }: Extract<FollowUp, { kind: "card" }>,
    roomId: string,
    messageId: string,
  ): Promise<void> {
    const { type } = this.machine;
    const snapshot = isDeleted ? undefined : await call("workflows.read", { type, id });
    if (snapshot) {
      const { text, replyMarkup, look } = await this.#draw(snapshot);
      if (await call("workflows.dressCard", { messageId, look }))
        await deliver(text, { roomId, editId: messageId, replyMarkup });
      return;
    }
    // Without buttons there is no legend, so that closing needs no second edit.
    const replyMarkup = new EmojiKeyBoard({ rows: [], callback: this.#callback });
    await deliver(phrase("deleted", { type }), { roomId, editId: messageId, replyMarkup });
    await call("keyboards.close", { roomId, messageId });
  }

  async #draw({ instance, definition }: Snapshot): Promise<Drawing> {
    const { card, allowedSenders = "everyone" } = this.machine.options;
    const { type, id, state } = instance;
    const text = (await card?.(instance)) ?? html`<b>${type} ${id}</b>: ${state}`;
    const buttons = edgesFrom(definition, state).map(
      ({ to, emoji, label }) => new EmojiButton({ emoji, data: to, label: label ?? (emoji === to ? undefined : to) }),
    );
    const replyMarkup = new EmojiKeyBoard({
      // A double tap must not make two moves.
      rows: [buttons.map((button) => new EmojiButton({ ...button, confirms: true }))],
      callback: this.#callback,
      allowedSenders,
      data: { id, state },
    });
    return { text, replyMarkup, look: JSON.stringify([String(text), state, buttons]) };
  }
}
