import { currentRun } from "./context.ts";
import { fsm, type State } from "./dialogs.ts";
import { type Filter, makeFilter } from "./handlers/filter.ts";
import { fitsShape, type Shape } from "./handlers/shape.ts";
import { call } from "./host.ts";
import type { MessageEvent } from "./types.ts";

export { exists } from "./handlers/shape.ts";

interface WithFile<Type extends string> {
  readonly content: {
    readonly msgtype: Type;
    readonly body: string;
    /** In a plain room. */
    readonly url?: string;
    /** In an encrypted room. */
    readonly file?: Record<string, unknown>;
    readonly filename?: string;
    readonly info?: { readonly mimetype?: string; readonly size?: number; readonly w?: number; readonly h?: number };
  };
}

const hasFile = ({ content }: MessageEvent): boolean => typeof content.url === "string" || Boolean(content.file);
const withFile = <Type extends string>(type: Type): Filter<WithFile<Type>> =>
  makeFilter((event) => event.content.msgtype === type && hasFile(event));

/** A message of plain or formatted text. */
export const text: Filter<{ readonly content: { readonly msgtype: "m.text"; readonly body: string } }> =
  /* @__PURE__ */ makeFilter(({ content }) => content.msgtype === "m.text");
/** A picture. */
export const image: Filter<WithFile<"m.image">> = /* @__PURE__ */ withFile("m.image");
/** A video. */
export const video: Filter<WithFile<"m.video">> = /* @__PURE__ */ withFile("m.video");
/** A sound file or a voice message. */
export const audio: Filter<WithFile<"m.audio">> = /* @__PURE__ */ withFile("m.audio");
/** A file that is no picture, video or sound. */
export const file: Filter<WithFile<"m.file">> = /* @__PURE__ */ withFile("m.file");
/** A sticker. */
export const sticker: Filter<{ readonly type: "m.sticker" }> = /* @__PURE__ */ makeFilter(
  ({ type }) => type === "m.sticker",
);
/** Anything that carries a file. */
export const media: Filter = /* @__PURE__ */ makeFilter(hasFile);
/** An edit. `body` and `content` are the new ones, and `id` is that of the edited message. */
export const edited: Filter<{ readonly edited: true }> = /* @__PURE__ */ makeFilter(
  (event) => event.edited === true,
  true,
);
/** A reply to another message. */
export const reply: Filter<{ readonly replyToId: string }> = /* @__PURE__ */ makeFilter(
  ({ replyToId }) => replyToId !== undefined,
);
/** A message in a room of two. */
export const direct: Filter = /* @__PURE__ */ makeFilter(({ roomId }) => call("rooms.isDirect", { roomId }));
/** A message in a room of more than two. */
export const group: Filter = /* @__PURE__ */ makeFilter(async (event) => !(await direct(event)));

/** A message that mentions the bot, unless that is a person's own account. `text` lacks a mention at its start. */
export const mention: Filter<unknown, { text: string }> = /* @__PURE__ */ makeFilter(
  async ({ roomId, body, content }) => {
    const markup = typeof content.formatted_body === "string" ? content.formatted_body : undefined;
    const text = await call("messages.addressed", { roomId, body, markup });
    return text !== undefined && { text };
  },
);

/** A message in one of these rooms. */
export function room(...roomIds: string[]): Filter {
  return makeFilter(({ roomId }) => roomIds.includes(roomId));
}

/** A message from one of these users. */
export function sender(...userIds: string[]): Filter {
  return makeFilter((event) => userIds.includes(event.sender));
}

/** The prefix and one of these words, where no real command has taken the message. */
export function command(...names: string[]): Filter<unknown, { name: string; args: string }> {
  return makeFilter(({ body }) => {
    const { prefix } = currentRun();
    const typed = body.trim();
    const [, word = "", args = ""] =
      (typed.startsWith(prefix) && /^\s*(\S+)\s*(.*)$/s.exec(typed.slice(prefix.length))) || [];
    const name = names.find((candidate) => candidate.toLowerCase() === word.toLowerCase());
    return name !== undefined && { name, args };
  });
}

/** A message whose text matches. */
export function regex(pattern: RegExp): Filter<unknown, RegExpExecArray> {
  return makeFilter(({ body }) => {
    pattern.lastIndex = 0;
    return pattern.exec(body);
  });
}

/** A message from a user whose dialog with this module is in one of these states, or with none given in any. */
export function state(...states: State[]): Filter<unknown, State> {
  return makeFilter(async (event) => {
    const current = await fsm.getState(event);
    return current !== null && (states.length === 0 || states.includes(current)) && current;
  });
}

/** A message whose event has a shape: `{ "content.m.mentions.user_ids[*]": /:example\.org$/ }`. */
export function shape(wanted: { readonly [path: string]: Shape }): Filter {
  return makeFilter((event) => fitsShape(event, wanted));
}

/** Makes a filter with arguments: `const longerThan = filters.custom((event, length: number) => event.body.length > length)`. */
export function custom<Args extends unknown[], Match>(
  test: (event: MessageEvent, ...args: Args) => Match | Promise<Match>,
): (...args: Args) => Filter<unknown, Exclude<Match, false | null | undefined>> {
  return (...args) => makeFilter((event) => test(event, ...args) as Exclude<Match, false | null | undefined>);
}
