import { webhookPath } from "../../features/webhooks/grants.ts";
import type { Bundle } from "../../loader/types.ts";
import { MESSAGE, STICKER } from "../../matrix/content/outgoing.ts";
import { keyOf, type Manifest } from "../../registry/manifest.ts";
import type { Registry } from "../../registry/registry.ts";
import { matchesName } from "../../sdk/event-patterns.ts";
import type { Ability, Review } from "../../sdk/operations/installing.ts";

type Described = { bundle: Bundle; manifest: Manifest };

/**
 * The permissions of a library and of all that it requires. The requirements of modules that failed to load may form a
 * cycle.
 */
function permissionsVia(name: string, registry: Registry): string[] {
  const libraries = new Set([registry.module(name)?.bundle.meta]);
  for (const library of libraries)
    for (const required of Object.keys(library?.requires ?? {})) libraries.add(registry.module(required)?.bundle.meta);
  return [...new Set([...libraries].flatMap((library) => library?.permissions ?? []))];
}

const mayBeMessage = (pattern: string): boolean => [MESSAGE, STICKER].some((type) => matchesName(pattern, type));

function abilitiesOf({ bundle: { meta }, manifest }: Described, registry: Registry, account?: string): Ability[] {
  const routes = [...manifest.webhooks].map(
    ([name, method]) => `${method} ${webhookPath(keyOf({ meta }), name, account)}`,
  );
  const abilities: (Ability | false)[] = [
    (manifest.watches || manifest.isLive || [...manifest.eventTypes].some(mayBeMessage)) && { kind: "readsMessages" },
    ...[...manifest.eventTypes].map((eventType): Ability => ({ kind: "readsEvents", eventType })),
    ...meta.permissions.map(
      (permission): Ability => ({ kind: "permission", permission, ...(permission === "webhook" && { routes }) }),
    ),
    ...[...manifest.subscriptions].map((name): Ability => ({ kind: "listens", name })),
    manifest.isLive && { kind: "changesHandlers" },
    manifest.crons.length > 0 && { kind: "runsOnSchedule" },
    manifest.provides.size > 0 && { kind: "providesLibrary" },
    ...Object.keys(meta.requires).map(
      (module): Ability => ({ kind: "usesLibrary", module, permissions: permissionsVia(module, registry) }),
    ),
  ];
  return abilities.filter((ability) => ability !== false);
}

/**
 * Describes a module and what it can do, compared with any installed one of the same name. Its requirements must be
 * met.
 */
export function describeCandidate(
  candidate: Described & { key: string },
  registry: Registry,
  account?: string,
): Omit<Review, "id" | "source" | "hash"> {
  const { name, version, description, author, dependencies, requires } = candidate.bundle.meta;
  const installed = registry.module(name);
  const had = new Set(
    (installed ? abilitiesOf(installed, registry, account) : []).map((ability) => JSON.stringify(ability)),
  );
  return {
    name,
    version,
    description,
    author,
    dependencies,
    requires,
    commands: candidate.manifest.commands.map(({ name, aliases, help, allowedFor }) => ({
      name,
      aliases,
      help,
      allowedFor,
    })),
    clashes: registry.clashesOf(candidate),
    abilities: abilitiesOf(candidate, registry, account).map((ability) => ({
      ...ability,
      isNew: installed !== undefined && !had.has(JSON.stringify(ability)),
    })),
    replaces: installed && { version: installed.bundle.meta.version, author: installed.bundle.meta.author },
  };
}
