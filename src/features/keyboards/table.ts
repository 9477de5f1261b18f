import type { Page } from "../../base/page.ts";
import type { Store } from "../../db/store.ts";
import type { Content } from "../../matrix/homeserver.ts";
import type { KeyboardRequest } from "./spec.ts";

/** The parts of a keyboard that no press changes. */
export interface StoredSpec extends Omit<KeyboardRequest, "data" | "allowedSenders" | "typingHint"> {
  allowedSenders: string[];
  /** The user whom the default `allowedSenders` was made for. */
  opener?: string | undefined;
  /** Whose share of the send queue its buttons use. */
  origin: string;
  threadId?: string | undefined;
  /** Set once the message has been sent, if there is a ttl. */
  expiresAt?: number;
}

/** The keyboard's message without its legend, which is what it shows once the keyboard has closed. */
export interface BareMessage {
  type: string;
  content: Content;
}

export interface Keyboard {
  id: string;
  module: string;
  roomId: string;
  /** Null until the message has been sent. */
  messageId: string | null;
  spec: StoredSpec;
}

export type LiveKeyboard = Keyboard & { messageId: string };

type Row = Omit<Keyboard, "spec"> & { spec: string };

const COLUMNS = "id, module, room_id AS roomId, message_id AS messageId, spec";
const parsed = (row: Row): Keyboard => ({ ...row, spec: JSON.parse(row.spec) as StoredSpec });
// Some clients react to the edit that they are showing, which is always a recent one.
const EDITS_KEPT = 20;

/** Selects the messages for which the inbox holds a tap, or a reply that may turn out to be a press. */
export const AWAITED_MESSAGES = `SELECT target FROM (
    SELECT coalesce(task ->> '$.press.messageId', task ->> '$.event.content."m.relates_to"."m.in_reply_to".event_id') AS target
    FROM inbox WHERE set_aside_at IS NULL
  ) WHERE target IS NOT NULL`;

/** The open keyboards. */
export class KeyboardTable {
  constructor(private readonly store: Store) {}

  insert(
    { id, module, roomId, messageId, spec }: Keyboard,
    json: { spec: string; data: string },
    bare: BareMessage | undefined,
    now: number,
  ): void {
    this.store.run(
      "INSERT INTO keyboards (id, module, room_id, message_id, closure, spec, data, message, used_at) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
      id,
      module,
      roomId,
      messageId,
      Number("closure" in spec.callback),
      json.spec,
      json.data,
      JSON.stringify(bare ?? null),
      now,
    );
  }

  delete(id: string): void {
    this.store.run("DELETE FROM keyboards WHERE id = ?", id);
  }

  byId(id: string): Keyboard | undefined {
    return this.#select("id = ?", id)[0];
  }

  onMessage(messageId: string): LiveKeyboard | undefined {
    return this.#select("message_id = ?", messageId)[0] as LiveKeyboard | undefined;
  }

  /** The keyboard on a message, given the message or one of its edits. */
  behind(roomId: string, eventId: string): LiveKeyboard | undefined {
    const edit = this.store.get<{ id: string }>(
      "SELECT message_id AS id FROM keyboard_edits WHERE edit_id = ?",
      eventId,
    );
    const keyboard = this.onMessage(edit?.id ?? eventId);
    return keyboard?.roomId === roomId ? keyboard : undefined;
  }

  /** Of the keyboards that take this user's bare messages there, the one that was used last. */
  latestFor(
    { roomId, threadId, sender }: { roomId: string; threadId?: string | undefined; sender: string },
    since: number,
  ): (LiveKeyboard & { usedAt: number }) | undefined {
    const sql = `SELECT ${COLUMNS}, used_at AS usedAt FROM keyboards
      WHERE room_id = ? AND used_at >= ? AND message_id IS NOT NULL
        AND coalesce(spec ->> 'typist', spec ->> 'opener') = ? AND spec ->> 'threadId' IS ?
      ORDER BY used_at DESC, rowid DESC LIMIT 1`;
    const row = this.store.get<Row & { usedAt: number }>(sql, roomId, since, sender, threadId ?? null);
    return row && { ...(parsed(row) as LiveKeyboard), usedAt: row.usedAt };
  }

  inRoom(roomId: string): Keyboard[] {
    return this.#select("room_id = ?", roomId);
  }

  ofModule(module: string): Keyboard[] {
    return this.#select("module = ?", module);
  }

  /** Newest first. */
  page(module: string | undefined, after: string | undefined, limit: number): Page<Keyboard> {
    const rows = this.store.all<Row & { seq: number }>(
      `SELECT rowid AS seq, ${COLUMNS} FROM keyboards WHERE ${module ? "module = ? AND" : ""} rowid < ? ORDER BY rowid DESC LIMIT +?`,
      ...(module ? [module] : []),
      Number(after ?? Number.MAX_SAFE_INTEGER),
      limit + 1,
    );
    return { items: rows.slice(0, limit).map(parsed), next: rows.length > limit ? String(rows[limit - 1]?.seq) : null };
  }

  withClosures(module: string): Keyboard[] {
    return this.#select("module = ? AND closure = 1", module);
  }

  /** Whether the inbox holds a tap on the keyboard, or a reply that may turn out to be a press. */
  hasWaitingPresses({ messageId }: Keyboard): boolean {
    return this.store.get(`${AWAITED_MESSAGES} AND target = ?`, messageId) !== undefined;
  }

  bind(id: string, messageId: string, now: number): void {
    this.store.run("UPDATE keyboards SET message_id = ?, used_at = ? WHERE id = ?", messageId, now, id);
  }

  dataOf(id: string): unknown {
    return this.#json("data", id);
  }

  bareOf(id: string): BareMessage | undefined {
    return (this.#json("message", id) as BareMessage | null) ?? undefined;
  }

  save(id: string, column: "spec" | "data" | "message", json: string, now: number): void {
    this.store.run(`UPDATE keyboards SET ${column} = ?, used_at = ? WHERE id = ?`, json, now, id);
  }

  markUsed(id: string, now: number): void {
    this.store.run("UPDATE keyboards SET used_at = ? WHERE id = ?", now, id);
  }

  /** The message is no longer kept up to date as a workflow's card. */
  forgetCard(messageId: string): void {
    this.store.run("DELETE FROM workflow_cards WHERE message_id = ?", messageId);
  }

  addEdit(messageId: string, editId: string): void {
    this.store.run("INSERT OR IGNORE INTO keyboard_edits (edit_id, message_id) VALUES (?, ?)", editId, messageId);
    this.forgetEdits(messageId, EDITS_KEPT);
  }

  forgetEdits(messageId: string, keep = 0): void {
    const older = "SELECT seq FROM keyboard_edits WHERE message_id = ? ORDER BY seq DESC LIMIT -1 OFFSET ?";
    this.store.run(`DELETE FROM keyboard_edits WHERE seq IN (${older})`, messageId, keep);
  }

  #json(column: "data" | "message", id: string): unknown {
    return JSON.parse(
      this.store.get<{ json: string }>(`SELECT ${column} AS json FROM keyboards WHERE id = ?`, id)?.json ?? "null",
    );
  }

  #select(where: string, value: string): Keyboard[] {
    return this.store.all<Row>(`SELECT ${COLUMNS} FROM keyboards WHERE ${where}`, value).map(parsed);
  }
}
