import type { Media, MessageEvent, Mx } from "keymoji";
import { confirmation, filters, html, loader, pagedList, UsageError, utils } from "keymoji";
import parseDuration from "parse-duration";
import * as z from "zod";
import { checkTemplate, compileTrigger, type Found, fill, RuleError, splitRule, type Trigger } from "./rules.ts";

export const Meta = {
  name: "Autoreply",
  description: "Answers or reacts to words and patterns, by each room's own rules",
  version: "1.0.0",
  tags: ["rooms", "text"],
  dependencies: ["re2js@^2.10", "mustache@^4.2", "parse-duration@^2.1"],
};

interface Rule {
  number: number;
  kind: "reply" | "react";
  trigger: string;
  /** Templates or reactions, of which one is picked at random. */
  choices: string[];
  media?: Media | undefined;
  /** Seconds. Without it, the room's setting holds. */
  cooldown?: number | undefined;
}

/** `made` only grows, so that a number never comes to mean another rule. */
interface Rulebook {
  made: number;
  rules: Rule[];
}

const MOST_RULES = 100;
const MOST_REACTIONS = 3;
const LONGEST_REACTION = 32;
const LONGEST_SHOWN = 80;
const SENDER_SLOTS = ["name", "user"];
const admins = { allowedFor: "room_admins" };
const bookKey = async (roomId: string): Promise<string> => `rules:${await utils.roomKey(roomId)}`;

export class AutoreplyModule extends loader.Module {
  strings = {
    rule: "{trigger} → {action}",
    reacts: "reacts {choices}",
    numbered: "<b>{number}.</b> {rule}{pause}",
    pause: " (cooldown {seconds} s)",
    added: "Added rule {number}: {rule}",
    removed: "Removed rule {number}: {rule}",
    which: "Which rule should go?",
    sure: "Remove {rule}?",
    none: "This room has no rules.",
    noMatch: "No rule matches that.",
    noRule: "There is no rule {number} here.",
    tooMany: "A room may have {most} rules. Remove one first.",
    noTrigger: "Put the words or the /pattern/ first, as in: hello, hi => Hello!",
    noAction: "Put => after the words, and then the answer or the reaction.",
    longTrigger: "The words or the pattern may have {detail} characters.",
    longReaction: "A reaction may have {most} characters.",
    badFlag: "There is no flag “{detail}”. The flags are i, m and s.",
    badPattern: "That is no valid pattern: {detail}",
    badTemplate: "That is no valid template: {detail}",
    unknownSlot: "This rule has no value “{detail}”. It has: {names}.",
    badDuration: "Give a time with its unit, such as 30s, 10m or 2h; or 0, or default.",
  };

  config = loader.config({
    cooldown: { schema: z.int().min(0), default: 60, description: "Seconds for which a rule rests after it has fired" },
  });

  /** Only a cache: compiling a pattern takes far longer than matching it. */
  private triggers = new Map<string, Trigger>();

  removal = confirmation("removal", {
    title: (rule: Rule) => this.t("sure", { rule: this.summary(rule) }),
    destructive: true,
    confirm: async (ctx) => ctx.close(await this.drop(ctx.roomId, ctx.params.number)),
  });

  picker = pagedList("picker", {
    title: () => this.t("which"),
    source: (roomId: string) => this.rulesOf(roomId),
    id: (rule) => rule.number,
    item: (rule) => this.summary(rule),
    select: (ctx, rule) => ctx.open(this.removal, rule),
  });

