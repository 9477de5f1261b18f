import type { MessageEvent, Mx, Text } from "keymoji";
import { loader, UsageError } from "keymoji";
import { admin, type Rule } from "keymoji/admin";
import { preference } from "./preferences.ts";
import { rooms } from "./rooms.ts";
import { strings } from "./strings.ts";
import { lines, people, Wording } from "./wording.ts";
import { type Arguments, isRoom, isUserId, readArguments, takeOptions, withSubcommandJoined } from "./words.ts";

const OWNER = { allowedFor: "owner", tags: ["admin"] };
const RULE_USAGE = "<user, role or room> <command, module or tag> [here] [time]";
const EVERYONE = { allowedFor: "everyone" };
const PAGE_SIZE = 30;

@loader.tds
export class AccessModule extends loader.Module {
  strings = strings;

  @loader.command({ ...OWNER, help: "Choose who may run all but the owners' commands", usage: "add|rm|list [users]" })
  async sudo(mx: Mx, event: MessageEvent): Promise<Text> {
    const { words, mentioned } = readArguments(event, mx.userId);
    const [verb, ...users] = words;
    return this.membership(event, verb, "sudo", { words: users, mentioned });
  }

  @loader.command({ ...OWNER, help: "Put users in roles of your own", usage: "add|rm|list [role] [users]" })
  async role(mx: Mx, event: MessageEvent): Promise<Text> {
    const { words, mentioned } = readArguments(event, mx.userId);
    const [verb, role, ...users] = words;
    if (role?.toLowerCase() === "sudo") throw this.mistake("sudoReserved", { prefix: mx.prefix });
    return this.membership(event, verb, role?.toLowerCase(), { words: users, mentioned });
  }

  @loader.command({ ...OWNER, help: "Let someone use something", usage: RULE_USAGE })
  async allow(mx: Mx, event: MessageEvent): Promise<Text> {
    return this.addRule(mx, event, "allow");
  }

  @loader.command({ ...OWNER, help: "Keep someone from using something", usage: RULE_USAGE })
  async deny(mx: Mx, event: MessageEvent): Promise<Text> {
    return this.addRule(mx, event, "deny");
  }

