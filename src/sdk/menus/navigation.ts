import { type Answerable, deliver, withoutCard } from "../answer.ts";
import { currentRun } from "../context.ts";
import { type State, specOf, statesGroup } from "../dialogs.ts";
import { UsageError } from "../errors.ts";
import { call } from "../host.ts";
import { Html, type Text } from "../html.ts";
import { fill } from "../i18n/words.ts";
import type { EmojiKeyBoard } from "../keyboard.ts";
import type { EmojiCallbackContext, Mx } from "../mx-types.ts";
import type { PressData } from "../protocol.ts";
import { problem, register } from "../registry.ts";
import { screenKeyboard } from "../screen-keys.ts";
import { isWord } from "../typed-words.ts";
import type { MessageEvent, Reply } from "../types.ts";
import { contextFor, type Destination, frameAt, type MenuUser } from "./context.ts";
import { type Key, layOut } from "./layout.ts";
import { isListening, listen, stopListening, waitingFor } from "./listening.ts";
import {
  type Frame,
  KEYS,
  lookOf,
  type Move,
  type Screen,
  type ScreenContext,
  type Session,
  screens,
} from "./screens.ts";
import type { Menu } from "./types.ts";

type Press = EmojiCallbackContext<null, Session> & Pick<PressData, "isBare">;
/** A screen that is ready to be sent. Without a session, the menu has closed. */
type Drawn = { text: Text; keys: Key[]; session?: Session };
type Act = (screen: Screen, current: ScreenContext<unknown>) => Reply;

/** Makes a screen known by its name. */
export function declare<Params>(name: string, screen: Screen<Params>): Menu<Params> {
  // One callback serves all menus, so that a press still arrives when an upgrade has removed its menu.
  if (screens.size === 0) register("callback", "keymoji.menu", pressed);
  if (typeof name !== "string" || name === "") problem('A menu needs a name first, as in menu("shop", { … })');
  else if (screens.has(name)) problem(`The menu "${name}" is declared twice; rename one`);
  screens.set(name, screen as Screen);
  return {
    at: (params) => ({ menu: name, params }),
    open: (to, params, { from = [] } = {}) => open(to, [...from, { menu: name, params }].map(frameAt)),
  };
}

/** The dialog state in which a screen waits for text. */
export function declareState(name: string, timeout: number | string = "5m"): State {
  const { text } = statesGroup(`keymoji.menu ${name}`, ["text"], { timeout });
  register("state", text, heard, { ...specOf(text) });
  return text;
}

async function open(event: Answerable, stack: Frame[]): Promise<string> {
  const { session, text, keys } = await draw({ opener: event.sender, stack, keys: [] }, { stack }, event.sender);
  const messageId = await deliver(text, {
    event: withoutCard(event),
    replyMarkup: session && keyboardOf(session, keys),
  });
  if (session) await listen(event.roomId, messageId, session);
  return messageId;
}

async function pressed(press: Press): Promise<void> {
  const { roomId, sender, threadId, messageId, key, data: session } = press;
  const user = { roomId, sender, threadId, messageId };
  const move = session.keys.find((one) => one.key === key)?.move;
  if (move !== undefined) return show(user, session, await follow(user, session, move), press);
  // On a question that an earlier version left with numbered keys, a reply of "3" arrives as a press of that key.
  const number = KEYS.items.indexOf(key) + 1;
  const isAnswer = number > 0 && press.gesture === "text" && session.listener?.sender === sender;
  if (isAnswer && (await isListening(roomId, messageId, session))) await hear(user, session, String(number));
}

async function heard(_mx: Mx, message: MessageEvent): Promise<void> {
  const { roomId, sender, threadId, content, body } = message;
  const waiting = await waitingFor(message);
  if (!waiting) return;
  const text = content.msgtype === "m.text" ? body.trim() : undefined;
  const { messageId, session } = waiting;
  const user = { roomId, sender, threadId, messageId };
  if (isWord(text ?? "", lookOf(session.stack).words.cancel))
    await show(user, session, await follow(user, session, "back"));
  else await hear(user, session, text, message);
}

async function hear(user: MenuUser, session: Session, text?: string, message?: MessageEvent): Promise<void> {
  await show(user, session, await handle(user, session, (screen, current) => screen.hear?.(current, text, message)));
}

async function follow(user: MenuUser, session: Session, move: Move): Promise<Destination> {
  if (move === "close") return { stack: [] };
  return handle(user, session, (screen, current) => {
    const { gone } = current.look.words;
    if (move === "confirm") return screen.confirm ? screen.confirm(current) : gone;
    if (move === "back") return screen.cancel ? screen.cancel(current) : current.ctx.back();
    if (!("page" in move)) return screen.choose ? screen.choose(current, move) : gone;
    current.frame.page = move.page;
  });
}

