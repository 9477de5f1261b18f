import { type Answerable, deliver, send } from "../answer.ts";
import { EmojiButton } from "../button.ts";
import { call } from "../host.ts";
import { EmojiKeyBoard } from "../keyboard.ts";
import type { EmojiCallbackContext } from "../mx-types.ts";
import { register } from "../registry.ts";
import type { MessageEvent } from "../types.ts";
import { type Action, CONTROLS, cardOf, type Key, withStanding } from "./card.ts";
import { contextOf, tell } from "./context.ts";
import { type Entries, type Progress, progressOf } from "./progress.ts";
import { type Saved, Sessions } from "./session.ts";
import { type Answers, type Choice, check, read, type Said, type Step, type Verdict } from "./steps.ts";
import { isWord } from "./typed.ts";
import type { WizardOptions } from "./wizard-types.ts";
import { type FormWords, wordsWith } from "./words.ts";

/** One user's way through a wizard, and what their card shows. */
interface Run {
  entries: Entries;
  cardId: string;
  asked: { name: string; kind: Step["kind"] };
  turnedPages: number;
  offered: Choice["value"][];
  keys: Key[];
}

type Input = Said | { action: Action };
type Press = EmojiCallbackContext<Action, { sender: string }>;
/**
 * The author's hook that is due. It runs after the session's lock is released, so that it may start the wizard again.
 */
type Sequel = (() => Promise<void>) | undefined;

const TEXT_TYPES: unknown[] = ["m.text", "m.emote"];

/** Carries out a wizard's runs. Each lives in one message, its card, so that a step costs one edit. */
export class WizardRuns {
  readonly #sessions: Sessions<Run>;

