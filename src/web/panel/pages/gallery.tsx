import "./gallery/gallery.css";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { GalleryItem } from "../../../manage/types/playground.ts";
import { SHIPPED } from "../../../sdk/operations/repositories.ts";
import { api } from "../api.ts";
import { link, useAction, useQuery } from "../hooks.ts";
import { fromMarkup } from "../markup.ts";
import { Badge, Button, Card, Field, Loaded, Notice, Page } from "../ui.tsx";
import { SampleChat } from "./gallery/sample-chat.tsx";
import { useReview } from "./modules/review.tsx";
import { permissionMarkup, strings } from "./modules/words.ts";
import type { PageProps } from "./props.ts";

export function GalleryPage({ setup }: PageProps): JSX.Element {
  const gallery = useQuery("gallery.list", {});
  const [words, setWords] = useState("");
  const matches = ({ name, description }: GalleryItem): boolean =>
    `${name} ${description}`.toLowerCase().includes(words.trim().toLowerCase());
  return (
    <Page title="Gallery" lead="The modules that ship with Keymoji. None runs on your bot until you have reviewed it.">
      <Field label="Find a module">
        <input type="search" value={words} onInput={({ currentTarget }) => setWords(currentTarget.value)} />
      </Field>
      <Loaded query={gallery}>
        {(items) => (
          <div class="gallery">
            {!items.some(matches) && <p class="empty">{strings.noMatch}</p>}
            {items.filter(matches).map((item) => (
              <Item key={item.name} item={item} hasBot={setup.data?.phase === "running"} />
            ))}
          </div>
        )}
      </Loaded>
    </Page>
  );
}

function Item({ item, hasBot }: { item: GalleryItem; hasBot: boolean }): JSX.Element {
  const { name, version, description, permissions, isExample, sample } = item;
  const { busy, error, run } = useAction(() => location.assign(link("playground")));
  return (
    <Card title={name}>
      <p>
        {description} <small class="muted">{version}</small> {isExample && <Badge>example</Badge>}
      </p>
      {sample && <SampleChat of={name} text={sample} />}
      <small class="muted">{permissions.length > 0 ? "It asks to:" : "It asks for no permission."}</small>
      <ul class="permissions">
        {permissions.map((permission) => (
          <li key={permission}>{fromMarkup(permissionMarkup(permission))}</li>
        ))}
      </ul>
      <Notice>{error}</Notice>
      <div class="row">
        <Button
          aria-label={`Try ${name} in the playground`}
          busy={busy}
          onClick={() => run(() => api("playground.try", { name }))}
        >
          Try in the playground
        </Button>
        {hasBot && <Install name={name} />}
      </div>
    </Card>
  );
}

function Install({ name }: { name: string }): JSX.Element {
  const review = useReview(() => location.assign(link("modules", name)));
  const { busy, error, run } = useAction();
  async function open(): Promise<void> {
    const lookup = await api("repositories.review", { name, repository: SHIPPED });
    if (lookup.kind === "review") review.show(lookup.review);
  }
  return (
    <>
      <Button class="primary" aria-label={`Review ${name}`} busy={busy} onClick={() => run(open)}>
        Review and install
      </Button>
      <Notice>{error}</Notice>
      {review.dialog}
    </>
  );
}
