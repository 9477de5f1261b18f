import type { JSX } from "preact";
import type { AccountInfo } from "../../../manage/types/accounts.ts";
import { addressOf, api, shownAccount } from "../api.ts";
import { splitIds } from "../format.ts";
import { link, useAction } from "../hooks.ts";
import { Ask } from "../parts/ask.tsx";
import { PHASES } from "../phases.ts";
import { Badge, Button, Card, Field, Loaded, Notice, Page, Table } from "../ui.tsx";
import type { PageProps } from "./props.ts";

export function AccountsPage({ accounts }: PageProps): JSX.Element {
  const { data, refresh } = accounts;
  return (
    <Page
      title="All accounts"
      lead="More bots in this process. Each has its own data, modules, owners and keys."
      actions={data && <AddAccount canCreateUsers={data.canCreateUsers} onDone={refresh} />}
    >
      <Card>
        <Loaded query={accounts}>
          {(list) => (
            <Table
              rows={list.accounts}
              keyOf={({ name }) => name}
              empty="There is only the top-level account."
              columns={{
                Name: ({ name, phase }) => (phase === "off" ? name : <a href={addressOf(name)}>{name}</a>),
                User: ({ userId }) => userId,
                State: ({ phase, problem }) => (
                  <>
                    <Badge tone={PHASES[phase][0]}>{PHASES[phase][1]}</Badge>
                    {problem && <span class="subline">{problem}</span>}
                  </>
                ),
                Actions: (account) => <Controls account={account} onChange={refresh} />,
              }}
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}

function AddAccount({ canCreateUsers, onDone }: { canCreateUsers: boolean; onDone(): void }): JSX.Element {
  async function add({ name = "", userId, owners = "" }: Record<string, string>): Promise<void> {
    const added = await api("accounts.add", { name, userId: userId?.trim() || undefined, owners: splitIds(owners) });
    // Its own page has the sign-in, or the new recovery key.
    location.assign(addressOf(added.name, link("setup")));
  }
  return (
    <Ask label="Add an account" title="Add an account" verb="Add" look="primary" work={add} onDone={onDone}>
      <Field label="Name" hint="One word. It is in the addresses of the account's API and webhooks.">
        <input name="name" required placeholder="alerts" autocapitalize="off" />
      </Field>
      {canCreateUsers && (
        <Field label="User to create" hint="Leave it empty to sign in to a user that exists.">
          <input name="userId" placeholder="@keymoji_alerts:example.org" autocapitalize="off" />
        </Field>
      )}
      <Field label="Owners" hint="Beside those of the config.">
        <input name="owners" placeholder="@you:example.org" autocapitalize="off" />
      </Field>
    </Ask>
  );
}

function Controls({ account, onChange }: { account: AccountInfo; onChange(): Promise<void> }): JSX.Element {
  const { name, phase, isInConfig } = account;
  // The panel cannot go on showing an account that is closed.
  const closed = (): unknown =>
    name === shownAccount ? location.assign(addressOf(undefined, link("accounts"))) : onChange();
  const { busy, error, run } = useAction();
  const set = (enabled: boolean): Promise<boolean> =>
    run(() => api("accounts.setEnabled", { name, enabled }).then(enabled ? onChange : closed));
  return (
    <div class="row">
      {phase === "failed" && (
        <Button busy={busy} onClick={() => set(true)}>
          Start again
        </Button>
      )}
      <Button busy={busy} onClick={() => set(phase === "off")}>
        {phase === "off" ? "Switch on" : "Switch off"}
      </Button>
      {isInConfig ? (
        <Badge>from the config</Badge>
      ) : (
        <Ask
          label="Remove"
          title={`Remove ${name}?`}
          look="danger"
          work={() => api("accounts.remove", { name })}
          onDone={closed}
        >
          <p>Its bot stops. Its data folder and its session stay, and adding the name again brings it back.</p>
        </Ask>
      )}
      <Notice>{error}</Notice>
    </div>
  );
}
