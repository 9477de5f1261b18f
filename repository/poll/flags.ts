import { casual, GB } from "chrono-node/en";
import { DateTime } from "luxon";

export interface Flags {
  /** How many options a voter may choose. */
  most?: number;
  hidden?: boolean;
  native?: boolean;
  endsAt?: number;
}

export interface Place {
  now: number;
  timeZone: string;
  language: string;
}

export class FlagError extends Error {
  constructor(
    readonly reason: "unknownFlag" | "noChoices" | "noDeadline" | "past",
    readonly flag: string,
  ) {
    super(`${reason}: ${flag}`);
  }
}

// Phones turn two hyphens into a dash.
const FLAG = /^(?:--|[—–])([a-z]+)(?:=|\s+|$)/i;
const LATE_FLAG = /\s(?:--|[—–])(?:multi|hidden|native|reactions|choices|for|until)(?:=|\s|$)/i;
// Chrono takes these words for time zones, as in "5pm eat".
const ZONE_LIKE = /\b(?:art|bot|cast|cat|cot|east|eat|get|mart|nut|pet|vet|west|wet)\b/gi;
const QUOTED = /^["“„]([^"“”]*)["“”]/;

/** Takes flags such as `--hidden` off the start and the end of a command's text. */
export function readFlags(typed: string, place: Place): { flags: Flags; rest: string } {
  const first = readLeadingFlags(typed, place);
  const at = first.rest.search(LATE_FLAG);
  if (at < 0) return first;
  // In "What does --hidden mean? This, That" the flag is part of the question.
  const last = readLeadingFlags(first.rest.slice(at), place);
  return last.rest ? first : { flags: { ...first.flags, ...last.flags }, rest: first.rest.slice(0, at).trimEnd() };
}

function readLeadingFlags(typed: string, place: Place): { flags: Flags; rest: string } {
  const flags: Flags = {};
  let rest = typed.trim();
  for (let match = FLAG.exec(rest); match; match = FLAG.exec(rest)) {
    const name = String(match[1]).toLowerCase();
    rest = rest.slice(match[0].length);
    if (name === "multi") flags.most = Number.POSITIVE_INFINITY;
    else if (name === "hidden") flags.hidden = true;
    else if (name === "native" || name === "reactions") flags.native = name === "native";
    else if (name === "choices") {
      const [count] = /^[1-9]\d*(?!\S)/.exec(rest) ?? [];
      if (!count) throw new FlagError("noChoices", name);
      flags.most = Number(count);
      rest = rest.slice(count.length);
    } else if (name === "for" || name === "until") {
      const quoted = QUOTED.exec(rest);
      const deadline = readDeadline(quoted?.[1] ?? rest, place);
      if (!deadline) throw new FlagError("noDeadline", name);
      if (deadline.at <= place.now) throw new FlagError("past", name);
      flags.endsAt = deadline.at;
      rest = rest.slice(quoted?.[0].length ?? deadline.length);
    } else throw new FlagError("unknownFlag", name);
    rest = rest.trimStart();
  }
  return { flags, rest };
}

/** The time with which a text begins. A day with no time lasts to its end. */
function readDeadline(text: string, place: Place): { at: number; length: number } | undefined {
  const now = DateTime.fromMillis(place.now, { zone: place.timeZone });
  const [head = ""] = text
    .slice(0, 60)
    .replace(ZONE_LIKE, (word) => "x".repeat(word.length))
    .split("\n");
  const parser = /^en(-US)?$/.test(place.language) && !/^\d+\.\d+\./.test(head) ? casual : GB;
  const [found] = parser.parse(head, { instant: now.toJSDate(), timezone: now.offset }, { forwardDate: true });
  if (found?.index !== 0) return undefined;
  const { start, text: read } = found;
  if (start.isCertain("timezoneOffset")) return { at: start.date().getTime(), length: read.length };
  // Chrono knows only today's offset, and summer time may begin or end before the deadline.
  const local = DateTime.fromJSDate(start.date()).toUTC(now.offset).setZone(now.zone, { keepLocalTime: true });
  const hasTime = start.isCertain("hour") || start.tags().has("result/relativeDate");
  return { at: (hasTime ? local : local.endOf("day")).toMillis(), length: read.length };
}
