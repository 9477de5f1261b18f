import { type Join, type Leave, loader, type MessageEvent, type Mx, utils } from "keymoji";
import * as z from "zod";
import { Gate, hasRole } from "./gate.ts";
import { Greetings } from "./greetings.ts";
import { Offers } from "./offers.ts";
import { config, GATHER_MS, minutes, Part, SET_UP, text } from "./part.ts";

export const Meta = {
  name: "Welcome",
  description: "Greets newcomers, has them accept rules or pass a gate, and offers rooms",
  version: "1.0.0",
  tags: ["rooms", "community"],
  permissions: ["moderate", "invite", "read:rooms", "send:any-room"],
};

const TEXT = { ...SET_UP, usage: "<text or off>", args: text.min(1, "give a text, or off") };
const typedMinutes = z
  .string()
  .regex(/^\d+ ?(m|mins?|minutes?)?$/i, "give a number of minutes")
  .transform((typed) => Number.parseInt(typed, 10));
const gateArgs = z.object({ kind: z.enum(["rules", "emoji", "off"]), minutes: typedMinutes.pipe(minutes).optional() });
const unlessOff = (typed: string): string => (typed.toLowerCase() === "off" ? "" : typed);

export class WelcomeModule extends Part {
  config = config;
  greetings = new Greetings();
  gate = new Gate(this.greetings);
  offers = new Offers(this.gate);

  @loader.onJoin()
  async joined(mx: Mx, { roomId }: MessageEvent, { userId }: Join) {
    const hasGate = config.get("gate") !== "off";
    const member = { roomId, userId };
    if (!(hasGate || config.get("greeting") || config.get("rules")) || (await this.greetings.isKnown(member))) return;
    if (!hasGate || (await hasRole(member)) || (await utils.checkPower(roomId, mx.userId, "kick", userId)).isProtected)
      return this.greetings.add(member, GATHER_MS);
    // Passing the gate would end a mute that they had before they left.
    const { level, needed } = await utils.checkPower(roomId, userId, "speak");
    if (level >= needed) await this.gate.hold(mx, member);
  }

  @loader.onLeave()
  async left(mx: Mx, { roomId }: MessageEvent, { userId, how }: Leave) {
    await this.greetings.remove({ roomId, userId }, { forgets: how !== "left" });
    await this.gate.release(mx, { roomId, userId });
  }

  @loader.command({ name: "welcome show", help: "Show this room's greeting, rules and gate", allowedFor: "everyone" })
  async show(_mx: Mx, { roomId }: MessageEvent) {
    const [rules, offers] = [config.get("rules"), await this.offers.list(roomId)];
    return this.t("summary", {
      greeting: config.get("greeting") || this.t("none"),
      rules: rules ? await utils.markdown(rules) : this.t("none"),
      gate: this.t(`gate:${config.get("gate")}`, { minutes: config.get("minutes") }),
      rooms: offers.map(({ name }) => name).join(", ") || this.t("none"),
    });
  }

  @loader.command({ ...TEXT, name: "welcome greet", help: "Set the greeting: welcome greet Hello, {user}!" })
  async setGreeting(_mx: Mx, { roomId }: MessageEvent, typed: string) {
    const [slot] = /\{\{\w+\}\}|\{(?!(?:user|room)\})\w+\}/.exec(typed) ?? [];
    if (slot) return this.t("unknownSlot", { slot, user: "{user}", room: "{room}" });
    await config.set("greeting", unlessOff(typed), { roomId });
    return this.t(unlessOff(typed) ? "greetingSet" : "greetingOff");
  }

  @loader.command({ ...TEXT, name: "welcome rules", help: "Set the rules that newcomers are shown" })
  async setRules(_mx: Mx, { roomId }: MessageEvent, typed: string) {
    if (!unlessOff(typed) && config.get("gate") === "rules") return this.t("rulesInUse");
    await config.set("rules", unlessOff(typed), { roomId });
    return this.t(unlessOff(typed) ? "rulesSet" : "rulesOff");
  }

  @loader.command({
    ...SET_UP,
    name: "welcome gate",
    help: "Have newcomers tap before they write: welcome gate emoji 10",
    usage: "<rules, emoji or off> [minutes]",
    args: gateArgs,
  })
  async setGate(
    mx: Mx,
    { roomId, sender }: MessageEvent,
    { kind, minutes = config.get("minutes") }: z.output<typeof gateArgs>,
  ) {
    if (kind === "off") {
      await config.set("gate", kind, { roomId });
      await this.gate.releaseAll(roomId);
      return this.t("gateOff");
    }
    if (kind === "rules" && !config.get("rules")) return this.t("rulesFirst", { command: `${mx.prefix}welcome rules` });
    const both = [sender, mx.userId];
    const why = (await this.lack(mx, "kick", roomId, both)) ?? (await this.lack(mx, "redact", roomId, both));
    if (why) return why;
    const powers = await Promise.all(both.map((userId) => utils.checkPower(roomId, userId, "mute")));
    const mutes = powers.every(({ isAllowed }) => isAllowed);
    await config.set("mute", mutes, { roomId });
    await config.set("minutes", minutes, { roomId });
    await config.set("gate", kind, { roomId });
    return this.t("gateSet", {
      gate: this.t(`gate:${kind}`, { minutes }),
      meanwhile: this.t(mutes ? "areMuted" : "areDeleted"),
    });
  }
}
