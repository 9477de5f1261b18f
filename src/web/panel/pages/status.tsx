import "./status/status.css";
import type { JSX } from "preact";
import type { Sample } from "../../../manage/types/inspection.ts";
import type { BotStatus, ModuleStatus, RateLimitStatus } from "../../../sdk/operations/status.ts";
import { Copyable } from "../copyable.tsx";
import { formatBytes, formatSpan } from "../format.ts";
import { link, useQuery } from "../hooks.ts";
import { Card, Loaded, Notice, Page, Table } from "../ui.tsx";
import { StateBadge } from "./modules/controls.tsx";
import { Chart } from "./status/chart.tsx";

export function StatusPage(): JSX.Element {
  const status = useQuery("status.get", {}, 3000);
  const history = useQuery("status.history", {}, 5000);
  return (
    <Page title="Status" lead="How the bot is doing, and what each module uses.">
      <Loaded query={status}>
        {(data) => (
          <>
            <Figures {...data} />
            {data.rateLimit && <RateLimit {...data.rateLimit} />}
            <Loaded query={history}>
              {({ samples, stepMs }) => <Charts samples={samples.slice(-1 - Math.ceil(data.uptimeMs / stepMs))} />}
            </Loaded>
            <Usage {...data} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Figures({ uptimeMs, queued, inbox, setAside, modules }: BotStatus): JSX.Element {
  const count = (state: ModuleStatus["state"]): number => modules.filter((module) => module.state === state).length;
  const figures = [
    ["Uptime", formatSpan(uptimeMs), "since the bot started"],
    ["Modules running", `${count("running")} of ${modules.length}`, `${count("failed") || "none"} failed`],
    ["Waiting to be sent", queued, "writes for the homeserver"],
    ["Being handled", inbox, "events in the inbox"],
  ] as const;
  return (
    <>
      <Notice tone="warn">{setAside > 0 && `Events that crashed the bot and are not tried again: ${setAside}.`}</Notice>
      <dl class="figures">
        {figures.map(([name, value, note]) => (
          <div key={name} class="card">
            <dt>{name}</dt>
            <dd>
              <strong>{value}</strong>
              <span class="subline">{note}</span>
            </dd>
          </div>
        ))}
      </dl>
    </>
  );
}

function RateLimit({ burst, intervalMs, refusedMsAgo, remedy }: RateLimitStatus): JSX.Element {
  return (
    <Card title="The homeserver throttles this account">
      <p>
        It takes about {burst} writes at once, then one every {formatSpan(intervalMs)}, so buttons can be late. It last
        refused one {formatSpan(refusedMsAgo)} ago. An admin of Synapse can lift the limit by running this on its
        machine, with their access token:
      </p>
      <Copyable value={remedy} />
    </Card>
  );
}

function Charts({ samples }: { samples: Sample[] }): JSX.Element {
  const queued = Math.max(0, ...samples.map((sample) => sample.queued));
  const slowest = Math.max(0, ...samples.map((sample) => sample.slowestMs ?? 0));
  const commands = samples.reduce((sum, sample) => sum + sample.commands, 0);
  return (
    <div class="columns">
      <Chart
        title="Send queue"
        summary={
          queued > 0
            ? `In the last hour, the longest queue was ${queued}.`
            : "No write has had to wait in the last hour."
        }
        samples={samples}
        series={{ "Waiting writes": (sample) => sample.queued }}
        format={String}
        floor={4}
      />
      <Chart
        title="Command latency"
        summary={
          commands > 0
            ? `Commands in the last hour: ${commands}. The slowest took ${formatSpan(slowest)}.`
            : "No command has run in the last hour."
        }
        samples={samples}
        series={{ Median: (sample) => sample.medianMs, Slowest: (sample) => sample.slowestMs }}
        format={(ms) => (ms < 1000 ? formatSpan(ms) : `${Number((ms / 1000).toFixed(1))} s`)}
        floor={20}
      />
    </div>
  );
}

function Usage({ modules, limits }: BotStatus): JSX.Element {
  return (
    <Card title="Use by module">
      <div class="usage">
        <Table
          rows={modules}
          keyOf={({ name, state }) => `${name} ${state}`}
          empty="No module is loaded."
          columns={{
            Module: ({ name, problem }) => (
              <>
                <a href={link("modules", name)}>{name}</a>
                {problem && <span class="subline">{problem}</span>}
              </>
            ),
            State: ({ state }) => <StateBadge state={state} />,
            Calls: ({ calls }) => calls.toLocaleString(),
            Errors: ({ name, errors }) => (errors > 0 ? <a href={link("logs", name)}>{errors.toLocaleString()}</a> : 0),
            CPU: ({ cpuMs }) => formatSpan(cpuMs),
            Memory: ({ memoryBytes }) => <Share bytes={memoryBytes} of={limits.memoryBytes} />,
            Storage: ({ storageBytes }) => <Share bytes={storageBytes} of={limits.storageBytes} />,
          }}
        />
      </div>
      <p class="subline">
        Counted since each module was loaded. A module may use {formatBytes(limits.memoryBytes)} of memory and{" "}
        {formatBytes(limits.storageBytes)} of storage.
      </p>
    </Card>
  );
}

function Share({ bytes, of }: { bytes: number; of: number }): JSX.Element {
  const percent = Math.min(100, Math.ceil((bytes / of) * 100));
  return (
    <>
      {formatBytes(bytes)}
      <svg class={percent >= 80 ? "share warn" : "share"} role="img" aria-label={`${percent}% of the limit`}>
        <rect width={`${percent}%`} height="100%" />
      </svg>
    </>
  );
}