  constructor(
    id: string,
    private readonly options: WizardOptions<Record<string, Step>>,
  ) {
    this.#sessions = new Sessions(id, {
      scope: "member",
      timeout: options.timeout ?? "10m",
      onMessage: (event) => this.#onMessage(event),
      onExpiry: (timer, saved) => this.#onExpiry(timer, saved),
    });
    register("callback", id, this.#onPress);
  }

  get #words(): FormWords {
    return wordsWith(this.options.words);
  }

  start(who: Answerable, initial: Answers): Promise<void> {
    const entries: Entries = {};
    for (const [name, { kind }] of Object.entries(this.options.steps)) {
      if (initial[name] !== undefined) entries[name] = { kind, input: initial[name], isGiven: true };
    }
    return this.#inTurn(who, async (earlier) => {
      if (earlier) await this.#end(who, earlier, this.#words.ended);
      return this.#advance(who, entries);
    });
  }

  async #inTurn(who: Answerable, work: (saved: Saved<Run> | undefined) => Promise<Sequel>): Promise<void> {
    const sequel = await this.#sessions.inTurn(who, async () => work(await this.#sessions.load(who)));
    await sequel?.();
  }

  #onMessage(event: MessageEvent): Promise<void> {
    const words = this.#words;
    const text = TEXT_TYPES.includes(event.content.msgtype) ? event.body : undefined;
    const action = CONTROLS.find((name) => text && (isWord(text, words[name]) || isWord(text, words[`${name}Key`])));
    const input = action ? { action } : { text, content: event.content };
    return this.#inTurn(event, async (saved) => (saved?.isLive ? this.#take(event, saved, input) : undefined));
  }

  readonly #onPress = async (press: Press): Promise<void> => {
    // Owners pass `allowedSenders`, but must not answer in another's name.
    if (press.sender !== press.data.sender) return;
    await this.#inTurn(press, async (saved) => {
      if (saved?.value.cardId !== press.messageId) return this.#closeCard(press, press.messageId, this.#words.ended);
      if (!saved.isLive) return this.#end(press, saved, this.#words.ended);
      // The host treats a reply of a small number as a press of that key, but the number may be the answer itself.
      const number =
        saved.value.asked.kind === "confirm"
          ? undefined
          : /^\d+/.exec(press.text?.trim().replace(/\d\uFE0F?\u20E3/, "") ?? "")?.[0];
      return this.#take(press, saved, number ? { text: number, content: {} } : { action: press.payload });
    });
  };

  async #onExpiry(who: Answerable, { value, isLive }: Saved<Run>): Promise<void> {
    await this.#closeCard(who, value.cardId, this.#words.ended);
    if (!isLive) return;
    const own = await this.options.timedOut?.(contextOf(who));
    await tell(who, own ?? this.#words.timedOut, [who.sender]);
  }

  async #take(who: Answerable, saved: Saved<Run>, input: Input): Promise<Sequel> {
    const words = this.#words;
    const { entries, asked, offered, turnedPages } = saved.value;
    const action = "action" in input ? input.action : undefined;
    if (action === "cancel") return this.#cancel(who, saved);
    const { current, passed } = await progressOf(this.options.steps, entries, words);
    const without = (name: string | undefined): Entries =>
      Object.fromEntries(Object.entries(entries).filter(([other]) => other !== name));
    if (current?.name !== asked.name || current.step.kind !== asked.kind) {
      await tell(who, words.changed);
      // An answer to a question that has gone must not submit the form.
      if (!current && passed.length === 0) return this.#end(who, saved, words.ended);
      return this.#advance(who, without(current?.name ?? passed.at(-1)), saved);
    }
    const { name, step, choices } = current;
    const retry = async (refusal: string): Promise<undefined> => {
      await this.#sessions.save(who, saved.value);
      await tell(who, refusal);
    };
    const enter = (value?: unknown): Promise<Sequel> =>
      this.#advance(who, { ...entries, [name]: { kind: step.kind, input: value } }, saved);
    if (action === "skip") return step.options.optional ? enter() : retry(words.cannotSkip);
    if (action === "back")
      return passed.length > 0 ? this.#advance(who, without(passed.at(-1)), saved) : retry(words.cannotGoBack);
    if (action === "more")
      return choices.length > offered.length ? this.#advance(who, entries, saved, turnedPages + 1) : undefined;
    const given =
      "action" in input ? pressed(input.action, saved.value) : read(step, input, { words, choices }, offered);
    if (!given) return undefined;
    if ("refusal" in given) return retry(given.refusal);
    if (given.value === false && step.options.cancelOnNo) return this.#cancel(who, saved);
    const verdict = await check(step, given.value, { words, choices });
    if ("value" in verdict) return enter(given.value);
    if (step.kind !== "select") return retry(verdict.refusal);
    // The chosen option is on the card, but is no longer among the step's choices.
    await tell(who, words.changed);
    return this.#advance(who, entries, saved);
  }

  /** Shows the first open question, or finishes. */
  async #advance(who: Answerable, entries: Entries, saved?: Saved<Run>, turnedPages = 0): Promise<Sequel> {
    const words = this.#words;
    const { current, ...progress } = await progressOf(this.options.steps, entries, words);
    if (!current) return this.#finish(who, progress, saved);
    const { text, keys: wanted, offered } = await cardOf({ ...progress, current }, turnedPages, words);
    const keys = withStanding(wanted, saved?.value.keys ?? []);
    // The buttons have no labels, and the card writes its own legend: the host's legend would also list keys that this
    // step does not use, and would cost an edit to remove.
    const replyMarkup = new EmojiKeyBoard({
      rows: [keys.map(({ emoji, action }) => new EmojiButton({ emoji, data: action }))],
      callback: this.#onPress,
      allowedSenders: who.sender,
      data: { sender: who.sender },
    });
    const cardId = await deliver(text, { event: who, editId: saved?.value.cardId, replyMarkup });
    const asked = { name: current.name, kind: current.step.kind };
    await this.#sessions.save(who, { entries, cardId, asked, turnedPages, offered, keys });
    return undefined;
  }

  async #finish(who: Answerable, { answers }: Progress, saved: Saved<Run> | undefined): Promise<Sequel> {
    if (saved) await this.#end(who, saved);
    return async () => {
      let last = this.#words.ended;
      try {
        await tell(who, await this.options.done(answers, contextOf(who)));
        last = this.#words.done;
      } finally {
        if (saved) await send(last, { event: who, editId: saved.value.cardId }, false);
      }
    };
  }

  async #cancel(who: Answerable, saved: Saved<Run>): Promise<Sequel> {
    await this.#end(who, saved, this.#words.cancelled);
    return async () => tell(who, await this.options.cancelled?.(contextOf(who)));
  }

  async #end(who: Answerable, saved: Saved<Run>, text?: string): Promise<undefined> {
    await this.#sessions.end(who, saved);
    return this.#closeCard(who, saved.value.cardId, text);
  }

  async #closeCard(who: Answerable, cardId: string, text: string | undefined): Promise<undefined> {
    await call("keyboards.close", { roomId: who.roomId, messageId: cardId });
    if (text !== undefined) await send(text, { event: who, editId: cardId }, false);
  }
}

/** The answer that a pressed key stands for. Undefined for a key that is left over from an earlier step. */
function pressed(action: Action, { asked, offered }: Run): Verdict | undefined {
  if (typeof action !== "number") return asked.kind === "confirm" ? { value: action === "yes" } : undefined;
  return action <= offered.length ? { value: offered[action - 1] } : undefined;
}
