import { collectDefaultMetrics, type Metric, Registry } from "prom-client";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import type { BotStatus, ModuleStatus } from "../../sdk/operations/status.ts";
import { healthOf } from "./health.ts";
import { BUCKET_SECONDS, type CommandTally } from "./tally.ts";

interface Value {
  value: number;
  labels?: Record<string, string | number>;
  metricName?: string;
}

const LATENCY = "keymoji_command_duration_seconds";

// Collected once, since the accounts share the process. Each one's scrape has them, without its label.
const ofProcess = new Registry();
collectDefaultMetrics({ register: ofProcess });

function latencies({ byModule }: CommandTally): Value[] {
  return [...byModule].flatMap(([module, { ok, error, seconds, within }]) => [
    ...[...BUCKET_SECONDS, "+Inf"].map((le, index) => ({
      metricName: `${LATENCY}_bucket`,
      labels: { module, le },
      value: within[index] ?? ok + error,
    })),
    { metricName: `${LATENCY}_sum`, labels: { module }, value: seconds },
    { metricName: `${LATENCY}_count`, labels: { module }, value: ok + error },
  ]);
}

/** Gives the function that makes one scrape's answer. */
export function scraper(supervisor: BotSupervisor, tally: CommandTally): () => Promise<{ type: string; text: string }> {
  const register = new Registry();
  const { account } = supervisor.config;
  if (account !== undefined) register.setDefaultLabels({ account });
  let status: BotStatus | undefined;

  // prom-client's metric classes keep their own counts, but these values come from the bot. Its registry calls only
  // `get`, so a plain object will do.
  function add(name: string, type: string, help: string, values: () => Value[]): void {
    const metric = { name, get: async () => ({ name, type, help, values: values() }) };
    register.registerMetric(metric as unknown as Metric);
  }
  const ofBot = (field: "queued" | "inbox" | "setAside") => (): Value[] => (status ? [{ value: status[field] }] : []);
  const ofModules = (read: (module: ModuleStatus) => number) => (): Value[] =>
    status?.modules.map((module) => ({ labels: { module: module.name }, value: read(module) })) ?? [];

  add("keymoji_healthy", "gauge", "1 when /health is 200", () => [
    { value: Number(healthOf(supervisor).status !== "failing") },
  ]);
  add("keymoji_commands_total", "counter", "Commands that have finished", () =>
    [...tally.byModule].flatMap(([module, counts]) =>
      (["ok", "error"] as const).map((outcome) => ({ labels: { module, outcome }, value: counts[outcome] })),
    ),
  );
  add(LATENCY, "histogram", "How long commands took", () => latencies(tally));
  add("keymoji_send_queue_length", "gauge", "Writes that wait for the homeserver", ofBot("queued"));
  add("keymoji_inbox_length", "gauge", "Events that wait or are being handled", ofBot("inbox"));
  add("keymoji_inbox_set_aside", "gauge", "Events that are not tried again", ofBot("setAside"));
  const perModule: [string, string, string, (module: ModuleStatus) => number][] = [
    ["running", "gauge", "1 while the module runs", ({ state }) => Number(state === "running")],
    ["calls_total", "counter", "Calls since the module was loaded", ({ calls }) => calls],
    ["errors_total", "counter", "Errors since the module was loaded", ({ errors }) => errors],
    ["cpu_seconds_total", "counter", "CPU time since the module was loaded", ({ cpuMs }) => cpuMs / 1000],
    ["memory_bytes", "gauge", "The most that the module's heap has held", ({ memoryBytes }) => memoryBytes],
    ["storage_bytes", "gauge", "The module's stored data", ({ storageBytes }) => storageBytes],
  ];
  for (const [name, type, help, read] of perModule) add(`keymoji_module_${name}`, type, help, ofModules(read));

  return async () => {
    const isRunning = supervisor.phase === "running";
    status = isRunning
      ? ((await supervisor.perform("status.get", {}, { via: "cli", userId: "" })) as BotStatus)
      : undefined;
    return { type: register.contentType, text: `${await ofProcess.metrics()}\n${await register.metrics()}` };
  };
}
