import { randomUUID } from "node:crypto";
import type { Clock } from "../../base/clock.ts";
import { PlainError } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import type { Press } from "../../jobs/tasks.ts";
import type { Timers } from "../../jobs/timers.ts";
import { relationOf } from "../../matrix/content/incoming.ts";
import { Priority } from "../../matrix/queue/fair-order.ts";
import type { Delivery, Outbox, Outgoing } from "../../matrix/queue/outbox.ts";
import { editSlot, type Post } from "../../matrix/queue/post.ts";
import type { Sender } from "../../matrix/queue/sender.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { Run } from "../../sandbox/run.ts";
import { MOST_CHIPS } from "../../sdk/screen-keys.ts";
import { Buttons, chipKeysOf, isButtonSlot } from "./buttons.ts";
import { chooseEvictions, type Shortage } from "./eviction.ts";
import { Reactions } from "./reactions.ts";
import { buttonForKey, chipsOf, type KeyboardRequest } from "./spec.ts";
import { type BareMessage, type Keyboard, KeyboardTable, type LiveKeyboard, type StoredSpec } from "./table.ts";
import { Taps } from "./taps.ts";

export interface KeyboardParts {
  store: Store;
  outbox: Outbox;
  post: Post;
  sender: Sender;
  rooms: Rooms;
  timers: Timers;
  quota: Quota;
  clock: Clock;
  log: Logger;
  userId: string;
  mostButtons: number;
  doubleTapMs: number;
}

export interface Opening {
  /** For a new message, its transaction id: the keyboard comes alive when that has been sent. */
  id: string;
  roomId: string;
  messageId?: string | undefined;
  threadId?: string | undefined;
  addressee?: string | undefined;
  keyboard: KeyboardRequest;
  bare: BareMessage | undefined;
}

const EXPIRY_RETRY_MS = 1000;
// A module's other data cannot push its keyboards out of this share of its quota, so a runaway write spares the latest.
const RESERVED_SHARE = 0.1;

const expiryTimer = (keyboardId: string): string => `keyboard ${keyboardId}`;

/** A keyboard's life, from opening to closing. Every method works in the current transaction. */
export class Keyboards {
  readonly table: KeyboardTable;
  readonly reactions: Reactions;
  readonly buttons: Buttons;
  readonly taps: Taps;
  /** Called when a closure's keyboard has gone, so that its module can let the closure go. */
  onReleased: (module: string, closure: number) => void = () => {};
  /** Called when a menu or a wizard goes on in a new message. */
  onMoved: (from: string, to: string) => void = () => {};
  readonly #warned = new Set<string>();

  constructor(private readonly parts: KeyboardParts) {
    this.table = new KeyboardTable(parts.store);
    this.reactions = new Reactions(parts.store);
    this.buttons = new Buttons(this.reactions, parts);
    this.taps = new Taps(this.reactions, parts);
    parts.outbox.onSettled.push((write, delivery) => this.#onSettled(write, delivery));
    const reserve = parts.quota.limits.storage * RESERVED_SHARE;
    parts.quota.reclaim = (module, bytes) => this.#evict({ module, bytes, reserve });
  }

  onMessage(messageId: string): LiveKeyboard | undefined {
    return this.table.onMessage(messageId);
  }

  /** Whether the ttl had run out `ageMs` ago. After downtime, missed presses are read before the timer fires. */
  hadExpired({ spec }: Keyboard, ageMs: number): boolean {
    return this.parts.clock.now() - ageMs > (spec.expiresAt ?? Infinity);
  }

  /** To be asked before anything is made of a keyboard, such as its legend. */
  requireFewButtons({ rows }: KeyboardRequest): void {
    const { mostButtons } = this.parts;
    if (rows.flat().length > mostButtons)
      throw new PlainError(`A keyboard may have ${mostButtons} buttons (limits.buttons).`);
  }

  /** What to say under a message that is about to get this keyboard, if its buttons are going to be late. */
  hintFor({ rows, typingHint }: KeyboardRequest, messageId: string | undefined): string | undefined {
    const { sender, userId } = this.parts;
    if (!typingHint || sender.limit?.kind === "unlimited") return undefined;
    const standing = messageId === undefined ? [] : this.reactions.by(messageId, userId);
    const missing = chipsOf(rows).filter(({ emoji }) => !standing.some(({ key }) => key === emoji));
    const needed = missing.filter(({ chip }) => chip !== "spare").length;
    const hasOnlySpares = standing.length === 0 && missing.length > 0 && needed === 0;
    return sender.wouldDelay(hasOnlySpares ? Priority.spareButton : Priority.button, hasOnlySpares ? 1 : needed)
      ? typingHint
      : undefined;
  }

  /** Puts a keyboard on a message, in place of any that it has. */
  open({ id, roomId, messageId, threadId, addressee, keyboard: request, bare }: Opening, run: Run): void {
    const { quota, clock } = this.parts;
    const old = messageId === undefined ? undefined : this.onMessage(messageId);
    const { data, allowedSenders, typingHint: _shown, ...fixed } = request;
    // A menu stays with the user who opened it, even when a sudo user's press turns its page.
    const opener = run.context?.eventId === messageId ? old?.spec.opener : undefined;
    const sender = opener ?? addressee ?? (run.context?.sender || undefined);
    const spec: StoredSpec = {
      ...fixed,
      allowedSenders: allowedSenders ?? (sender === undefined ? ["sudo"] : [sender, "sudo"]),
      opener: allowedSenders ? undefined : sender,
      origin: run.origin,
      threadId: old?.spec.threadId ?? threadId,
    };
    const keyboard: Keyboard = { id, module: run.caller.key, roomId, messageId: messageId ?? null, spec };
    this.#charge(keyboard.module, () => {
      if (old) this.#forget(old);
      this.table.insert(keyboard, { spec: quota.encode(spec), data: quota.encode(data ?? {}) }, bare, clock.now());
    });
    if (chipKeysOf(keyboard).length > MOST_CHIPS) this.#warnOfFolding(keyboard);
    if (messageId === undefined) return;
    const live = { ...keyboard, messageId };
    if (old) this.buttons.hide(old, chipKeysOf(live), this.taps.holdFor(live));
    this.#awaken(live);
    if (old && this.#needsRearranging(old, live)) this.buttons.rearrange(live);
  }

