import type { Clock } from "../../base/clock.ts";
import type { Page } from "../../base/page.ts";
import type { Quota } from "../../db/quota.ts";
import type { Conversation } from "../../sdk/protocol.ts";
import { type Draft, under } from "../storage/draft.ts";
import type { KeyRange } from "../storage/engines/engine.ts";
import type { StepRef, Storage } from "../storage/storage.ts";
import { asAt, type Dialog, isSame, UserDialogs } from "./user-dialogs.ts";

// A dialog's place is its room and user, either of which is empty for a wider scope. The dialog is stored in its
// module's storage space, keyed by place. The ACTIVE space maps each place to the module whose dialog is active there.
const ACTIVE = "/dialogs";
const DIALOG = "d:";

const placeOf = (roomId: string, userId: string): string => JSON.stringify([roomId, userId]);

/** The places whose dialogs apply to this user in this room, narrowest scope first. */
function placesOf({ roomId, sender }: Conversation): string[] {
  return [placeOf(roomId, sender), placeOf("", sender), placeOf(roomId, "")];
}

export interface DialogQuery {
  who: Conversation;
  /** The module whose finished dialogs are wanted too. */
  module?: string | undefined;
  act?: StepRef | undefined;
  /**
   * When the message being handled was sent. Timeouts are judged as of then, since the bot may have been down or busy
   * since.
   */
  sentAt?: number | undefined;
  /**
   * Whether the change counts against the module's quota. Ending a dialog never does, so that a module at its limit
   * cannot trap a user in one.
   */
  isCharged?: boolean;
}

/** Keeps dialog states, their data and their history in the storage engine. */
export class Dialogs {
  readonly #beingAnswered = new Set<Dialog>();

  constructor(
    private readonly storage: Storage,
    private readonly quota: Quota,
    private readonly clock: Clock,
  ) {}

  /** The dialog that takes this user's next message in this room, or one that they sent at `sentAt`. */
  active(who: Conversation, sentAt?: number): Promise<Dialog | undefined> {
    return this.surelyNone(who)
      ? Promise.resolve(undefined)
      : this.read({ who, sentAt }, (userDialogs) => userDialogs.active[0]);
  }

  /** Keeps the dialog from timing out while `handle` processes an answer that was sent in time. */
  async whileAnswering<T>(dialog: Dialog, handle: () => Promise<T>): Promise<T> {
    this.#beingAnswered.add(dialog);
    try {
      return await handle();
    } finally {
      this.#beingAnswered.delete(dialog);
    }
  }

  /** True when it is known, without waiting, that the user is in no dialog here. */
  surelyNone(who: Conversation): boolean {
    return this.storage.surelyLacks(ACTIVE, ACTIVE, placesOf(who));
  }

  read<T>(query: DialogQuery, look: (userDialogs: UserDialogs) => T): Promise<T> {
    return this.storage.read({ lock: ACTIVE, act: query.act }, async (draft) => look(await this.#load(draft, query)));
  }

  change(query: DialogQuery, change: (userDialogs: UserDialogs) => void): Promise<void> {
    const { module, act, isCharged } = query;
    return this.storage.write({ lock: ACTIVE, act, charged: isCharged ? module : undefined }, async (draft) => {
      const userDialogs = await this.#load(draft, query);
      const { active } = userDialogs;
      change(userDialogs);
      for (const dialog of userDialogs.changed) {
        if (isCharged && dialog.module === module) this.quota.encode(dialog.data);
        const place = placeOf(dialog.roomId, dialog.userId);
        const wasActive = active.some(
          (old) => old.module === dialog.module && placeOf(old.roomId, old.userId) === place,
        );
        save(draft, dialog);
        if (dialog.state !== null) draft.put(ACTIVE, place, dialog.module);
        else if (wasActive) draft.put(ACTIVE, place, undefined);
      }
    });
  }

  /** Active dialogs, in the order of their places. Finished ones are never read, however many there are. */
  page(module: string | undefined, after: string | undefined, limit: number): Promise<Page<Dialog>> {
    const range = under("[");
    if (after?.startsWith("[")) range.from = `${after}\0`;
    return this.storage.read({ lock: `${ACTIVE}//page` }, async (draft) => {
      const items: Dialog[] = [];
      let last = "";
      for await (const page of draft.pages(ACTIVE, range)) {
        for (const [place, holder] of page) {
          const dialog = (module ?? holder) === holder ? await this.#activeAt(draft, holder, place) : undefined;
          if (!dialog) continue;
          if (items.length === limit) return { items, next: last };
          items.push(dialog);
          last = place;
        }
      }
      return { items, next: null };
    });
  }

  /** Ends the module's dialog in exactly this place, and says whether there was one. */
  clear(module: string, roomId: string, userId: string): Promise<boolean> {
    const place = placeOf(roomId, userId);
    return this.storage.write({ lock: ACTIVE }, async (draft) => {
      const dialog = await this.#activeAt(draft, module, place);
      if (!dialog) return false;
      const userDialogs = new UserDialogs({ roomId, sender: userId }, [dialog], this.clock.now());
      userDialogs.end(module, "clear");
      for (const ended of userDialogs.changed) save(draft, ended);
      draft.put(ACTIVE, place, undefined);
      return true;
    });
  }

  /** Deletes the modules' dialogs: all of them, or those in one room. */
  async forget(modules: string[], roomId?: string): Promise<void> {
    const range = under(roomId === undefined ? DIALOG : `${DIALOG}[${JSON.stringify(roomId)},`);
    for (const module of modules) {
      await this.#eachPage(module, range, async (draft, keys) => {
        const places = keys.map((key) => key.slice(DIALOG.length));
        const holders = await draft.watch(ACTIVE, places);
        for (const key of keys) draft.put(module, key, undefined);
        for (const [at, place] of places.entries()) if (holders[at] === module) draft.put(ACTIVE, place, undefined);
      });
    }
  }

