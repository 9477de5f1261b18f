import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { SetupState } from "../../manage/types/setup.ts";
import { AccountSwitch } from "./account-switch.tsx";
import { session, shownAccount, signOut } from "./api.ts";
import { currentPath, link, usePath, useQuery } from "./hooks.ts";
import { AccessPage } from "./pages/access.tsx";
import { AccountsPage } from "./pages/accounts.tsx";
import { ConversationsPage } from "./pages/conversations.tsx";
import { GalleryPage } from "./pages/gallery.tsx";
import { KeysPage } from "./pages/keys.tsx";
import { LogsPage } from "./pages/logs.tsx";
import { ModulesPage } from "./pages/modules.tsx";
import { PlaygroundPage } from "./pages/playground.tsx";
import type { PageProps } from "./pages/props.ts";
import { RoomsPage } from "./pages/rooms.tsx";
import { SetupPage } from "./pages/setup.tsx";
import { StatusPage } from "./pages/status.tsx";
import { WorkflowsPage } from "./pages/workflows.tsx";
import { PHASES } from "./phases.ts";
import { ThemeSwitch } from "./theme.tsx";
import { Badge, Card, Loaded, Page } from "./ui.tsx";

const PAGES: { id: string; title: string; View(props: PageProps): JSX.Element; needsBot?: true }[] = [
  { id: "playground", title: "Playground", View: PlaygroundPage },
  { id: "gallery", title: "Gallery", View: GalleryPage },
  { id: "status", title: "Status", View: StatusPage, needsBot: true },
  { id: "modules", title: "Modules", View: ModulesPage, needsBot: true },
  { id: "rooms", title: "Rooms", View: RoomsPage, needsBot: true },
  { id: "access", title: "Access", View: AccessPage, needsBot: true },
  { id: "conversations", title: "Conversations", View: ConversationsPage, needsBot: true },
  { id: "workflows", title: "Workflows", View: WorkflowsPage, needsBot: true },
  { id: "logs", title: "Logs", View: LogsPage, needsBot: true },
  { id: "keys", title: "API keys", View: KeysPage },
  { id: "setup", title: "Account", View: SetupPage },
  { id: "accounts", title: "All accounts", View: AccountsPage },
];

const pageAt = (id: string | undefined): (typeof PAGES)[number] | undefined => PAGES.find((page) => page.id === id);

function firstPage(phase: SetupState["phase"], hasNamed: boolean): string {
  if (phase === "running") return "status";
  if (phase !== "setup" || shownAccount !== undefined) return "setup";
  return hasNamed ? "accounts" : "playground";
}

export function App(): JSX.Element {
  const [isSignedOut, setSignedOut] = useState(false);
  useEffect(() => session.addEventListener("signedOut", () => setSignedOut(true)), []);
  if (!isSignedOut) return <Shell onSignOut={() => void signOut().finally(() => setSignedOut(true))} />;
  return (
    <main class="lone">
      <Page title="Sign in">
        <Card>
          <p>The panel opens by a link that works once. On the machine that runs the bot, get a new one with:</p>
          <pre>keymoji panel</pre>
          <p class="muted">
            In a clone, that is <code>npm start -- panel</code>.
          </p>
        </Card>
      </Page>
    </main>
  );
}

function Shell({ onSignOut }: { onSignOut(): void }): JSX.Element {
  const [id, ...path] = usePath();
  const setup = useQuery("setup.get", {}, 2000);
  const accounts = useQuery("accounts.list", {}, 2000);
  const main = useRef<HTMLElement>(null);
  const nav = useRef<HTMLElement>(null);
  const phase = setup.data?.phase;
  const hasNamed = accounts.data ? accounts.data.accounts.length > 0 : accounts.error ? false : undefined;
  const page = pageAt(id);
  useLayoutEffect(() => {
    // The path is read from `location`, since a link may have been followed whose "hashchange" has not fired yet.
    if (phase && hasNamed !== undefined && !pageAt(currentPath()[0]))
      location.replace(link(firstPage(phase, hasNamed)));
  }, [page, phase, hasNamed]);
  // On a phone the links are one row that scrolls.
  useEffect(() => {
    nav.current?.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
  }, [page]);
  // The focus moves to the main area when the page changes, as it would on a page load. It also does within a page, if
  // the focused link has disappeared.
  const shown = useRef<typeof page>(undefined);
  useLayoutEffect(() => {
    const hasMoved = shown.current && (shown.current !== page || document.activeElement === document.body);
    if (hasMoved) main.current?.focus({ preventScroll: true });
    shown.current = page;
  }, [page, link(...path)]);
  useLayoutEffect(() => {
    scrollTo(0, 0);
  }, [id, path[0]]);
  return (
    <div class="shell">
      <button type="button" class="skip" onClick={() => main.current?.focus()}>
        Skip to the page
      </button>
      <header class="side">
        <div class="brand">
          <img src="/icon.svg" alt="" width="28" height="28" />
          <span class="brand-name">Keymoji</span>
          {phase && <Badge tone={PHASES[phase][0]}>{PHASES[phase][1]}</Badge>}
        </div>
        <AccountSwitch accounts={accounts.data?.accounts} page={page?.id} />
        <nav ref={nav} aria-label="Pages">
          {PAGES.filter((item) => item.id !== "accounts" || shownAccount === undefined || accounts.data).map((item) => (
            <a key={item.id} href={link(item.id)} aria-current={item === page ? "page" : undefined}>
              {item.title}
            </a>
          ))}
        </nav>
        <div class="row side-foot">
          <ThemeSwitch />
          <button type="button" class="quiet" onClick={onSignOut}>
            Sign out
          </button>
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        <Loaded query={setup}>
          {() =>
            page &&
            (page.needsBot && phase !== "running" ? (
              <NoBot title={page.title} />
            ) : (
              <page.View key={page.id} path={path} setup={setup} accounts={accounts} />
            ))
          }
        </Loaded>
      </main>
    </div>
  );
}

function NoBot({ title }: { title: string }): JSX.Element {
  return (
    <Page title={title}>
      <Card>
        <p class="empty">
          This page needs a running bot. <a href={link("setup")}>Sign in to Matrix</a>, or try modules in the{" "}
          <a href={link("playground")}>playground</a>.
        </p>
      </Card>
    </Page>
  );
}