  saveData({ id, module }: Keyboard, data: unknown): void {
    const { quota, clock } = this.parts;
    this.#charge(module, () => this.table.save(id, "data", quota.encode(data), clock.now()));
  }

  rememberBare({ id, module }: Keyboard, bare: BareMessage | undefined): void {
    this.#charge(module, () => this.table.save(id, "message", JSON.stringify(bare ?? null), this.parts.clock.now()));
  }

  /** Makes a keyboard the last to give way when its module's storage is full. No press is held up for this. */
  notePress({ id }: Keyboard): void {
    const { store, clock } = this.parts;
    store.ifPossible(() => this.table.markUsed(id, clock.now()));
  }

  /** Takes away the reactions that `removeClicked` asks for, after a press by `sender`. */
  tidyAfter({ messageId, key, gesture, reactionId }: Press, sender: string): void {
    const { rows = [], removeClicked } = this.onMessage(messageId)?.spec ?? {};
    // A button that confirms is no choice, so its tap does not take the place of one.
    const isChoice = removeClicked === "earlier" && !buttonForKey(rows, key)?.confirms;
    if (isChoice && gesture === "remove") return;
    for (const tap of this.reactions.by(messageId, sender)) {
      const isOtherChoice = (): boolean => !tap.isButton && (buttonForKey(rows, tap.key)?.emoji ?? key) !== key;
      if (isChoice ? isOtherChoice() : tap.eventId === reactionId) this.buttons.remove(tap, sender);
    }
  }

  /** Ends a keyboard, and takes its buttons away. Its legend goes too, unless its screen has moved to another message. */
  close(keyboard: Keyboard, movedTo?: string): void {
    const { id, roomId, module, messageId, spec } = keyboard;
    const bare = movedTo === undefined ? this.table.bareOf(id) : undefined;
    this.#end(keyboard);
    if (messageId === null) return;
    if (movedTo !== undefined) this.onMoved(messageId, movedTo);
    const envelope = { id: randomUUID(), roomId, module, origin: spec.origin, priority: Priority.tidying };
    if (bare) this.parts.post.edit(envelope, messageId, bare.type, bare.content);
    this.buttons.hide({ ...keyboard, messageId }, []);
  }

  /** Closes a keyboard whose ttl has run out, once the presses that came in time have been handled. */
  expire(keyboardId: string): void {
    const { timers, clock } = this.parts;
    const keyboard = this.table.byId(keyboardId);
    if (!keyboard) return;
    if (this.table.hasWaitingPresses(keyboard))
      timers.set(expiryTimer(keyboardId), clock.now() + EXPIRY_RETRY_MS, { kind: "expireKeyboard", keyboardId });
    else this.close(keyboard);
  }

