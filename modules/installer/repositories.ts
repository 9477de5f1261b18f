import { html, type Text } from "keymoji";
import {
  type Lookup,
  type Offer,
  type SearchResult,
  SHIPPED,
  type Unreadable,
  type Updates,
  type Wanted,
} from "keymoji/admin";
import { brief } from "./review.ts";
import type { Translate } from "./strings.ts";

/** Without the quotes or angle brackets that people and their clients put around a name or an address. */
export function unwrap(text: string): string {
  return text.trim().replace(/^["“„<](.*)["”“>]$/, "$1");
}

/** Reads `name[@range] [repository]`. Both a name and a range may hold spaces. */
export function parseWanted(args: string): Wanted {
  const address = /\s(<?https?:\/\/\S+|from keymoji)$/i.exec(args);
  const [name = "", ...rest] = unwrap(args.slice(0, address?.index)).split("@");
  const range = rest.join("@").trim();
  return {
    name: unwrap(name),
    range: range === "" || range === "latest" ? undefined : range,
    repository: address?.[1] && (/^from /i.test(address[1]) ? SHIPPED : unwrap(address[1])),
  };
}

export function showUnreadable(unreadable: Unreadable[], t: Translate): Text[] {
  return unreadable.map(({ repository, problem }) => t("unreadable", { repository, problem: brief(problem, 400) }));
}

export function showOffer({ name, version, description, tags, repository, installed }: Offer, t: Translate): Text {
  return t("offer", {
    name,
    version,
    mark: installed ? t(installed.isFromHere ? "markInstalled" : "markNamesake", { version: installed.version }) : "",
    description: brief(description),
    tags: tags.length > 0 ? t("tags", { list: brief(tags.join(", "), 60) }) : "",
    source: repository === SHIPPED ? "" : ` — ${repository}`,
  });
}

/** The notes that go with a search result: everything except the offers themselves. */
export function showSearchNotes({ offers, total, unreadable }: SearchResult, prefix: string, t: Translate): Text {
  return html.join([
    ...(total > offers.length ? [t("moreOffers", { count: total - offers.length })] : []),
    t(total > 0 ? "howToInstall" : "noMatch", { prefix }),
    ...showUnreadable(unreadable, t),
  ]);
}

/** Explains why looking up a module by name did not produce a review. */
export function showNoReview(
  lookup: Exclude<Lookup, { kind: "review" }>,
  { name, range }: Wanted,
  prefix: string,
  t: Translate,
): Text {
  if (lookup.kind === "ambiguous") {
    const wanted = range === undefined ? name : `${name}@${range}`;
    const lines = lookup.repositories.map((repository) => t("choice", { prefix, wanted, repository }));
    return t("ambiguous", { name, lines: html.join(lines) });
  }
  return t(lookup.meant ? "notOfferedMeant" : "notOffered", { meant: lookup.meant, prefix });
}

/** All that an update check found, but for the newer versions, which get a review each. */
export function showUpdates({ current, orphaned, unreadable }: Updates, t: Translate): Text[] {
  return [
    ...(current.length > 0 ? [t("upToDate", { list: current.join(", ") })] : []),
    ...orphaned.map((module) => t(module.isRemoved ? "repositoryGone" : "unlisted", module)),
    ...showUnreadable(unreadable, t),
  ];
}
