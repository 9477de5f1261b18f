import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { ModuleInfo } from "../../../../sdk/operations/modules.ts";
import { formatBytes, formatSpan, formatTime } from "../../format.ts";
import { link, usePrefix, useQuery } from "../../hooks.ts";
import { LevelBadge } from "../../parts/values.tsx";
import { Card, Loaded, Notice, Page } from "../../ui.tsx";
import { RemoveButton, StateBadge, useControls } from "./controls.tsx";
import { StoredData } from "./data.tsx";
import { Settings } from "./settings.tsx";
import { Webhooks } from "./webhooks.tsx";

const EVERY_MS = 5000;

export function ModulePage({ name }: { name: string }): JSX.Element {
  const modules = useQuery("modules.list", {}, EVERY_MS);
  const controls = useControls(modules.refresh);
  // A reload can change a module's settings and routes, and leave its version as it was.
  const [reloads, setReloads] = useState(0);
  const module = modules.data?.find((candidate) => candidate.name === name);
  const actions = module && (
    <>
      {controls.toggle(module)}
      {!module.builtin && (
        <>
          {controls.reload(name, () => setReloads(reloads + 1))}
          {module.canRollBack && controls.rollBack(name)}
          <RemoveButton module={name} />
        </>
      )}
    </>
  );
  return (
    <>
      <a class="back" href={link("modules")}>
        ← All modules
      </a>
      <Page title={name} lead={module?.description} actions={actions}>
        {controls.outcome}
        <Loaded query={modules}>
          {() =>
            module ? <Details key={reloads} module={module} /> : <p class="empty">There is no module of this name.</p>
          }
        </Loaded>
      </Page>
    </>
  );
}

function Details({ module }: { module: ModuleInfo }): JSX.Element {
  const { name, version, author, tags, builtin, state, problem } = module;
  const facts = [version, author && `by ${author}`, builtin && "built in", tags.join(", ")];
  return (
    <>
      <p class="muted module-about">
        <StateBadge state={state} /> {facts.filter(Boolean).join(" · ")}
      </p>
      <Notice tone={state === "failed" ? "bad" : "warn"}>{problem}</Notice>
      {version && (
        <div class="split" key={`${version} ${state}`}>
          <div class="pile">
            {state === "running" ? (
              <Settings module={name} />
            ) : (
              <Card title="Settings">
                <p class="muted">A module's settings can be changed while it runs.</p>
              </Card>
            )}
            <Webhooks module={name} />
            <StoredData module={name} />
          </div>
          <div class="pile">
            <Commands commands={module.commands} />
            <Usage module={name} />
            <Errors module={name} />
          </div>
        </div>
      )}
    </>
  );
}

function Commands({ commands }: Pick<ModuleInfo, "commands">): JSX.Element {
  const prefix = usePrefix();
  return (
    <Card title="Commands">
      {commands.length === 0 ? (
        <p class="muted">It has none.</p>
      ) : (
        <ul class="items">
          {commands.map(({ name, usage, aliases, help }) => (
            <li key={name}>
              <div>
                <code>{`${prefix}${name} ${usage}`.trim()}</code>
                <p class="module-about">{help}</p>
                {aliases.length > 0 && (
                  <small class="muted">Also {aliases.map((one) => prefix + one).join(", ")}</small>
                )}
              </div>
            </li>
          ))}
        </ul>
      )}
    </Card>
  );
}

function Usage({ module }: { module: string }): JSX.Element {
  const status = useQuery("status.get", { module }, EVERY_MS);
  return (
    <Card title="Resource use">
      <Loaded query={status}>
        {({ limits, modules: [use] }) =>
          use && (
            <>
              <dl class="module-figures">
                {Object.entries({ Calls: use.calls, Errors: use.errors, CPU: formatSpan(use.cpuMs) }).map(
                  ([label, figure]) => (
                    <div key={label}>
                      <dt>{label}</dt>
                      <dd>{figure}</dd>
                    </div>
                  ),
                )}
              </dl>
              <Gauge label="Peak memory" used={use.memoryBytes} limit={limits.memoryBytes} />
              <Gauge label="Storage" used={use.storageBytes} limit={limits.storageBytes} />
            </>
          )
        }
      </Loaded>
    </Card>
  );
}

function Gauge({ label, used, limit }: { label: string; used: number; limit: number }): JSX.Element {
  return (
    <label class="module-gauge">
      {label}
      <span class="muted">
        {formatBytes(used)} of {formatBytes(limit)}
      </span>
      <progress value={used} max={limit} />
    </label>
  );
}

function Errors({ module }: { module: string }): JSX.Element {
  const log = useQuery("logs.read", { module, level: "warn", count: 10 }, EVERY_MS);
  return (
    <Card title="Recent errors">
      <Loaded query={log}>
        {({ lines }) =>
          lines.length === 0 ? (
            <p class="muted">None since the bot started.</p>
          ) : (
            lines.toReversed().map(({ id, at, level, text, reference }) => (
              <div key={id} class="field">
                <small class="muted">
                  <LevelBadge level={level} /> {formatTime(at)}
                  {reference && ` · ${reference}`}
                </small>
                <pre>{text}</pre>
              </div>
            ))
          )
        }
      </Loaded>
    </Card>
  );
}
