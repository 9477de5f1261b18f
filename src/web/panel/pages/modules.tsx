import "./modules/modules.css";
import type { JSX } from "preact";
import type { ModuleInfo } from "../../../sdk/operations/modules.ts";
import { link, useQuery } from "../hooks.ts";
import { Card, Loaded, Page } from "../ui.tsx";
import { StateBadge, useControls } from "./modules/controls.tsx";
import { ModulePage } from "./modules/detail.tsx";
import { InstallCard } from "./modules/install.tsx";
import { Repositories } from "./modules/repositories.tsx";
import { useReview } from "./modules/review.tsx";

export function ModulesPage({ path: [name] }: { path: string[] }): JSX.Element {
  return name === undefined ? <Overview /> : <ModulePage key={name} name={name} />;
}

function Overview(): JSX.Element {
  const modules = useQuery("modules.list", {}, 5000);
  const controls = useControls(modules.refresh);
  const review = useReview(({ name }) => location.assign(link("modules", name)));
  const list = (all: ModuleInfo[]): JSX.Element => (
    <ul class="items">
      {all.map((module) => (
        <li key={module.name}>
          <div>
            <a class="module-name" href={link("modules", module.name)}>
              {module.name}
            </a>{" "}
            <small class="muted">{module.version}</small> {module.state !== "running" && <StateBadge {...module} />}
            <p class="muted module-about">{module.problem ?? module.description}</p>
          </div>
          {controls.toggle(module)}
        </li>
      ))}
    </ul>
  );
  return (
    <Page
      title="Modules"
      lead="Each runs in its own sandbox, and reaches only what you allowed."
      actions={controls.reload()}
    >
      {controls.outcome}
      <div class="split">
        <div class="pile">
          <Loaded query={modules}>
            {(all) => (
              <>
                <Card title="Installed">
                  {all.every(({ builtin }) => builtin) ? (
                    <p class="empty">
                      None yet. Choose one from the <a href={link("gallery")}>gallery</a>, or drop a module's file or
                      zip on this page.
                    </p>
                  ) : (
                    list(all.filter(({ builtin }) => !builtin))
                  )}
                </Card>
                <div class="last">
                  <Card title="Built in">{list(all.filter(({ builtin }) => builtin))}</Card>
                </div>
              </>
            )}
          </Loaded>
        </div>
        <div class="pile">
          <InstallCard onReview={review.show} />
          <Repositories onReview={review.show} />
        </div>
      </div>
      {review.dialog}
    </Page>
  );
}