  @loader.command({ ...OWNER, help: "List the allows and denies, or remove some", usage: "[page] | rm <numbers>" })
  async rules(mx: Mx, event: MessageEvent): Promise<Text> {
    const wording = this.wording(mx, event);
    const [first = "", ...numbers] = event.args.toLowerCase().split(/[\s,]+/);
    if (first === "rm") {
      if (numbers.length === 0 || !numbers.every((number) => /^\d{1,15}$/.test(number)))
        throw this.mistake("needsNumbers", { prefix: mx.prefix });
      const removed = await admin("rules.remove", { ids: numbers.map(Number) });
      return lines(removed.map((rule) => this.t("ruleRemoved", { rule: wording.rule(rule) })));
    }
    if (!/^(?:list|\d*)$/.test(first)) throw new UsageError("");
    const all = await admin("rules.list", {});
    if (all.length === 0) return this.t("noRules");
    const pages = Math.ceil(all.length / PAGE_SIZE);
    const page = Math.min(Number(first) || 1, pages);
    return lines([
      ...all.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE).map((rule) => wording.rule(rule)),
      pages > 1 && this.t("page", { page, pages, prefix: mx.prefix }),
    ]);
  }

  @loader.command({ help: "Explain why someone may or may not", usage: "[user] [command, module or tag] [room]" })
  async access(mx: Mx, event: MessageEvent): Promise<Text> {
    const given = readArguments(event, mx.userId);
    const { room = "here", ...rest } = takeOptions(given.words, mx.prefix);
    const words = withSubcommandJoined({ ...given, ...rest }, mx.prefix);
    const isOnlyUser = isUserId(words.at(-1) ?? "") || (words.length === 1 && given.mentioned.length > 0);
    const target = isOnlyUser ? undefined : words.pop();
    const isOwn = words.length === 0 && event.replyToId === undefined;
    const userId = isOwn ? event.sender : await this.oneUser(event, { ...given, words });
    const roomId = roomIdOf(room, event);
    const explanation = await admin("access.explain", { userId, roomId, target: target && targetOf(target, mx) });
    return this.wording(mx, event).explanation(userId, roomId, explanation);
  }

  @loader.command({ help: "Show or change this room's prefix", usage: "[new prefix | reset]" })
  async prefix(_mx: Mx, { args, roomId }: MessageEvent): Promise<Text> {
    const wanted = args.replace(/^set\s+/i, "");
    if (/\s|^set$/i.test(wanted)) throw this.mistake("needsPrefix");
    const options = /^(?:show)?$/i.test(args)
      ? await admin("rooms.options", { roomId })
      : await admin("rooms.setPrefix", { roomId, prefix: /^reset$/i.test(args) ? null : wanted });
    const { prefix, defaultPrefix } = options;
    return lines([this.t("prefix", { prefix }), prefix !== defaultPrefix && this.t("wayBack", { defaultPrefix })]);
  }

  @loader.command({ ...OWNER, help: "Choose whether this room is told of refusals", usage: "[silent | explained]" })
  async refusals(_mx: Mx, { args, roomId }: MessageEvent): Promise<Text> {
    const refusals = args.toLowerCase();
    if (refusals === "") return this.t((await admin("rooms.options", { roomId })).refusals);
    if (refusals !== "silent" && refusals !== "explained") throw this.mistake("needsMode");
    return this.t((await admin("rooms.setRefusals", { roomId, refusals })).refusals);
  }

  @loader.command({
    ...EVERYONE,
    help: "Show or change your language, this room's, or the bot's",
    usage: "[room | bot] [tag | reset]",
  })
  async lang(mx: Mx, { args }: MessageEvent): Promise<Text> {
    return preference("language", args, mx, (key, values) => this.t(key, values));
  }

  @loader.command({
    ...EVERYONE,
    help: "Show or change your time zone, this room's, or the bot's",
    usage: "[room | bot] [zone | reset]",
  })
  async timezone(mx: Mx, { args }: MessageEvent): Promise<Text> {
    return preference("timeZone", args, mx, (key, values) => this.t(key, values));
  }

  @loader.command({
    ...OWNER,
    help: "List the bot's rooms and invitations, or join or leave one",
    usage: "[join|leave <room>]",
  })
  async rooms(mx: Mx, event: MessageEvent): Promise<Text | undefined> {
    return rooms(mx, event, (key, values) => this.t(key, values));
  }

  private async membership(
    event: MessageEvent,
    typedVerb: string | undefined,
    role: string | undefined,
    given: Arguments,
  ): Promise<Text> {
    const verb = typedVerb?.toLowerCase() ?? "list";
    if (verb === "list") return this.members(role);
    if (verb !== "add" && verb !== "rm") throw this.mistake("needsVerb");
    if (role === undefined) throw this.mistake("needsRole");
    const userIds = await this.users(event, given);
    const changed = await admin(verb === "add" ? "roles.add" : "roles.remove", { role, userIds });
    const same = userIds.filter((id) => !changed.includes(id));
    return lines([
      changed.length > 0 && this.t(verb === "add" ? "added" : "removed", { role, users: people(changed) }),
      same.length > 0 && this.t(verb === "add" ? "alreadyIn" : "notIn", { role, users: people(same) }),
    ]);
  }

  private async members(wanted: string | undefined): Promise<Text> {
    const roles = (await admin("roles.list", {})).filter(({ role }) => role === (wanted ?? role));
    if (roles.length === 0) return this.t(wanted === undefined ? "noRoles" : "noMembers", { role: wanted });
    return lines(roles.map(({ role, userIds }) => this.t("members", { role, users: people(userIds) })));
  }

  private async addRule(mx: Mx, event: MessageEvent, effect: Rule["effect"]): Promise<Text> {
    const { words: all, mentioned } = readArguments(event, mx.userId);
    const { room, duration, ...rest } = takeOptions(all, mx.prefix);
    const words = withSubcommandJoined({ ...rest, mentioned }, mx.prefix);
    const target = words.pop();
    if (target === undefined || isUserId(target)) throw this.mistake("needsTarget");
    const group = words.length === 1 && mentioned.length === 0 ? words[0] : undefined;
    const isForRoom = group !== undefined && room === undefined && isRoom(group);
    const who = isForRoom ? "everyone" : (group ?? (await this.oneUser(event, { words, mentioned })));
    const where = isForRoom ? group : room;
    const roomId = where && roomIdOf(where, event);
    const outcome = await admin("rules.add", { effect, who, roomId, target: targetOf(target, mx), duration });
    return this.wording(mx, event).outcome(outcome);
  }

  private async users({ roomId, replyToId }: MessageEvent, { words, mentioned }: Arguments): Promise<string[]> {
    if (words.length === 0 && replyToId !== undefined)
      return [await admin("rooms.senderOf", { roomId, eventId: replyToId })];
    if (words.length === 0 || (mentioned.length === 0 && !words.every(isUserId))) throw this.mistake("needsUser");
    // A display name can be made to look like somebody else's id, so a typed id that is not among the message's
    // mentions is refused.
    const typed = mentioned.length > 0 && words.find((word) => isUserId(word) && !mentioned.includes(word));
    if (typed) throw this.mistake("unclearUser", { typed, mentioned: mentioned.join(", ") });
    return [...new Set(words.every(isUserId) ? words : mentioned)];
  }

  private async oneUser(event: MessageEvent, given: Arguments): Promise<string> {
    const [user, ...others] = await this.users(event, given);
    if (user === undefined || others.length > 0) throw this.mistake("needsUser");
    return user;
  }

  private wording({ prefix }: Mx, { roomId }: MessageEvent): Wording {
    return new Wording((key, values) => this.t(key, values), roomId, prefix);
  }

  private mistake(key: keyof typeof strings, values: Record<string, string> = {}): UsageError {
    return new UsageError(this.tPlain(key, values));
  }
}

function roomIdOf(room: string, { roomId }: MessageEvent): string {
  return room.toLowerCase() === "here" ? roomId : room;
}

/** Reads a rule's target: a word that starts with the command prefix names a command, and one with # names a tag. */
function targetOf(word: string, { prefix }: Mx): string {
  if (word.startsWith(prefix) && /^\W/.test(prefix)) return `command:${word.slice(prefix.length)}`;
  return word.replace(/^#/, "tag:");
}
