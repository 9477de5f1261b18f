import type { Bundle } from "../loader/types.ts";
import { keyOf, type Manifest, webhookPath } from "../registry/manifest.ts";
import type { Registry } from "../registry/registry.ts";
import type { Ability, Review } from "../sdk/operations/installing.ts";

type Described = { bundle: Bundle; manifest: Manifest };

function abilitiesOf({ bundle: { meta }, manifest }: Described, registry: Registry): Ability[] {
  const permissionsVia = (name: string): string[] => {
    const library = registry.module(name)?.bundle.meta;
    return library ? [...library.permissions, ...Object.keys(library.requires).flatMap(permissionsVia)] : [];
  };
  const routes = [...manifest.webhooks].map(([name, method]) => `${method} ${webhookPath(keyOf({ meta }), name)}`);
  const abilities: (Ability | false)[] = [
    (manifest.watches || manifest.isLive || manifest.eventTypes.size > 0) && { kind: "readsMessages" },
    ...[...manifest.eventTypes].map((eventType): Ability => ({ kind: "readsEvents", eventType })),
    ...meta.permissions.map(
      (permission): Ability => ({ kind: "permission", permission, ...(permission === "webhook" && { routes }) }),
    ),
    ...[...manifest.subscriptions].map((name): Ability => ({ kind: "listens", name })),
    manifest.isLive && { kind: "changesHandlers" },
    manifest.crons.length > 0 && { kind: "runsOnSchedule" },
    manifest.provides.size > 0 && { kind: "providesLibrary" },
    ...Object.keys(meta.requires).map(
      (module): Ability => ({ kind: "usesLibrary", module, permissions: [...new Set(permissionsVia(module))] }),
    ),
  ];
  return abilities.filter((ability) => ability !== false);
}

/** What a module is and can do, beside the installed one of its name. Its requirements must be met. */
export function describeCandidate(
  candidate: Described & { key: string },
  registry: Registry,
): Omit<Review, "id" | "source" | "hash"> {
  const { name, version, description, author, dependencies, requires } = candidate.bundle.meta;
  const installed = registry.module(name);
  const had = new Set((installed ? abilitiesOf(installed, registry) : []).map((ability) => JSON.stringify(ability)));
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
    abilities: abilitiesOf(candidate, registry).map((ability) => ({
      ...ability,
      isNew: installed !== undefined && !had.has(JSON.stringify(ability)),
    })),
    replaces: installed && { version: installed.bundle.meta.version, author: installed.bundle.meta.author },
  };
}
