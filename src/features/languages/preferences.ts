import type { Store } from "../../db/store.ts";
import { DEFAULT_LOCALE } from "../../sdk/i18n/locale.ts";
import type { Preference, PreferenceName, PreferenceScope } from "../../sdk/operations/languages.ts";

/** A user in a room. Cron and lifecycle hooks have neither. */
export interface Reader {
  userId?: string | undefined;
  roomId?: string | undefined;
}

type Row = Record<PreferenceName, string | null>;

const COLUMNS = { language: "language", timeZone: "time_zone" } as const;

function holdersOf({ userId, roomId }: Reader): Record<PreferenceScope, string | null> {
  return { user: userId || null, room: roomId || null, bot: "" };
}

/** The language and time zone that users, rooms and the whole bot have been given. */
export class Preferences {
  constructor(private readonly store: Store) {}

  of(reader: Reader): Record<PreferenceName, Preference> {
    const holders = holdersOf(reader);
    const [ofUser, ofRoom, ofBot] = [this.#row(holders.user), this.#row(holders.room), this.#row(holders.bot)];
    const preference = (name: PreferenceName): Preference => {
      const user = ofUser?.[name] ?? null;
      const room = ofRoom?.[name] ?? null;
      const bot = ofBot?.[name] ?? null;
      return { user, room, bot, value: user ?? room ?? bot ?? DEFAULT_LOCALE[name] };
    };
    return { language: preference("language"), timeZone: preference("timeZone") };
  }

  set(reader: Reader, scope: PreferenceScope, name: PreferenceName, value: string | null): void {
    const [holder, column] = [holdersOf(reader)[scope], COLUMNS[name]];
    const sql = `INSERT INTO locales (holder, ${column}) VALUES (?, ?)
      ON CONFLICT DO UPDATE SET ${column} = excluded.${column}`;
    this.store.run(sql, holder, value);
    this.store.run("DELETE FROM locales WHERE holder = ? AND language IS NULL AND time_zone IS NULL", holder);
  }

  /** Copies a room's preferences to its successor after an upgrade, unless the successor has its own. */
  copyRoom(old: string, successor: string): void {
    const sql = "INSERT OR IGNORE INTO locales SELECT ?, language, time_zone FROM locales WHERE holder = ?";
    this.store.run(sql, successor, old);
  }

  #row(holder: string | null): Row | undefined {
    if (holder === null) return undefined;
    const sql = "SELECT language, time_zone AS timeZone FROM locales WHERE holder = ?";
    return this.store.remember("locale", holder, () => this.store.get<Row>(sql, holder));
  }
}
