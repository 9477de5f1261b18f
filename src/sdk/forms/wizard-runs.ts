import { type Answerable, deliver, isReply, send, withoutCard } from "../answer.ts";
import { currentRun } from "../context.ts";
import { call } from "../host.ts";
import type { EmojiCallbackContext } from "../mx-types.ts";
import { register } from "../registry.ts";
import { screenKeyboard } from "../screen-keys.ts";
import { isWord } from "../typed-words.ts";
import type { MessageEvent } from "../types.ts";
import { type Action, cardOf, controlNamed } from "./card.ts";
import { contextOf, tell } from "./context.ts";
import { type Entries, type Progress, progressOf } from "./progress.ts";
import { type Saved, Sessions } from "./session.ts";
import { type Answers, type Choice, check, read, type Said, type Step, type Verdict } from "./steps.ts";
import type { WizardOptions } from "./wizard-types.ts";
import { type FormWords, wordsWith } from "./words.ts";

/** One user's way through a wizard, and what their card shows. */
interface Run {
  entries: Entries;
  cardId: string;
  asked: { name: string; kind: Step["kind"] };
  turnedPages: number;
  offered: Choice["value"][];
}

/** Who has acted. After a typed answer the card is somewhere above, so what follows goes in a new message. */
type Actor = Answerable & { hasTyped?: boolean };
type Input = Said | { action: Action };
type Press = EmojiCallbackContext<Action, { sender: string }>;
/**
 * The author's hook that is due. It runs after the session's lock is released, so that it may start the wizard again.
 */
type Sequel = (() => Promise<void>) | undefined;

const TEXT_TYPES: unknown[] = ["m.text", "m.emote"];

/** Carries out a wizard's runs. While a user taps, theirs stays in one message, its card, and a step costs one edit. */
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
    const text = TEXT_TYPES.includes(event.content.msgtype) ? event.body : undefined;
    return this.#inTurn(event, async (saved) =>
      saved?.isLive ? this.#takeTyped(event, saved, { text, content: event.content }) : undefined,
    );
  }

  #takeTyped(who: Answerable, saved: Saved<Run>, said: Said): Promise<Sequel> {
    const action = controlNamed(said.text ?? "", this.#words);
    return this.#take({ ...withoutCard(who), hasTyped: true }, saved, action ? { action } : said);
  }

  readonly #onPress = async (press: Press): Promise<void> => {
    // Owners pass `allowedSenders`, but must not answer in another's name.
    if (press.sender !== press.data.sender) return;
    await this.#inTurn(press, async (saved) => {
      if (saved?.value.cardId !== press.messageId) return this.#closeCard(press, press.messageId, this.#words.ended);
      if (!saved.isLive) return this.#end(press, saved, this.#words.ended);
      // The host takes a reply of a small number for a press of that key, but the number may be the answer itself.
      if (press.text !== undefined) return this.#takeTyped(press, saved, { text: press.text, content: {} });
      return this.#take(press, saved, { action: press.payload });
    });
  };

  async #onExpiry(who: Answerable, { value, isLive }: Saved<Run>): Promise<void> {
    await this.#closeCard(who, value.cardId, this.#words.ended);
    if (!isLive) return;
    const own = await this.options.timedOut?.(contextOf(who));
    await tell(who, own ?? this.#words.timedOut, [who.sender]);
  }

  async #take(who: Actor, saved: Saved<Run>, input: Input): Promise<Sequel> {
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
    const given =
      "action" in input ? pressed(input.action, saved.value) : await read(step, input, { words, choices }, offered);
    // An option that is itself called "More" comes first.
    const wantsMore = "action" in input ? action === "more" : given && "refusal" in given && isMore(input, words);
    if (wantsMore && choices.length > offered.length) return this.#advance(who, entries, saved, turnedPages + 1);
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
  async #advance(who: Actor, entries: Entries, saved?: Saved<Run>, turnedPages = 0): Promise<Sequel> {
    const words = this.#words;
    const { current, ...progress } = await progressOf(this.options.steps, entries, words);
    if (!current) return this.#finish(who, progress, saved);
    const { text, buttons, offered } = await cardOf({ ...progress, current }, turnedPages, words);
    const { name, step } = current;
    const replyMarkup = screenKeyboard(buttons, {
      callback: this.#onPress,
      allowedSenders: who.sender,
      data: { sender: who.sender },
      typingHint: step.kind === "select" || step.kind === "confirm" ? words.typingHint : undefined,
    });
    const editId = who.hasTyped ? undefined : saved?.value.cardId;
    const cardId = await deliver(text, { event: withoutCard(who), editId, replyMarkup });
    await this.#sessions.save(who, { entries, cardId, asked: { name, kind: step.kind }, turnedPages, offered });
    if (saved && cardId !== saved.value.cardId)
      await call("keyboards.close", { roomId: who.roomId, messageId: saved.value.cardId, movedTo: cardId });
    return undefined;
  }

  async #finish(who: Actor, { answers }: Progress, saved: Saved<Run> | undefined): Promise<Sequel> {
    if (saved) await this.#end(who, saved);
    return async () => {
      const { answerIds } = currentRun();
      const sentBefore = answerIds.size;
      let last = this.#words.ended;
      let isSilent = false;
      try {
        const result = await this.options.done(answers, contextOf(who));
        isSilent = !isReply(result) && answerIds.size === sentBefore;
        await tell(who, result);
        last = this.#words.done;
      } finally {
        if (who.hasTyped && isSilent) await tell(who, last);
        else if (saved) await send(last, { event: who, editId: saved.value.cardId }, false);
      }
    };
  }

  async #cancel(who: Actor, saved: Saved<Run>): Promise<Sequel> {
    await this.#end(who, saved, who.hasTyped ? undefined : this.#words.cancelled);
    if (who.hasTyped) await tell(who, this.#words.cancelled);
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

function isMore({ text = "" }: Said, words: FormWords): boolean {
  return [words.next, words.moreKey, words.more.replace(/ \(.*/, "")].some((word) => isWord(text, word));
}

/** The answer that a pressed key stands for. Undefined for one that is none, or is left over from an earlier step. */
function pressed(action: Action, { asked, offered }: Run): Verdict | undefined {
  if (typeof action === "number") return action <= offered.length ? { value: offered[action - 1] } : undefined;
  return asked.kind === "confirm" && action !== "more" ? { value: action === "yes" } : undefined;
}
