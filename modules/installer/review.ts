import { type Html, html, type Text, utils } from "keymoji";
import type { Ability, Review } from "keymoji/admin";
import type { strings, Translate } from "./strings.ts";

const PERMISSIONS = {
  "send:any-room": "anyRoom",
  "read:history": "history",
  "read:rooms": "readRooms",
  "send:direct": "sendDirect",
  "send:events": "sendEvents",
  moderate: "moderate",
  invite: "invite",
  "manage:rooms": "manageRooms",
  "manage:profile": "manageProfile",
  "own-messages": "ownMessages",
  upload: "upload",
  intercept: "intercept",
  "state:m.room.name": "setsName",
  "state:m.room.topic": "setsTopic",
  "state:m.room.power_levels": "setsPower",
  "state:m.room.join_rules": "setsJoinRules",
  "state:m.room.history_visibility": "setsVisibility",
  webhook: "webhook",
} as const;

const EVENTS = new Map<string, keyof typeof strings>([
  ["*", "readsAllEvents"],
  ["m.room.member", "seesMembers"],
  ["m.reaction", "seesReactions"],
  ["org.matrix.msc3381.poll.response", "seesVotes"],
]);

// A module's own words are kept to one short line, so that they cannot pose as a part of the review.
export function brief(text: string, longest = 100): string {
  const line = text.replace(/[\s\p{Cc}\u202A-\u202E\u2066-\u2069]+/gu, " ").trim();
  return line.length > longest ? `${line.slice(0, longest)}…` : line;
}

export function permissionInWords(permission: string, t: Translate): Text {
  if (permission === "net:*") return t("netAnywhere");
  const key = /^net:setting:(\D.*)/.exec(permission)?.[1];
  if (key !== undefined) return t("netSetting", { key });
  if (permission.startsWith("net:")) return t("net", { host: permission.slice(4) });
  if (Object.hasOwn(PERMISSIONS, permission)) return t(PERMISSIONS[permission as keyof typeof PERMISSIONS]);
  return permission.startsWith("state:") ? t("setsState", { type: permission.slice("state:".length) }) : permission;
}

function listeningInWords(name: string, t: Translate): Text {
  const start = name.replace(/\*$/, "");
  const isPattern = name.includes("*");
  if (name === "keymoji:command" || (isPattern && start.startsWith("keymoji:") && "keymoji:command".startsWith(start)))
    return t("hearsCommands");
  return t(name === "*:*" ? "hearsAllModules" : isPattern ? "hearsMatching" : "listens", { name: brief(name) });
}

function abilityInWords(ability: Ability, t: Translate): Text {
  if (ability.kind === "permission" && ability.routes?.length)
    return html`${permissionInWords(ability.permission, t)}: <code>${ability.routes.join(", ")}</code>`;
  if (ability.kind === "permission") return permissionInWords(ability.permission, t);
  if (ability.kind === "listens") return listeningInWords(ability.name, t);
  if (ability.kind === "readsEvents")
    return t(EVENTS.get(ability.eventType) ?? "readsEvents", { eventType: brief(ability.eventType) });
  if (ability.kind !== "usesLibrary" || ability.permissions.length === 0) return t(ability.kind, { ...ability });
  const abilities = html.join(
    ability.permissions.map((permission) => permissionInWords(permission, t)),
    "; ",
  );
  return t("usesLibraryWith", { module: ability.module, abilities });
}

/** What the owner reads before deciding. What the module can do comes last, next to the buttons. */
export function showReview(review: Review, prefix: string, t: Translate): Html {
  const { name, version, replaces, keptData, commands, dependencies, requires, message } = review;
  const by = (author: string | undefined): Text => (author ? t("by", { author: brief(author) }) : "");
  const lines = commands.map((command) =>
    t("command", {
      command: prefix + command.name,
      aliases: command.aliases.map((alias) => `, ${prefix}${alias}`),
      roles: html.join(
        command.allowedFor.map((who) => (who.startsWith("@") ? utils.mention(who) : who)),
        ", ",
      ),
      help: brief(command.help, 60),
    }),
  );
  const abilities = review.abilities.map((ability) =>
    ability.isNew ? t("isNew", { ability: abilityInWords(ability, t) }) : html`• ${abilityInWords(ability, t)}`,
  );
  const sections = [
    t("title", {
      name,
      version,
      author: by(review.author),
      description: brief(review.description, 300),
      source: message
        ? t("sentBy", { file: brief(message.fileName), user: utils.mention(message.sender) })
        : brief(review.source, 300),
      hash: review.hash,
    }),
    replaces && t("replaces", { name, version: replaces.version, author: by(replaces.author) }),
    replaces?.version && replaces.author !== review.author && t("otherAuthor"),
    keptData && t(keptData.isSame ? "keptSame" : "keptOther", { author: by(keptData.author) }),
    lines.length > 0 && t("commands", { lines: html.join(lines) }),
    ...review.clashes.map((clash) => `⚠️ ${brief(clash, 300)}`),
    dependencies.length > 0 && t("dependencies", { list: dependencies.join(", ") }),
    Object.keys(requires).length > 0 &&
      t("requires", {
        list: Object.entries(requires)
          .map((entry) => entry.join(" "))
          .join(", "),
      }),
    t("abilities", { lines: html.join([html`• ${t("base")}`, ...abilities]) }),
  ];
  return html.join(sections.filter(Boolean), "\n\n");
}
