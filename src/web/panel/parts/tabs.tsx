import type { JSX } from "preact";

interface Tab {
  title: string;
  href: string;
  isCurrent: boolean;
}

/** Links to a page's sections, each of which has an address. */
export function Tabs({ label, tabs }: { label: string; tabs: Tab[] }): JSX.Element {
  return (
    <nav class="tab-links" aria-label={label}>
      {tabs.map(({ title, href, isCurrent }) => (
        <a key={href} href={href} aria-current={isCurrent ? "true" : undefined}>
          {title}
        </a>
      ))}
    </nav>
  );
}