  /** Ends a keyboard whose message or room is gone, so that there is nothing to tidy. */
  abandon(keyboard: Keyboard): void {
    const { messageId } = keyboard;
    this.#end(keyboard);
    if (messageId === null) return;
    this.buttons.cancel({ ...keyboard, messageId });
    this.parts.outbox.cancel(editSlot(messageId));
  }

  /** For a keyboard's own writes, to which older keyboards give way even within their reserved share. */
  #charge(module: string, change: () => void): void {
    this.parts.quota.charge(module, change, (_, bytes) => this.#evict({ module, bytes, reserve: 0 }));
  }

  /** Thousands may go at once, and tidying each would take a write for every button, so their messages stay as they are. */
  #evict(shortage: Shortage): void {
    const { store, clock } = this.parts;
    const ids = chooseEvictions(store, shortage, clock.now());
    for (const id of ids) {
      const keyboard = this.table.byId(id) as LiveKeyboard;
      this.#end(keyboard);
      this.buttons.cancel(keyboard);
      // A workflow would forget the card only at the instance's next change, which may never come.
      this.table.forgetCard(keyboard.messageId);
    }
    const { module } = shortage;
    const warning = `The storage of ${module} is full, so its least recently used keyboards are being ended; raise limits.storage to keep more`;
    if (ids.length > 0) this.#warnOnce(module, warning);
  }

  #warnOfFolding({ module }: Keyboard): void {
    const warning = `${module} sent a keyboard with more than ${MOST_CHIPS} buttons, and Element folds a long row away; use a menu with pages, or put the buttons that matter most first`;
    this.#warnOnce(module, warning);
  }

  #warnOnce(module: string, warning: string): void {
    this.parts.store.afterCommit(() => {
      if (!this.#warned.has(warning)) this.parts.log.warn({ module }, warning);
      this.#warned.add(warning);
    });
  }

  /** Whether a new primary button would stand behind others. Moving it costs two writes for each, so only with no limit. */
  #needsRearranging(old: LiveKeyboard, next: LiveKeyboard): boolean {
    const [first] = chipsOf(next.spec.rows);
    if (!first?.primary || chipKeysOf(old).includes(first.emoji)) return false;
    return (
      this.parts.sender.limit?.kind === "unlimited" && chipKeysOf(next).some((key) => chipKeysOf(old).includes(key))
    );
  }

  #end(keyboard: Keyboard): void {
    this.#forget(keyboard);
    if (keyboard.messageId === null) return;
    this.table.forgetEdits(keyboard.messageId);
    this.reactions.markClosed(keyboard.messageId, this.parts.clock.now());
  }

  #forget({ id, module, spec: { callback } }: Keyboard): void {
    this.table.delete(id);
    this.parts.timers.cancel(expiryTimer(id));
    if ("closure" in callback) this.parts.store.afterCommit(() => this.onReleased(module, callback.closure));
  }

  #awaken(keyboard: LiveKeyboard): void {
    const { id, spec, messageId } = keyboard;
    const { timers, clock } = this.parts;
    if (spec.ttl > 0) {
      const expiresAt = clock.now() + spec.ttl;
      this.table.save(id, "spec", JSON.stringify({ ...spec, expiresAt }), clock.now());
      timers.set(expiryTimer(id), expiresAt, { kind: "expireKeyboard", keyboardId: id });
    }
    this.reactions.markClosed(messageId, null);
    this.buttons.show(keyboard);
  }

  #onSettled(write: Outgoing, delivery: Delivery): void {
    const waiting = this.table.byId(write.txnId);
    if ("failure" in delivery) {
      if (waiting) this.#forget(waiting);
      return;
    }
    const { eventId } = delivery;
    const { annotates, replaces } = relationOf(write.content);
    if (waiting?.messageId === null) {
      this.table.bind(waiting.id, eventId, this.parts.clock.now());
      this.#awaken({ ...waiting, messageId: eventId });
    } else if (replaces !== undefined && this.onMessage(replaces)) {
      this.table.addEdit(replaces, eventId);
    } else if (annotates && isButtonSlot(write.slot) && !this.reactions.wasRemoved(eventId)) {
      const { eventId: messageId, key } = annotates;
      const reaction = { eventId, roomId: write.roomId, messageId, sender: this.parts.userId, key };
      const keyboard = this.onMessage(messageId);
      this.buttons.adopt(reaction);
      // The keyboard changed while this button was on its way.
      if (!chipKeysOf(keyboard).includes(key)) this.buttons.remove(reaction, write.origin);
      if (!keyboard) this.reactions.markClosed(messageId, this.parts.clock.now());
    }
  }
}
