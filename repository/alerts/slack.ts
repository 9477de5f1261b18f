// Reads what is written for Slack's incoming webhooks, which many tools can send.
import * as z from "zod";
import { type Alert, alertOf, linksOf, severityOf } from "./alert.ts";
import { optionalText, splitTitle } from "./senders.ts";

const ENTITIES: Record<string, string> = { "&amp;": "&", "&lt;": "<", "&gt;": ">" };
const COLORS = new Map<string | undefined, Alert["status"]>([
  ["danger", "firing"],
  ["warning", "firing"],
  ["good", "ok"],
]);

/** Slack's markup as text. A link keeps its address in view, and a mention pings nobody. */
export function fromMrkdwn(text: string): string {
  return text
    .replace(/(?<!\S)\*([^*\n]+)\*(?!\w)/g, "$1")
    .replace(/<([!@#]?)([^\s<>|]+)(?:\|([^<>]*))?>/g, (whole, sign: string, target: string, label?: string) => {
      if (sign) return label ?? `${sign === "#" ? "#" : "@"}${target}`;
      if (!/^(https?|mailto):/.test(target)) return whole;
      return label ? `${label} (${target})` : target;
    })
    .replace(/&(amp|lt|gt);/g, (entity) => ENTITIES[entity] ?? entity);
}

const listOf = <Item extends z.ZodType>(item: Item) => z.array(item).catch([]);
const textObject = z.union([z.object({ text: z.string() }).transform(({ text }) => text), optionalText]);
const blocks = listOf(
  z
    .object({ text: textObject.optional(), fields: listOf(textObject), elements: listOf(textObject) })
    .transform(({ text, fields, elements }) => [text, ...fields, ...elements]),
).transform((texts) => texts.flat());
const field = z
  .object({ title: optionalText, value: optionalText })
  .transform(({ title, value }) => [title, value].filter(Boolean).join(": "));
const attachment = z.object({
  color: optionalText,
  title: optionalText,
  title_link: optionalText,
  pretext: optionalText,
  text: optionalText,
  fallback: optionalText,
  fields: listOf(field),
  blocks,
});

const linesOf = (texts: (string | undefined)[]): string[] =>
  texts.flatMap((text) => fromMrkdwn(text ?? "").split("\n")).filter((line) => line.trim());

export const slack = z
  .object({ text: optionalText, blocks, attachments: listOf(attachment) })
  .transform(({ text, blocks, attachments }) => {
    const [first] = attachments;
    const attached = attachments.flatMap((one) => {
      const texts = [one.pretext, one === first ? undefined : one.title, one.text, ...one.fields, ...one.blocks];
      return one.title || texts.some(Boolean) ? texts : [one.fallback];
    });
    // Beside blocks, `text` is only what a notification would show.
    const [heading = "", ...lines] = linesOf([first?.title, ...(blocks.some(Boolean) ? blocks : [text]), ...attached]);
    const { title, status = COLORS.get(first?.color) ?? "news" } = splitTitle(heading);
    const links = linksOf({ source: first?.title_link });
    const severity = severityOf(first?.color);
    return alertOf({ status, title, severity, lines, links, members: [lines.join("\n")], isPartial: true });
  })
  .refine(({ title }) => title !== "");
