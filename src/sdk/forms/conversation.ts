import { type Answerable, isReply } from "../answer.ts";
import { parseText } from "../arguments.ts";
import { html, type Text } from "../html.ts";
import type { OwnWords } from "../i18n/words.ts";
import type { Scope } from "../protocol.ts";
import { problem } from "../registry.ts";
import { describeIssues, type Schema } from "../schema.ts";
import type { MessageEvent, Reply } from "../types.ts";
import { contextOf, type FormContext, tell } from "./context.ts";
import { type Saved, Sessions } from "./session.ts";
import { type FormWords, wordsWith } from "./words.ts";

/** What a conversation's hooks get. Nothing is stored if a hook throws. */
export interface ConversationContext<State extends string, Data> extends FormContext {
  /** Changes are checked and saved when the hook ends. */
  data: Data;
  /** Enters a state, or this one again, when the hook ends. */
  goto(state: State): void;
  /** Ends the conversation when the hook ends. */
  end(): void;
}

/** The message that a conversation's `message` hook takes. */
export interface ConversationMessage extends MessageEvent {
  /** Reads the text by a schema. If it does not fit, the user is told and the state stays. */
  parse<Value>(schema: Schema<Value>): Promise<Value>;
}

interface StateHooks<State extends string, Data> {
  enter?(ctx: ConversationContext<State, Data>): Reply;
  /** A state without it ends the conversation once it has been entered. */
  message?(ctx: ConversationContext<State, Data>, message: ConversationMessage): Reply;
}

export interface ConversationOptions<State extends string, Data, Input> {
  /** What the data must fit: JSON, with defaults for what `start` is not given. */
  data?: Schema<Data, Input>;
  initial: NoInfer<State>;
  states: Record<State, StateHooks<NoInfer<State>, NoInfer<Data>>>;
  /** Whose it is: one user's in one room (the default), a whole room's, or one user's in every room. */
  scope?: Scope;
  /** How long a message may take: seconds, or a duration. The default is ten minutes, and 0 is for ever. */
  timeout?: number | string;
  /** Runs when the time has run out. Text that it returns is sent in place of the built-in notice. */
  timedOut?(ctx: FormContext & { data: NoInfer<Data> }): Reply;
  words?: OwnWords<FormWords>;
}

/** A dialog whose states are declared in one place. */
export interface Conversation<Input> {
  /** Starts it afresh for the sender of an event or a press. */
  start(who: Answerable, ...data: Record<never, never> extends Input ? [data?: Input] : [data: Input]): Promise<void>;
}

type Place = { state: string; data: unknown };
type Options = ConversationOptions<string, unknown, unknown>;

const MOST_HOPS = 50;

/**
 * Defines a conversation, at top level or as a class field. Stored ones refer to `name`, so keep it across upgrades.
 */
export function conversation<State extends string, Data = Record<string, unknown>, Input = Data>(
  name: string,
  options: ConversationOptions<State, Data, Input>,
): Conversation<Input> {
  const talks = new Talks(name, options as Options);
  return { start: (who, ...[data]) => talks.start(who, data ?? {}) };
}

class Talks {
  readonly #sessions: Sessions<Place>;

  constructor(
    private readonly name: string,
    private readonly options: Options,
  ) {
    if (!this.#hooksOf(options.initial)) problem(this.#noSuchState(options.initial));
    this.#sessions = new Sessions(`conversation:${name}`, {
      scope: options.scope ?? "member",
      timeout: options.timeout ?? "10m",
      onMessage: (event) => this.#sessions.inTurn(event, () => this.#onMessage(event)),
      onExpiry: (timer, saved) => this.#onExpiry(timer, saved),
    });
  }

  // This does not take the session's lock (`inTurn`): the caller may be one of the conversation's own hooks, which
  // holds it.
  async start(who: Answerable, data: unknown): Promise<void> {
    const saved = await this.#sessions.save(who, { state: this.options.initial, data: await this.#checked(data) });
    try {
      await this.#run(who, saved);
    } catch (error) {
      const now = await this.#sessions.load(who);
      if (now?.stamp === saved.stamp) await this.#sessions.end(who, now);
      throw error;
    }
  }

  async #onMessage(event: MessageEvent): Promise<void> {
    const saved = await this.#sessions.load(event);
    if (!saved?.isLive) return;
    const { state } = saved.value;
    const data = await this.#validate(saved.value.data);
    if (data.issues || !this.#hooksOf(state)?.message) {
      await this.#sessions.end(event, saved);
      return tell(event, wordsWith(this.options.words).outdated);
    }
    const parse = <Value>(schema: Schema<Value>): Promise<Value> =>
      parseText(schema, event.body.trim()) as Promise<Value>;
    await this.#run(event, { ...saved, value: { state, data: data.value } }, { ...event, parse });
  }

  async #onExpiry(who: Answerable, { value, isLive }: Saved<Place>): Promise<void> {
    if (!isLive) return;
    const data = await this.#validate(value.data);
    const own = data.issues ? undefined : await this.options.timedOut?.({ ...contextOf(who), data: data.value });
    const mentions = this.options.scope === "room" ? [] : [who.sender];
    await tell(who, own ?? wordsWith(this.options.words).timedOut, mentions);
  }

  /** Runs the state's hook, and `enter` of each state that it leads to. What they say goes out as one message. */
  async #run(who: Answerable, { value, stamp }: Saved<Place>, message?: ConversationMessage): Promise<void> {
    const move: { to?: string | undefined; isEnd?: boolean } = {};
    const ctx: ConversationContext<string, unknown> = {
      ...contextOf(who),
      data: value.data,
      goto: (state) => {
        if (!this.#hooksOf(state)) throw new Error(this.#noSuchState(state));
        move.to = state;
      },
      end: () => {
        move.isEnd = true;
      },
    };
    let { state } = value;
    const replies = [
      await (message ? this.#hooksOf(state)?.message?.(ctx, message) : this.#hooksOf(state)?.enter?.(ctx)),
    ];
    while (move.to !== undefined && !move.isEnd) {
      if (replies.length > MOST_HOPS)
        throw new Error(`conversation "${this.name}": its enter hooks go round in a circle`);
      state = move.to;
      move.to = undefined;
      ctx.data = await this.#checked(ctx.data);
      replies.push(await this.#hooksOf(state)?.enter?.(ctx));
    }
    const now = await this.#sessions.load(who);
    // A hook may have started this conversation anew, or another dialog in its place.
    if (now?.stamp === stamp) {
      if (move.isEnd || !now.isLive || !this.#hooksOf(state)?.message) await this.#sessions.end(who, now);
      else await this.#sessions.save(who, { state, data: await this.#checked(ctx.data) });
    }
    const texts: Text[] = replies.filter(isReply);
    await tell(who, texts.length > 1 ? html.join(texts) : texts[0]);
  }

  async #validate(data: unknown): Promise<Awaited<ReturnType<Schema["~standard"]["validate"]>>> {
    return (await this.options.data?.["~standard"].validate(data)) ?? { value: data };
  }

  async #checked(data: unknown): Promise<unknown> {
    const result = await this.#validate(data);
    if (!result.issues) return result.value;
    throw new Error(`conversation "${this.name}": the data does not fit its schema: ${describeIssues(result.issues)}`);
  }

  #hooksOf(state: string): StateHooks<string, unknown> | undefined {
    return Object.hasOwn(this.options.states, state) ? this.options.states[state] : undefined;
  }

  #noSuchState(state: string): string {
    const states = Object.keys(this.options.states).join(", ");
    return `conversation "${this.name}": there is no state "${state}"; the states are ${states}`;
  }
}
