// Which keyboards give way when their module's storage is full. Buttons are meant to work for ever, so none goes sooner.
import type { Store } from "../../db/store.ts";
import { AWAITED_MESSAGES } from "./table.ts";

/** A keyboard that was sent, changed or pressed within this time is in use, and stays. */
const IN_USE_MS = 60 * 60_000;
/** This share of a module's keyboards goes beyond what is needed, so that the next writes need not search again. */
const HEADROOM = 0.01;
const FIRST_PAGE = 100;

// As the triggers on the table count it.
const BYTES = "octet_length(spec) + octet_length(data) + octet_length(message)";
// These are known to be wanted still: one with a ttl that has not run out, and a workflow's card that offers transitions.
const IS_WANTED = `(spec ->> '$.ttl' > 0
  OR (json_array_length(spec, '$.rows[0]') > 0 AND message_id IN (SELECT message_id FROM workflow_cards)))`;

export interface Shortage {
  module: string;
  bytes: number;
  /** How many bytes of keyboards the module keeps in any case. */
  reserve: number;
}

interface Candidate {
  id: string;
  bytes: number;
}

/** The ids of the keyboards to end, least recently used first. None, if all that may go would not free enough. */
export function chooseEvictions(store: Store, { module, bytes, reserve }: Shortage, now: number): string[] {
  const sql = `SELECT total(${BYTES}) AS held FROM keyboards WHERE module = ?`;
  const held = store.get<{ held: number }>(sql, module)?.held ?? 0;
  if (held - reserve < bytes) return [];
  const chosen: string[] = [];
  let freed = 0;
  for (const isWanted of [false, true]) {
    const goal = isWanted ? bytes : Math.min(bytes + held * HEADROOM, held - reserve);
    for (const candidate of idleKeyboards(store, module, isWanted, now)) {
      if (freed >= goal) break;
      chosen.push(candidate.id);
      freed += candidate.bytes;
    }
    if (freed >= bytes) return chosen;
  }
  return [];
}

function* idleKeyboards(store: Store, module: string, isWanted: boolean, now: number): Generator<Candidate> {
  const sql = `SELECT id, ${BYTES} AS bytes FROM keyboards
    WHERE module = ? AND used_at < ? AND ${IS_WANTED} = ?
      AND message_id IS NOT NULL AND message_id NOT IN (${AWAITED_MESSAGES})
    ORDER BY used_at, rowid LIMIT +? OFFSET ?`;
  for (let [offset, limit] = [0, FIRST_PAGE]; ; [offset, limit] = [offset + limit, 2 * limit]) {
    const page = store.all<Candidate>(sql, module, now - IN_USE_MS, Number(isWanted), limit, offset);
    yield* page;
    if (page.length < limit) return;
  }
}
