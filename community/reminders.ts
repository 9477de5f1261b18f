import type { MessageEvent, Mx, Text, Timer } from "keymoji";
import { html, loader, UsageError, utils } from "keymoji";

export const Meta = {
  name: "Reminders",
  description: "Reminds you of something later, also after a restart",
  version: "1.0.0",
  tags: ["tools", "time"],
};

const PART = String.raw`\d{1,5}(?:\.\d{1,2})?\s*(?:w|weeks?|d|days?|h|hours?|m|mins?|minutes?|s|secs?|seconds?)(?![a-z])`;
const JOINT = String.raw`,?\s*(?:and\s+)?`;
const REQUEST = new RegExp(
  String.raw`^(?:me\s+)?(?:in\s+)?(${PART}(?:${JOINT}${PART}){0,3})[,:]?\s+(?:to\s+)?(\S.*)$`,
  "is",
);
const MOST_EACH = 20;
const LONGEST_TEXT = 1000;

const prefixOf = async ({ roomId, sender }: MessageEvent): Promise<string> =>
  `${await utils.roomKey(roomId)} ${sender} `;

function describeWait(ms: number): string {
  const minutes = Math.max(1, Math.round(ms / 60_000));
  const parts = { d: Math.floor(minutes / 1440), h: Math.floor(minutes / 60) % 24, m: minutes % 60 };
  return Object.entries(parts)
    .flatMap(([unit, count]) => (count > 0 ? `${count}${unit}` : []))
    .join(" ");
}

@loader.tds
export class RemindersModule extends loader.Module {
  strings = {
    set: "⏰ I will remind you in {wait}.",
    due: "⏰ {user}: {text}",
    line: "{number}. {text} (in {wait})",
    none: "You have no reminders here.",
    forgotten: "Forgot: {text}",
  };

  @loader.command({
    help: "Set a reminder, as in: remind 1h30m stretch",
    usage: "<duration> <text>",
    allowedFor: "everyone",
  })
  async remind(_mx: Mx, event: MessageEvent): Promise<Text> {
    const [, wait, text] = REQUEST.exec(event.args) ?? [];
    if (!wait || !text) throw new UsageError("Say when, and of what.");
    if (text.length > LONGEST_TEXT) throw new UsageError(`A reminder may have ${LONGEST_TEXT} characters.`);
    const prefix = await prefixOf(event);
    if ((await utils.listTimers(prefix)).length >= MOST_EACH)
      throw new UsageError(`You may have ${MOST_EACH} reminders in a room.`);
    const after = wait.replace(/,|and|\s/gi, "");
    await utils.setTimer(this.due, { id: prefix + event.id, after, data: text });
    return this.t("set", { wait });
  }

  @loader.timer()
  async due(mx: Mx, timer: Timer<string>): Promise<void> {
    const user = utils.mention(timer.sender, await utils.displayName(timer.sender));
    await utils.answer(mx, this.t("due", { user, text: timer.data }), {
      event: timer,
      mentions: [timer.sender],
    });
  }

  @loader.command({ help: "List your reminders in this room", allowedFor: "everyone" })
  async reminders(_mx: Mx, event: MessageEvent): Promise<Text> {
    const timers = await utils.listTimers<string>(await prefixOf(event));
    const lines = timers.map(({ data, dueAt }, index) =>
      this.t("line", { number: index + 1, text: data, wait: describeWait(dueAt - Date.now()) }),
    );
    return lines.length > 0 ? html.join(lines) : this.t("none");
  }

  @loader.command({ help: "Drop a reminder, by its number in the list", usage: "<number>", allowedFor: "everyone" })
  async forget(_mx: Mx, event: MessageEvent): Promise<Text> {
    const timer = (await utils.listTimers<string>(await prefixOf(event)))[Number(event.args) - 1];
    if (!timer) throw new UsageError("You have no reminder of that number.");
    await utils.cancelTimer(timer.id);
    return this.t("forgotten", { text: timer.data });
  }
}