  @loader.watcher(filters.command("autoreply").not())
  async overheard(_mx: Mx, event: MessageEvent) {
    if (event.content.msgtype !== "m.text" && event.content.msgtype !== "m.emote") return;
    for (const { rule, found } of await this.matches(event.roomId, event.body)) {
      const ttl = rule.cooldown ?? this.config.get("cooldown");
      const resting = `resting:${event.roomId}:${rule.number}`;
      if (ttl > 0 && !(await this.db.compareAndSet(resting, undefined, true, { ttl }))) continue;
      const choice = rule.choices[Math.floor(Math.random() * rule.choices.length)] ?? "";
      if (rule.kind === "react") await event.react(choice);
      else {
        const text = fill(choice, { name: await utils.displayName(event.sender), user: event.sender, ...found });
        if (text.trim() || rule.media) await event.reply(await utils.markdown(text), { media: rule.media });
      }
    }
  }

  @loader.command({
    name: "autoreply add",
    help: "Answer words or a pattern: autoreply add hello, hi => Hello, {{name}}!",
    usage: "<words or /pattern/> => <answer>",
    ...admins,
  })
  async add(_mx: Mx, event: MessageEvent) {
    return this.create(event, "reply", mediaIn(event) ?? mediaIn(await utils.repliedTo(event)));
  }

  @loader.command({
    name: "autoreply react",
    help: "React to words or a pattern: autoreply react pizza => 🍕",
    usage: "<words or /pattern/> => <emoji>",
    ...admins,
  })
  react(_mx: Mx, event: MessageEvent) {
    return this.create(event, "react");
  }

  @loader.command({ name: "autoreply list", help: "Show this room's rules", allowedFor: "everyone" })
  async list(_mx: Mx, event: MessageEvent) {
    const rules = await this.rulesOf(event.roomId);
    return rules.length > 0 ? html.join(rules.map((rule) => this.line(rule))) : this.t("none");
  }

  @loader.command({ name: "autoreply test", help: "Show which rules a text sets off", usage: "<text>", ...admins })
  async test(_mx: Mx, event: MessageEvent) {
    const matches = await this.matches(event.roomId, event.args);
    return matches.length > 0 ? html.join(matches.map(({ rule }) => this.line(rule))) : this.t("noMatch");
  }

  @loader.command({
    name: "autoreply remove",
    help: "Remove a rule by its number, or from a menu",
    args: z.object({ number: z.int().optional() }),
    ...admins,
  })
  async remove(_mx: Mx, event: MessageEvent, { number }: { number?: number }) {
    if (number !== undefined) return this.drop(event.roomId, number);
    if ((await this.rulesOf(event.roomId)).length === 0) return this.t("none");
    await this.picker.open(event, event.roomId);
    return undefined;
  }

  @loader.command({
    name: "autoreply cooldown",
    help: "Set how long a rule rests after it has fired: autoreply cooldown 2 10m",
    args: z.object({ number: z.int(), time: z.string() }),
    ...admins,
  })
  async cooldown(_mx: Mx, { roomId }: MessageEvent, { number, time }: { number: number; time: string }) {
    // The package takes a bare number for milliseconds, which nobody means here.
    const seconds = time === "default" ? undefined : /^0$|^\d.*[a-z]$/i.test(time) ? parseDuration(time, "s") : null;
    if (seconds === null) throw new UsageError(this.tPlain("badDuration"));
    const changed = { ...(await this.ruleOf(roomId, number)), cooldown: seconds };
    await this.change(roomId, (book) => ({
      ...book,
      rules: book.rules.map((rule) => (rule.number === number ? changed : rule)),
    }));
    await this.db.delete(`resting:${roomId}:${number}`);
    return this.line(changed);
  }