  /**
   * Frees the data of dialogs that timed out before `before`. Reads check the timeout themselves, so this only saves
   * space.
   */
  async sweep(modules: string[], before: number): Promise<void> {
    for (const module of modules) {
      await this.#eachPage(module, under(DIALOG), async (draft, keys) => {
        const places = keys.map((key) => key.slice(DIALOG.length));
        for (const stored of await watch(draft, module, places)) {
          const dialog = this.#judged(stored, before);
          if (dialog === stored) continue;
          save(draft, dialog);
          const place = placeOf(dialog.roomId, dialog.userId);
          if ((await draft.watch(ACTIVE, [place]))[0] === module) draft.put(ACTIVE, place, undefined);
        }
      });
    }
  }

  #eachPage(module: string, range: KeyRange, change: (draft: Draft, keys: string[]) => Promise<void>): Promise<void> {
    return this.storage.read({ lock: `${ACTIVE}/${module}` }, async (reading) => {
      for await (const page of reading.pages(module, range)) {
        const keys = page.map(([key]) => key);
        await this.storage.write({ lock: ACTIVE }, (draft) => change(draft, keys));
      }
    });
  }

  async #activeAt(draft: Draft, module: string, place: string): Promise<Dialog | undefined> {
    const stored = await watch(draft, module, [place]);
    return stored.find((dialog) => this.#judged(dialog).state !== null);
  }

  async #load(draft: Draft, { who, module, sentAt }: DialogQuery): Promise<UserDialogs> {
    const places = placesOf(who);
    const holders = await draft.watch(ACTIVE, places);
    const stored = module === undefined ? [] : await watch(draft, module, places);
    for (const [at, place] of places.entries()) {
      const holder = holders[at];
      if (holder !== undefined && holder !== module) stored.push(...(await watch(draft, holder, [place])));
    }
    const breadth = (dialog: Dialog): number => places.indexOf(placeOf(dialog.roomId, dialog.userId));
    stored.sort((a, b) => breadth(a) - breadth(b));
    const judged = stored.map((dialog) => (sentAt === undefined ? this.#judged(dialog) : asAt(dialog, sentAt)));
    return new UserDialogs(who, judged, this.clock.now());
  }

  #judged(dialog: Dialog, moment = this.clock.now()): Dialog {
    const judged = asAt(dialog, moment);
    const isHeld = (held: Dialog): boolean => isSame(held, dialog) && held.expiresAt === dialog.expiresAt;
    return judged !== dialog && [...this.#beingAnswered].some(isHeld) ? dialog : judged;
  }
}

async function watch(draft: Draft, module: string, places: string[]): Promise<Dialog[]> {
  const keys = places.map((place) => DIALOG + place);
  const texts = await draft.watch(module, keys);
  return places.flatMap((place, at): Dialog[] => {
    const text = texts[at];
    if (text === undefined) return [];
    const [roomId, userId] = JSON.parse(place) as [string, string];
    return [{ ...(JSON.parse(text) as Dialog), roomId, userId, module }];
  });
}

function save(draft: Draft, { module, roomId, userId, ...rest }: Dialog): void {
  draft.put(module, DIALOG + placeOf(roomId, userId), JSON.stringify(rest));
}
