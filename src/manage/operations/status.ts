import * as z from "zod";
import type { Clock } from "../../base/clock.ts";
import { LOG_LEVELS, type Logger, tailOf } from "../../base/log.ts";
import type { Secrets } from "../../base/secrets.ts";
import type { Config } from "../../config/schema.ts";
import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import type { Access } from "../../features/access/access.ts";
import type { Outbox } from "../../matrix/queue/outbox.ts";
import type { Sender } from "../../matrix/queue/sender.ts";
import type { LoadedModule } from "../../registry/loaded-module.ts";
import { fold } from "../../registry/manifest.ts";
import type { Failure, Registry } from "../../registry/registry.ts";
import type { LogLine, ModuleStatus, RateLimitStatus } from "../../sdk/operations/status.ts";
import { type Operation, operation } from "../operation.ts";
import { failureNamed, moduleNamed } from "./modules.ts";

interface StatusParts {
  config: Config;
  store: Store;
  outbox: Outbox;
  sender: Sender;
  userId: string;
  quota: Quota;
  registry: Registry;
  access: Access;
  log: Logger;
  secrets: Secrets;
  clock: Clock;
}

const UNUSED = { calls: 0, errors: 0, cpuMs: 0, memoryBytes: 0, storageBytes: 0 };

/** How the bot is doing, and what it has logged. */
export function statusOperations(parts: StatusParts): Operation[] {
  const { config, store, outbox, quota, registry, access, clock } = parts;
  const startedAt = clock.now();
  const tail = tailOf(parts.log, parts.secrets);

  function ofModule({ name, key, bundle, state, problem, usage }: LoadedModule): ModuleStatus {
    return { name, version: bundle.meta.version, state, problem, ...usage, storageBytes: quota.usedBy(key) };
  }

  function statuses(name: string | undefined): ModuleStatus[] {
    if (name === undefined) return [...registry.modules.map(ofModule), ...registry.failures.map(ofFailure)];
    const failure = failureNamed(registry, name);
    return [failure ? ofFailure(failure) : ofModule(moduleNamed(registry, name))];
  }

  return [
    operation("status.get", {
      summary: "Uptime, the queues, and what one module or each has used",
      role: "sudo",
      kind: "read",
      input: z.object({ module: z.string().optional() }),
      run({ module }, actor) {
        const sql = "SELECT count(*) - count(set_aside_at) AS inbox, count(set_aside_at) AS setAside FROM inbox";
        const { inbox = 0, setAside = 0 } = store.get<{ inbox: number; setAside: number }>(sql) ?? {};
        const isOwner = access.isOwner(actor.userId);
        return {
          uptimeMs: clock.now() - startedAt,
          queued: outbox.backlog.size,
          rateLimit: rateLimitOf(parts),
          inbox,
          setAside,
          limits: { memoryBytes: config.limits.memory, storageBytes: config.limits.storage },
          modules: statuses(module).map((status) => (isOwner ? status : { ...status, problem: undefined })),
        };
      },
    }),
    operation("logs.read", {
      summary: "The latest lines of the log, with secrets masked",
      role: "owner",
      kind: "read",
      input: z.object({
        module: z.string().optional(),
        level: z.enum(LOG_LEVELS).default("debug"),
        count: z.int().min(1).max(1000).default(20),
        after: z.int().min(0).default(0),
      }),
      run({ module, level, count, after }) {
        // A cursor that is ahead of the log comes from before a restart.
        const from = after > tail.cursor ? 0 : after;
        const isWanted = (line: LogLine): boolean =>
          line.id > from &&
          LOG_LEVELS.indexOf(line.level) >= LOG_LEVELS.indexOf(level) &&
          (module === undefined || fold(line.module) === fold(module));
        return { lines: tail.read(isWanted, count), cursor: tail.cursor };
      },
    }),
  ];
}

function rateLimitOf({ sender, userId, clock }: StatusParts): RateLimitStatus | undefined {
  const { limit } = sender;
  if (limit?.kind !== "limited") return undefined;
  // Whoever reads the remedy may apply it, and a bot that keeps to the limit would never find out.
  sender.doubtLimit();
  const { burst, intervalMs, refusedAt } = limit;
  // Proxies seldom pass the admin API on, so the address is the one that Synapse listens on by default.
  const url = `http://localhost:8008/_synapse/admin/v1/users/${encodeURIComponent(userId).replaceAll("'", "%27")}/override_ratelimit`;
  const remedy = `curl -X POST -H "Authorization: Bearer $ADMIN_TOKEN" -d '{"messages_per_second":0,"burst_count":0}' '${url}'`;
  return { burst, intervalMs, refusedMsAgo: clock.now() - refusedAt, remedy };
}

function ofFailure({ label, problem }: Failure): ModuleStatus {
  return { name: label, version: "", state: "failed", problem, ...UNUSED };
}
