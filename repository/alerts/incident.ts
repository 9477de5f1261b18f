// An incident is one message, and all that has happened to its alert since.
import { type Alert, rankOf, type Severity, shorten } from "./alert.ts";

// Of a partial alert, whose members are whole texts.
const MOST_TEXTS = 50;

export type RatedAlert = Alert & { severity: Severity };

export interface Incident {
  alert: RatedAlert;
  roomId: string;
  eventId: string;
  /** When it was posted, or later resolved. */
  since: number;
  pinged: string[];
  acknowledgedBy?: { id: string; name: string };
  isEscalated?: boolean;
}

export type Step =
  /** A new message, which can notify. */
  | { action: "post" }
  /** The same message, with this alert in it. */
  | { action: "update"; alert: RatedAlert };

/** What to do with an alert, given the latest incident with its key. */
export function nextStep(incident: Incident | undefined, alert: RatedAlert, now: number, quietMs: number): Step {
  if (!incident) return { action: "post" };
  const known = incident.alert;
  const isRecent = now - incident.since < quietMs;
  if (known.status !== "firing") {
    const isRepeat = isRecent && alert.status === "resolved" && known.status === "resolved";
    return isRepeat ? { action: "update", alert: known } : { action: "post" };
  }
  if (alert.status === "news") return { action: "post" };
  if (alert.status !== "firing") {
    const { lines, more } = alert.lines.length > 0 ? alert : known;
    return { action: "update", alert: { ...known, status: "resolved", lines, more } };
  }
  const members = new Set(known.members);
  const hasSpread = alert.members.some((member) => !members.has(member));
  const isWorse = rankOf(alert.severity) > rankOf(known.severity);
  // Whoever acknowledged it did so for what they saw, and an edit would tell nobody of the rest.
  if (!isRecent || isWorse || (hasSpread && incident.acknowledgedBy)) return { action: "post" };
  if (!alert.isPartial) return { action: "update", alert: { ...alert, severity: known.severity } };
  if (!hasSpread) return { action: "update", alert: known };
  const earlier = known.lines.filter((line) => !alert.lines.includes(line));
  const text = shorten([...alert.lines, ...earlier], alert.more + known.more);
  const all = [...alert.members, ...known.members].slice(0, MOST_TEXTS);
  return { action: "update", alert: { ...known, ...text, members: all } };
}
