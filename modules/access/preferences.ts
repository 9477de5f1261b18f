import type { Mx, Text } from "keymoji";
import { admin } from "keymoji/admin";
import type { Translate } from "./strings.ts";
import { lines } from "./wording.ts";

/** Shows or changes a preference, by the arguments `[room | bot] [value | reset]`. Returns the answer to send. */
export async function preference(name: "language" | "timeZone", args: string, mx: Mx, t: Translate): Promise<Text> {
  const [, word = "", rest = ""] = /^(?:(me|room|here|bot)(?:\s+|$))?(?:set\s+)?(.*)$/is.exec(args.trim()) ?? [];
  const scope = /^bot$/i.test(word) ? "bot" : /^(?:room|here)$/i.test(word) ? "room" : "user";
  const given = rest.replace(/^["“„<](.*)["”“>]$/, "$1");
  const isChange = !/^(?:show)?$/i.test(given);
  const found = isChange
    ? await admin("locale.set", { name, scope, value: /^reset$/i.test(given) ? null : given })
    : await admin("locale.get", { name });
  return lines([
    t(name, { value: found.value, time: mx.format.time(Date.now()) }),
    t("levels", { user: found.user ?? "–", room: found.room ?? "–", bot: found.bot ?? "–" }),
    !isChange && t(name === "language" ? "howToLanguage" : "howToTimeZone", { prefix: mx.prefix }),
  ]);
}