/** Lets the screen on top act, on a copy of the stack. */
async function handle(user: MenuUser, session: Session, act: Act): Promise<Destination> {
  const to: Destination = { stack: structuredClone(session.stack) };
  const look = lookOf(to.stack);
  const frame = to.stack.at(-1);
  const screen = frame && screens.get(frame.menu);
  if (!frame || !screen) return to;
  try {
    const reply = await act(screen, { ctx: contextFor(user, frame, to), frame, stack: to.stack, look });
    const isNote = reply instanceof Html || (typeof reply === "string" && !currentRun().answerIds.has(reply));
    return { stack: to.stack, note: to.note ?? (isNote ? reply : undefined) };
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { stack: session.stack, note: fill(look.words.refused, { problem: error.message }) };
  }
}

/** Renders the topmost screen whose subject still exists. If none does, the menu closes, and no session is returned. */
async function draw(before: Session, to: Destination, sender: string): Promise<Drawn> {
  const frame = to.stack.at(-1);
  if (!frame) return { text: to.note || lookOf(before.stack).words.closed, keys: [] };
  const look = lookOf(to.stack);
  const below = to.stack.slice(0, -1);
  const view = await screens.get(frame.menu)?.view(frame.params, frame, look);
  if (!view) return draw(before, { stack: below, note: to.note ?? look.words.gone }, sender);
  const title = frame.title === undefined ? view.title : new Html(frame.title);
  const { text, keys } = layOut({ ...view, title }, look, { isNested: below.length > 0, note: to.note });
  const listener = view.asks && "state" in view.asks ? { sender, state: view.asks.state } : undefined;
  const stack = [...below, { ...frame, page: view.paging?.page ?? 0 }];
  const moves = keys.map(({ emoji, move }) => ({ key: emoji, move }));
  return { text, keys, session: { opener: before.opener, stack, keys: moves, listener, markup: String(text) } };
}

/** Shows where a press, or else a typed answer, has led. */
async function show(user: MenuUser, before: Session, to: Destination, press?: Press): Promise<void> {
  const drawn = await draw(before, to, user.sender);
  const { roomId, messageId } = user;
  const { text, keys, session } = drawn;
  const isUnchanged = press !== undefined && JSON.stringify(session) === JSON.stringify(before);
  // What the handler has sent, such as a wizard's first question, must stay the last thing in the chat.
  const hasSpoken = currentRun().answerIds.size > 0;
  if (!isUnchanged && !hasSpoken && (!press || press.isBare))
    return showBelow(user, before, drawn, press !== undefined);
  if (session?.listener?.sender !== before.listener?.sender) await stopListening(roomId, messageId, before);
  if (session) await listen(roomId, messageId, session);
  if (isUnchanged) return;
  // When the menu closes, its keys are dropped in this edit, which saves a second edit to remove their legend.
  await deliver(text, { event: user, editId: messageId, replyMarkup: keyboardOf(session ?? before, keys) });
  if (!session) await call("keyboards.close", { roomId, messageId });
}

/** Goes on in a new message, since someone who has just typed is looking at the end of the chat. */
async function showBelow(user: MenuUser, before: Session, drawn: Drawn, prefersTyping: boolean): Promise<void> {
  const { roomId } = user;
  const { text, session } = drawn;
  const keys = drawn.keys.map((key): Key => (prefersTyping && !key.chip ? { ...key, chip: "spare" } : key));
  await stopListening(roomId, user.messageId, before);
  const replyMarkup = session && keyboardOf(session, keys);
  const messageId = await deliver(text, { event: withoutCard(user), replyMarkup });
  if (session) await listen(roomId, messageId, session);
  await call("keyboards.close", { roomId, messageId: user.messageId, movedTo: messageId });
}

function keyboardOf(session: Session, keys: Key[]): EmojiKeyBoard<null, Session> {
  const { allowedSenders = [session.opener, "sudo"], ttl, words } = lookOf(session.stack);
  return screenKeyboard(
    keys.map(({ move: _stored, ...button }) => button),
    {
      ...{ callback: pressed, data: session, allowedSenders, ttl, typist: session.opener },
      // A question that waits for text says so itself.
      typingHint: session.listener ? undefined : words.typingHint,
      // Taking the presser's reaction away would be a second write for every step.
      removeClicked: false,
    },
  );
}
