const WORDS =
  `the council said on Tuesday that its new bridge would open before winter, although engineers warn of delays
  in steel deliveries & rising costs; residents near the café in Zürich’s old town – many of them shopkeepers – asked
  for “clearer signs”, quieter nights and a fair share of the €4 million that was promised last year`.split(/\s+/);
const SECTIONS = ["News", "Transport", "Arts & Culture", "Business", "Opinion"];
const HOUR_MS = 3_600_000;

const escaped = (text: string): string => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const wordsOf = (seed: number, count: number): string =>
  Array.from({ length: count }, (_, at) => WORDS[(seed * 7 + at) % WORDS.length]).join(" ");
const htmlOf = (seed: number, count: number): string => escaped(wordsOf(seed, count)).replaceAll("’", "&#8217;");

interface Story {
  title: string;
  link: string;
  time: number;
}

function storyOf(n: number): Story {
  const time = Date.UTC(2031, 2, 5, 14, 30) - n * 5 * HOUR_MS;
  return {
    title: `Story ${n}: ${wordsOf(n, 8)}`,
    link: `https://news.example.org/2031/story-${n}?from=rss&id=${n}`,
    time,
  };
}

function itemOf({ title, link, time }: Story, n: number): string {
  const description =
    `<p><img src="https://news.example.org/pictures/${n}.jpg" alt="" width="640" height="360" /></p>` +
    `<p>${htmlOf(n + 1, 35)} <a href="${escaped(link)}">${htmlOf(n + 2, 3)}</a>.</p>` +
    `<p><strong>${htmlOf(n + 3, 4)}</strong> ${htmlOf(n + 4, 25)}&hellip;</p>`;
  // Sites put HTML into a feed in both ways.
  return `  <item>
    <title>${escaped(title)}</title>
    <link>${escaped(link)}</link>
    <guid isPermaLink="false">news-${n}</guid>
    <pubDate>${new Date(time).toUTCString().replace("GMT", "+0000")}</pubDate>
    <dc:creator><![CDATA[Writer ${n % 9}]]></dc:creator>
    <category>${escaped(SECTIONS[n % 5])}</category>
    <category>${escaped(SECTIONS[(n + 2) % 5])}</category>
    <description>${n % 2 === 0 ? `<![CDATA[${description}]]>` : escaped(description)}</description>
  </item>\n`;
}

/** A news site's RSS feed of at least that size, and its stories, newest first. */
export function sampleFeed(leastBytes: number): { bytes: Buffer; stories: Story[] } {
  const stories: Story[] = [];
  let xml = `<?xml version="1.0" encoding="UTF-8"?>
<rss version="2.0" xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:atom="http://www.w3.org/2005/Atom">
<channel>
  <title>Example News</title>
  <link>https://news.example.org/</link>
  <atom:link href="https://news.example.org/feed" rel="self" type="application/rss+xml" />
  <description>What happens in town</description>
  <language>en-GB</language>\n`;
  while (Buffer.byteLength(xml) < leastBytes) {
    stories.push(storyOf(stories.length));
    xml += itemOf(stories.at(-1), stories.length - 1);
  }
  return { bytes: Buffer.from(`${xml}</channel>\n</rss>\n`), stories };
}
