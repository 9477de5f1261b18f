import type { MessageEvent, Mx, Text } from "keymoji";
import { html, loader, UsageError } from "keymoji";
import { admin, type BotStatus, type LogLevel, type LogLine, type ModuleStatus } from "keymoji/admin";

export const Meta = {
  name: "Diagnostics",
  description: "Shows how the bot is doing, and its log",
  version: "1.0.0",
  tags: ["core"],
};

// These limits keep an answer small enough for one Matrix event, even in an encrypted room.
const MOST_MODULES = 120;
const LONGEST_NAME = 24;
const MOST_LINES = 100;
const LOG_BYTES = 18_000;

const LEVELS: LogLevel[] = ["debug", "info", "warn", "error"];

@loader.tds
export class DiagnosticsModule extends loader.Module {
  strings = {
    bot: "<b>Up {uptime}</b>\nSend queue: {queued} · Inbox: {inbox}{setAside}{rateLimit}\n\n{modules}",
    rateLimit:
      "\n\n🐢 The homeserver limits me to about {burst} writes at once, then one every {interval}, so buttons can be late. It last refused one {ago} ago. An admin of Synapse can lift the limit by running this on its machine, with their access token:\n<code>{remedy}</code>",
    setAside: " · Set aside: {count}",
    entry: "{icon} <b>{name}</b>{state}\ncalls {calls} · errors {errors} · CPU {cpu} · RAM {memory} · data {storage}",
    module:
      "{icon} <b>{name}</b> {version}: {state}\nCalls: {calls}\nErrors: {errors}\nCPU: {cpu}\nMemory: {memory} of {mostMemory}\nStorage: {storage} of {mostStorage}{problem}",
    problem: "\n\n⚠️ {problem}",
    more: "…and {count} more.",
    running: "running",
    loading: "loading",
    failed: "failed",
    disabled: "disabled",
    log: "<b>Log</b> (UTC){cut}<pre><code>{lines}</code></pre>",
    cut: { one: ": the last line, as more do not fit", other: ": the last {count} lines, as more do not fit" },
    empty: "The log has no such lines.",
    badCount: "The count must be from 1 to {most}.",
    bytes: "{size} B",
    kibibytes: "{size} KiB",
    mebibytes: "{size} MiB",
    milliseconds: "{time} ms",
    seconds: "{time} s",
    minutes: "{minutes} min",
    hours: "{hours} h {minutes} min",
    days: "{days} d {hours} h",
  };

  @loader.command({ help: "Show uptime, the queues, and what each module has used", usage: "[module]" })
  async status(_mx: Mx, { args }: MessageEvent): Promise<Text> {
    const status = await admin("status.get", { module: unquoted(args) });
    const [first] = status.modules;
    return args && first ? this.detail(first, status) : this.overview(status);
  }

  @loader.command({ help: "Show the latest lines of the log", usage: "[module] [level] [count]", allowedFor: "owner" })
  async logs(_mx: Mx, { args }: MessageEvent): Promise<Text> {
    const words = args.split(/\s+/).filter(Boolean);
    const take = (fits: (word: string) => boolean): string | undefined => {
      const index = words.findLastIndex(fits);
      return index < 0 ? undefined : words.splice(index, 1)[0];
    };
    const count = Number(take((word) => /^-?\d+$/.test(word)) ?? 20);
    const level = levelOf(take((word) => levelOf(word) !== undefined) ?? "");
    if (count < 1 || count > MOST_LINES) throw new UsageError(this.tPlain("badCount", { most: MOST_LINES }));
    const { lines } = await admin("logs.read", { module: unquoted(words.join(" ")), level, count });
    if (lines.length === 0) return this.t("empty");
    const shown = lastThatFit(lines.map(formatLine));
    const cut = shown.length < lines.length ? this.t("cut", { count: shown.length }) : "";
    return this.t("log", { cut, lines: html.join(shown) });
  }

