import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Review } from "../../../../sdk/operations/installing.ts";
import type { Offer } from "../../../../sdk/operations/repositories.ts";
import { api } from "../../api.ts";
import { link, useAction, useQuery } from "../../hooks.ts";
import { Removable } from "../../parts/removable.tsx";
import { Badge, Button, Card, Field, Form, Loaded, Notice } from "../../ui.tsx";
import { strings } from "./words.ts";

type Props = { onReview(review: Review): void };

const MOST_OFFERS = 20;

export function Repositories({ onReview }: Props): JSX.Element {
  const repositories = useQuery("repositories.list", {});
  const { busy, error, run } = useAction(repositories.refresh);
  const known = repositories.data ?? [];
  return (
    <>
      {known.length > 0 && <Search key={known.join(" ")} onReview={onReview} />}
      <Card title="Repositories">
        <Loaded query={repositories}>
          {(list) =>
            list.length === 0 ? (
              <p class="muted">
                Keymoji's own modules are in the <a href={link("gallery")}>gallery</a>. For others, add a repository: a
                web address with an index of modules.
              </p>
            ) : (
              <ul class="items">
                {list.map((url) => (
                  <Removable
                    key={url}
                    text={url}
                    busy={busy}
                    onRemove={() => run(() => api("repositories.remove", { url }))}
                  />
                ))}
              </ul>
            )
          }
        </Loaded>
        <Form
          inline
          onSubmit={async ({ url = "" }, form) => (await run(() => api("repositories.add", { url }))) && form.reset()}
        >
          <Field label="A repository's address">
            <input name="url" type="url" required placeholder="https://example.org/modules/" />
          </Field>
          <Button type="submit" busy={busy}>
            Add
          </Button>
        </Form>
        <Notice>{error}</Notice>
      </Card>
    </>
  );
}

function Search({ onReview }: Props): JSX.Element {
  const [query, setQuery] = useState("");
  const result = useQuery("repositories.search", { query, limit: MOST_OFFERS });
  const { busy, error, run } = useAction();
  const review = ({ name, version, repository }: Offer): unknown =>
    run(async () => {
      const lookup = await api("repositories.review", { name, range: version, repository });
      if (lookup.kind === "review") onReview(lookup.review);
      else throw new Error(lookup.unreadable[0]?.problem ?? `${repository} no longer offers ${name} ${version}.`);
    });
  return (
    <Card title="On offer">
      <Form inline onSubmit={({ words = "" }) => setQuery(words.trim())}>
        <Field label="Search the repositories">
          <input name="words" type="search" placeholder="A name, a tag or a word" />
        </Field>
        <button type="submit">Search</button>
      </Form>
      <Notice>{error}</Notice>
      <Loaded query={result}>
        {({ offers, total, unreadable }) => (
          <>
            {unreadable.map(({ repository, problem }) => (
              <Notice key={repository} tone="warn">{`${repository} could not be read: ${problem}`}</Notice>
            ))}
            {total === 0 && <p class="empty">{strings.noMatch}</p>}
            <ul class="items">
              {offers.map((offer) => (
                <li key={`${offer.repository} ${offer.name}`}>
                  <div>
                    <b>{offer.name}</b> <small class="muted">{offer.version}</small>{" "}
                    {offer.installed && (
                      <Badge tone={offer.installed.isFromHere ? "good" : "warn"}>
                        {offer.installed.version} {offer.installed.isFromHere ? "installed" : "from elsewhere"}
                      </Badge>
                    )}
                    <p class="module-about">{offer.description}</p>
                    <small class="muted">{offer.repository}</small>
                  </div>
                  <Button aria-label={`Review ${offer.name}`} busy={busy} onClick={() => review(offer)}>
                    Review
                  </Button>
                </li>
              ))}
            </ul>
            {total > offers.length && (
              <p class="muted">{strings.moreOffers.replace("{count}", String(total - offers.length))}</p>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}
