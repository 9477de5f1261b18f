import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Html } from "../../../../sdk/html.ts";
import type { ModuleInfo } from "../../../../sdk/operations/modules.ts";
import { api } from "../../api.ts";
import { link, useAction } from "../../hooks.ts";
import { fromMarkup } from "../../markup.ts";
import { Badge, Button, Modal, Notice } from "../../ui.tsx";
import { strings, t } from "./words.ts";

const TONES = { running: "good", loading: "warn", failed: "bad", disabled: "plain" } as const;

export function StateBadge({ state }: Pick<ModuleInfo, "state">): JSX.Element {
  return <Badge tone={TONES[state]}>{state}</Badge>;
}

interface Controls {
  /** The button that enables or disables a module; null if neither is possible. */
  toggle(module: ModuleInfo): JSX.Element | null;
  /** The button that reloads one module, or all that have changed. */
  reload(module?: string, onReloaded?: () => void): JSX.Element;
  rollBack(module: string): JSX.Element;
  /** The result of the last button press. */
  outcome: JSX.Element;
}

/** Buttons that act on modules, one at a time. */
export function useControls(onChange: () => Promise<void>): Controls {
  const { busy, error, run } = useAction();
  const [done, setDone] = useState<Html[]>([]);
  function button(label: string, module: string | undefined, work: () => Promise<Html[]>): JSX.Element {
    async function press(): Promise<void> {
      setDone([]);
      await run(async () => setDone(await work().finally(onChange)));
    }
    return (
      <Button aria-label={module && `${label} ${module}`} busy={busy} onClick={press}>
        {label}
      </Button>
    );
  }
  return {
    toggle({ name: module, state, builtin, version }) {
      // A module with no version could not be read, so there is nothing to start.
      if (!version || state === "loading" || (builtin && state === "running")) return null;
      return state === "running"
        ? button("Disable", module, async () => [t("disabled", { ...(await api("modules.disable", { module })) })])
        : button("Enable", module, async () => [t("enabled", { ...(await api("modules.enable", { module })) })]);
    },
    reload: (module, onReloaded) =>
      button(module ? "Reload" : "Reload changed files", module, async () => {
        const { loaded, removed, problems } = await api("modules.reload", { module });
        if (problems.length > 0) throw new Error(problems.join("\n"));
        onReloaded?.();
        const lines = [
          ...(loaded.length > 0 ? [t("reloaded", { list: loaded.join(", ") })] : []),
          ...(removed.length > 0 ? [t("removed", { list: removed.join(", ") })] : []),
        ];
        return lines.length > 0 ? lines : [t("unchanged")];
      }),
    rollBack: (module) =>
      button("Roll back", module, async () => [t("rolledBack", { ...(await api("modules.rollback", { module })) })]),
    outcome: (
      <>
        <Notice>{error}</Notice>
        <Notice tone="good">{done.length > 0 && fromMarkup(done.join("\n"))}</Notice>
      </>
    ),
  };
}

export function RemoveButton({ module }: { module: string }): JSX.Element {
  const [isAsking, setAsking] = useState(false);
  const { busy, error, run } = useAction(() => location.assign(link("modules")));
  const remove = (keepData: boolean): unknown => run(() => api("modules.uninstall", { module, keepData }));
  return (
    <>
      <button type="button" class="danger" onClick={() => setAsking(true)}>
        Remove
      </button>
      {isAsking && (
        <Modal title={`Remove ${module}`} onClose={() => setAsking(false)}>
          <p>{fromMarkup(String(t("askUninstall", { name: module })))}</p>
          <Notice>{error}</Notice>
          <div class="row decision">
            <button type="button" onClick={() => setAsking(false)}>
              {strings.cancel}
            </button>
            <Button class="danger" busy={busy} onClick={() => remove(false)}>
              {strings.deleteData}
            </Button>
            <Button class="primary" busy={busy} onClick={() => remove(true)}>
              {strings.keepData}
            </Button>
          </div>
        </Modal>
      )}
    </>
  );
}