  private overview({ uptimeMs, queued, inbox, setAside, rateLimit, modules }: BotStatus): Text {
    const troubledFirst = [...modules.filter(isTroubled), ...modules.filter((module) => !isTroubled(module))];
    const entries = troubledFirst.slice(0, MOST_MODULES).map((module) =>
      this.t("entry", {
        ...this.figures(module),
        name: module.name.length > LONGEST_NAME ? `${module.name.slice(0, LONGEST_NAME)}…` : module.name,
        state: module.state === "running" ? "" : html`: ${this.t(module.state)}`,
      }),
    );
    if (modules.length > MOST_MODULES) entries.push(this.t("more", { count: modules.length - MOST_MODULES }));
    return this.t("bot", {
      uptime: this.time(uptimeMs),
      queued,
      inbox,
      setAside: setAside > 0 ? this.t("setAside", { count: setAside }) : "",
      rateLimit: rateLimit
        ? this.t("rateLimit", {
            ...rateLimit,
            interval: this.time(rateLimit.intervalMs),
            ago: this.time(rateLimit.refusedMsAgo),
          })
        : "",
      modules: html.join(entries),
    });
  }

  private detail(module: ModuleStatus, { limits }: BotStatus): Text {
    const { name, version, state, problem } = module;
    return this.t("module", {
      ...this.figures(module),
      name,
      version,
      state: this.t(state),
      mostMemory: this.size(limits.memoryBytes),
      mostStorage: this.size(limits.storageBytes),
      problem: problem ? this.t("problem", { problem: problem.slice(0, 2000) }) : "",
    });
  }

  private figures({ state, calls, errors, cpuMs, memoryBytes, storageBytes }: ModuleStatus): Record<string, unknown> {
    const icon = { running: errors > 0 ? "🟡" : "🟢", loading: "⏳", failed: "🔴", disabled: "⚪" }[state];
    return {
      icon,
      calls,
      errors,
      cpu: this.time(cpuMs),
      memory: this.size(memoryBytes),
      storage: this.size(storageBytes),
    };
  }

  private size(bytes: number): Text {
    if (bytes < 1024) return this.t("bytes", { size: bytes });
    if (bytes < 2 ** 20) return this.t("kibibytes", { size: Math.round(bytes / 1024) });
    return this.t("mebibytes", { size: Number((bytes / 2 ** 20).toFixed(1)) });
  }

  private time(ms: number): Text {
    if (ms < 1000) return this.t("milliseconds", { time: Math.round(ms) });
    if (ms < 60_000) return this.t("seconds", { time: (ms / 1000).toFixed(1) });
    const minutes = Math.floor(ms / 60_000);
    const hours = Math.floor(minutes / 60);
    const unit = hours === 0 ? "minutes" : hours < 24 ? "hours" : "days";
    return this.t(unit, { days: Math.floor(hours / 24), hours: hours % 24, minutes: minutes % 60 });
  }
}

function unquoted(name: string): string | undefined {
  return name.replace(/^["“„']|["”“']$/g, "") || undefined;
}

function levelOf(word: string): LogLevel | undefined {
  const typed = word.toLowerCase().replace(/(ing)?s?$/, "");
  return LEVELS.find((level) => level === typed);
}

function isTroubled({ state, errors }: ModuleStatus): boolean {
  return state === "failed" || errors > 0;
}

function formatLine({ at, level, module, text }: LogLine): Text {
  const time = new Date(at).toISOString().slice(5, 19).replace("T", " ");
  return html`${time} ${level.toUpperCase()} ${module}: ${text}`;
}

function lastThatFit(lines: Text[]): Text[] {
  let room = LOG_BYTES;
  const lastTooMany = lines.findLastIndex((line) => {
    room -= new TextEncoder().encode(JSON.stringify(String(line))).length;
    return room < 0;
  });
  return lines.slice(lastTooMany + 1);
}
