import type { MessageEvent, Mx, Timer } from "keymoji";
import { html, loader, utils } from "keymoji";
import * as z from "zod";
import { config, entry, MOST_WORDS } from "./config.ts";
import { compile, entriesIn, hasWord, WordError, withMessage } from "./matching.ts";
import { isSilent, keyOf, Part, pill, refusalText, SET_UP } from "./part.ts";
import type { Sanctions } from "./sanctions.ts";
import { MINUTE } from "./span.ts";

const MODERATOR = 50;
const floodArgs = z.object({ messages: z.int().min(2).max(100), seconds: z.int().min(1).max(600).optional() });

type Catch = { kind: "word" | "flood"; id: string };

/** The word and flood filters. */
export class Filters extends Part {
  constructor(private readonly sanctions: Sanctions) {
    super();
  }

  @loader.command({ ...SET_UP, name: "filter show", help: "Show this room's filters" })
  showFilters() {
    const words = config.get("words");
    const list = words.length > 0 ? this.t("wordList", { words: words.join(", ") }) : this.t("off");
    const [count, seconds] = [config.get("floodMessages"), config.get("floodSeconds")];
    const minutes = config.get("floodMinutes");
    const rule = count === 0 ? "off" : minutes > 0 ? "floodRule" : "floodRuleNoMute";
    return this.t("filters", { words: list, flood: this.t(rule, { count, seconds, minutes }) });
  }

  @loader.command({
    ...SET_UP,
    name: "filter add",
    help: "Filter a word, a phrase or a /pattern/",
    usage: "<word>",
    args: entry,
  })
  async addWord(mx: Mx, { roomId, sender: by }: MessageEvent, typed: string) {
    await this.authorize(mx, "redact", { roomId, by });
    try {
      for (const word of entriesIn(typed)) compile(word);
    } catch (error) {
      if (!(error instanceof WordError)) throw error;
      return this.t("badWord", { why: this.t(`word:${error.reason}`, { detail: error.message }) });
    }
    const words = [...new Set([...config.get("words"), ...entriesIn(typed)])];
    if (words.length > MOST_WORDS) return this.t("tooManyWords", { most: MOST_WORDS });
    await config.set("words", words, { roomId });
    return this.t("wordAdded");
  }

  @loader.command({ ...SET_UP, name: "filter remove", help: "Stop filtering a word", usage: "<word>", args: entry })
  async removeWord(_mx: Mx, { roomId }: MessageEvent, typed: string) {
    const words = config.get("words");
    const unwanted = [typed, ...entriesIn(typed)].map((word) => word.toLowerCase());
    const others = words.filter((word) => !unwanted.includes(word.toLowerCase()));
    if (others.length === words.length) return this.t("noSuchWord");
    await config.set("words", others, { roomId });
    return this.t("wordRemoved");
  }

  @loader.command({
    ...SET_UP,
    name: "filter flood",
    help: "Limit how fast one may write: filter flood 8 10",
    args: floodArgs,
  })
  async limitFloods(mx: Mx, { roomId, sender: by }: MessageEvent, { messages, seconds }: z.output<typeof floodArgs>) {
    await this.authorize(mx, "redact", { roomId, by });
    const why = await this.authorize(mx, "mute", { roomId, by }).catch(refusalText);
    await config.set("floodMessages", messages, { roomId });
    if (seconds) await config.set("floodSeconds", seconds, { roomId });
    if (why) await config.set("floodMinutes", 0, { roomId });
    else if (config.get("floodMinutes") === 0) await config.set("floodMinutes", undefined, { roomId });
    return why ? this.t("floodWithoutMute", { rule: this.showFilters(), why }) : this.showFilters();
  }

  @loader.command({ ...SET_UP, name: "filter flood off", help: "Stop limiting floods" })
  async allowFloods(_mx: Mx, { roomId }: MessageEvent) {
    await config.set("floodMessages", 0, { roomId });
    return this.showFilters();
  }

  @loader.intercept()
  async screen(mx: Mx, event: MessageEvent) {
    const { id, roomId, sender, content } = event;
    const kind = (await this.isFlood(event)) ? "flood" : hasWord(config.get("words"), content) && "word";
    if (!kind || (await utils.powerLevel(roomId, sender)) >= MODERATOR) return false;
    if ((await utils.checkPower(roomId, mx.userId, "redact", sender)).isProtected) return false;
    // Removing it can wait for the rate limit far longer than an interceptor may take to decide.
    await utils.setTimer(this.enforce, { after: 0, data: { kind, id } });
    return true;
  }

  private async isFlood({ roomId, sender: userId, timestamp, edited, content }: MessageEvent): Promise<boolean> {
    const [most, seconds] = [config.get("floodMessages"), config.get("floodSeconds")];
    if (most === 0 || edited || "m.new_content" in content) return false;
    // By when they were sent: after downtime, or from a slow server, an hour's messages arrive at once.
    const add = (times: number[] = []): number[] => withMessage(times, timestamp, most, seconds * 1000);
    return (await this.db.update(await keyOf("recent", { roomId, userId }), add, { ttl: seconds + 60 })).length > most;
  }

  @loader.timer()
  async enforce(mx: Mx, { roomId, sender: userId, data: { kind, id } }: Timer<Catch>) {
    const given = { roomId, userId, by: mx.userId, reason: this.tPlain(`reason:${kind}`) };
    const isFirst = await this.db.compareAndSet(await keyOf(`told ${kind}`, given), undefined, true, { ttl: "1m" });
    const [user, minutes] = [await pill(userId), config.get("floodMinutes")];
    let notice = this.t(`caught:${kind}`, { user });
    // One who is silent already has a moderator's mute, which this one's timer would end.
    if (isFirst && kind === "flood" && minutes > 0 && !(await isSilent(given)))
      notice = html`${notice}\n${await this.sanctions.impose(mx, "mute", given, minutes * MINUTE).catch(refusalText)}`;
    const why = await this.authorize(mx, "redact", given).catch(refusalText);
    if (!why) await utils.redact(roomId, id, given.reason);
    if (isFirst) await utils.answer(mx, why ? this.t("uncaught", { user, why }) : notice, { roomId });
  }
}