  private async create({ roomId, args }: MessageEvent, kind: Rule["kind"], media?: Media) {
    const { trigger, choices } = splitRule(args);
    const names = [...SENDER_SLOTS];
    try {
      names.push(...this.compiled(trigger).names);
      if (kind === "reply") for (const choice of choices) checkTemplate(choice, names);
    } catch (error) {
      if (!(error instanceof RuleError)) throw error;
      throw new UsageError(this.tPlain(error.reason, { detail: error.detail, names: names.join(", ") }));
    }
    if (choices.length === 0 && !media) throw new UsageError(this.tPlain("noAction"));
    if (kind === "react" && choices.some((key) => key.length > LONGEST_REACTION))
      throw new UsageError(this.tPlain("longReaction", { most: LONGEST_REACTION }));
    const rule = { kind, trigger, choices, media };
    const { made: number } = await this.change(roomId, ({ made, rules }) => {
      if (rules.length >= MOST_RULES) throw new UsageError(this.tPlain("tooMany", { most: MOST_RULES }));
      return { made: made + 1, rules: [...rules, { ...rule, number: made + 1 }] };
    });
    return this.t("added", { number, rule: this.summary({ ...rule, number }) });
  }

  private async drop(roomId: string, number: number) {
    const rule = await this.ruleOf(roomId, number);
    await this.change(roomId, (book) => ({ ...book, rules: book.rules.filter((each) => each.number !== number) }));
    return this.t("removed", { number, rule: this.summary(rule) });
  }

  /** The first answering rule that matches, and the first few reacting ones. */
  private async matches(roomId: string, text: string): Promise<{ rule: Rule; found: Found }[]> {
    const left = { reply: 1, react: MOST_REACTIONS };
    return (await this.rulesOf(roomId)).flatMap((rule) => {
      const found = left[rule.kind] > 0 && this.compiled(rule.trigger).find(text);
      if (found) left[rule.kind]--;
      return found ? { rule, found } : [];
    });
  }

  private compiled(source: string): Trigger {
    const trigger = this.triggers.get(source) ?? compileTrigger(source);
    if (this.triggers.size >= 10 * MOST_RULES) this.triggers.clear();
    this.triggers.set(source, trigger);
    return trigger;
  }

  private async rulesOf(roomId: string): Promise<Rule[]> {
    return (await this.db.get<Rulebook>(await bookKey(roomId)))?.rules ?? [];
  }

  private async ruleOf(roomId: string, number: number): Promise<Rule> {
    const rule = (await this.rulesOf(roomId)).find((each) => each.number === number);
    if (!rule) throw new UsageError(this.tPlain("noRule", { number }));
    return rule;
  }

  private async change(roomId: string, edit: (book: Rulebook) => Rulebook): Promise<Rulebook> {
    return this.db.update<Rulebook>(await bookKey(roomId), (book = { made: 0, rules: [] }) => edit(book));
  }

  private summary({ kind, trigger, choices, media }: Rule) {
    const all = [...`${media ? "📎 " : ""}${choices.join(" || ")}`.replace(/\s+/g, " ")];
    const shown = all.slice(0, LONGEST_SHOWN).join("") + (all.length > LONGEST_SHOWN ? "…" : "");
    const action = kind === "react" ? this.t("reacts", { choices: shown }) : shown;
    return this.t("rule", { trigger: html`<code>${trigger}</code>`, action });
  }

  private line(rule: Rule) {
    const pause = rule.cooldown === undefined ? "" : this.t("pause", { seconds: rule.cooldown });
    return this.t("numbered", { number: rule.number, rule: this.summary(rule), pause });
  }
}

const attachment = z.object({
  msgtype: z.string().default("m.sticker"),
  url: z.string().startsWith("mxc://").optional(),
  file: z.custom<Media["file"]>().optional(),
  body: z.string(),
  filename: z.string().optional(),
  info: z.object({ mimetype: z.string(), w: z.int(), h: z.int() }).partial().catch({}),
});

/** A message's picture, sticker or file, in the form in which it is sent again with no new upload. */
function mediaIn(message: MessageEvent | undefined): Media | undefined {
  const { msgtype, url, file, body, filename, info } = attachment.safeParse(message?.content).data ?? {};
  if (!url && !file) return undefined;
  const described = { type: msgtype?.slice(2), name: filename ?? body, mimeType: info?.mimetype };
  return { ...described, ...(file ? { file } : { url }), width: info?.w, height: info?.h } as Media;
}
