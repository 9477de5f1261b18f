import { createHash } from "node:crypto";
import type { Store } from "../../store/store.ts";
import type { RoomEvent } from "../homeserver.ts";

const SIGNATURE_BYTES = 64;

/** Tells, for one batch, a ciphertext that has come before in another event. */
export class Replays {
  readonly #unsaved = new Map<string, string>();

  constructor(private readonly store: Store) {}

  /** False for a replay. The event must have been decrypted, which checks its signature. */
  admit({ id, content }: RoomEvent): boolean {
    // A Megolm message can be spelled in many ways, but the signature at its end stays the same.
    const ciphertext = digest(Buffer.from(String(content.ciphertext), "base64").subarray(-SIGNATURE_BYTES));
    const event = digest(id);
    const sql = "SELECT event FROM crypto_seen WHERE ciphertext = ?";
    const first = this.#unsaved.get(ciphertext) ?? this.store.get<{ event: string }>(sql, ciphertext)?.event;
    if (first === undefined) this.#unsaved.set(ciphertext, event);
    return (first ?? event) === event;
  }

  /** Remembers what was admitted, in the current transaction. */
  save(): void {
    for (const entry of this.#unsaved) this.store.run("INSERT OR IGNORE INTO crypto_seen VALUES (?, ?)", ...entry);
  }
}

function digest(data: string | Uint8Array): string {
  return createHash("sha256").update(data).digest("base64url").slice(0, 16);
}
