import { createHash } from "node:crypto";
import type { Store } from "../../db/store.ts";
import type { RoomEvent } from "../homeserver.ts";

const SIGNATURE_BYTES = 64;
const MAC_BYTES = 8;
const INDEX_TAG = 0x08;
const CIPHERTEXT_TAG = 0x12;
const MOST_KEPT = 10_000;

interface Sighting {
  event: string;
  session: string;
  position: number;
}

/**
 * Detects replays in one batch: a ciphertext that was already seen under another event id. Only the latest ciphertexts
 * are stored individually. For older ones, the highest message index of each room key is stored, and a new event must
 * have a higher one.
 */
export class Replays {
  readonly #unsaved = new Map<string, Sighting>();

  constructor(
    private readonly store: Store,
    private readonly events: "new" | "history",
  ) {}

  /** False for a replay. The event must have been decrypted, which checks its signature. */
  admit({ id, content }: RoomEvent): boolean {
    const message = Buffer.from(String(content.ciphertext), "base64");
    // The same Megolm message can be encoded in many ways, so it is identified by its signature, which stays the same.
    const ciphertext = digest(message.subarray(-SIGNATURE_BYTES));
    const event = digest(id);
    const sql = "SELECT event FROM crypto_seen WHERE ciphertext = ?";
    const first = this.#unsaved.get(ciphertext) ?? this.store.get<{ event: string }>(sql, ciphertext);
    if (first) return first.event === event;
    const session = digest(String(content.session_id));
    const position = messageIndex(message);
    if (position === undefined || (this.events === "new" && this.#isSpent(session, position))) return false;
    this.#unsaved.set(ciphertext, { event, session, position });
    return true;
  }

  /** Remembers what was admitted, in the current transaction. */
  save(): void {
    if (this.#unsaved.size === 0) return;
    const { store } = this;
    for (const [ciphertext, { event, session, position }] of this.#unsaved) {
      const sql = "INSERT OR IGNORE INTO crypto_seen (ciphertext, event, session, position) VALUES (?, ?, ?, ?)";
      store.run(sql, ciphertext, event, session, position);
    }
    const surplus = `FROM crypto_seen WHERE seq <= (SELECT max(seq) FROM crypto_seen) - ${MOST_KEPT}`;
    store.run(
      `INSERT INTO crypto_spent SELECT session, position ${surplus}
       ON CONFLICT DO UPDATE SET position = max(position, excluded.position)`,
    );
    store.run(`DELETE ${surplus}`);
  }

  #isSpent(session: string, position: number): boolean {
    const sql = "SELECT 1 FROM crypto_spent WHERE session = ? AND position >= ?";
    return this.store.get(sql, session, position) !== undefined;
  }
}

/**
 * The index of a Megolm message. Undefined unless the message has exactly one index and a ciphertext: given two
 * indexes, the Olm machine would use the last, and this function the first.
 */
function messageIndex(message: Buffer): number | undefined {
  // The first byte is the version.
  let at = 1;
  const field = (tag: number): number => {
    if (message[at++] !== tag) return Number.NaN;
    for (let value = 0, weight = 1; at < message.length; weight *= 0x80) {
      const byte = message.readUInt8(at++);
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    return Number.NaN;
  };
  const [index, length] = [field(INDEX_TAG), field(CIPHERTEXT_TAG)];
  return index < 2 ** 32 && at + length + MAC_BYTES + SIGNATURE_BYTES === message.length ? index : undefined;
}

function digest(data: string | Uint8Array): string {
  return createHash("sha256").update(data).digest("base64url").slice(0, 16);
}
