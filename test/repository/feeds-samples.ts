export const XML = { "content-type": "application/rss+xml" };

export const tags = (fields) =>
  Object.entries(fields)
    .map(([name, value]) => `<${name}>${value}</${name}>`)
    .join("");

/** An item is its fields, or a name from which they are made. */
export const item = (given) =>
  `<item>${tags(typeof given === "string" ? { guid: given, title: given, link: `/${given}` } : given)}</item>`;

export const rss = (title, items, encoding = "utf-8") =>
  `<?xml version="1.0" encoding="${encoding}"?>
<rss version="2.0" xmlns:dc="http://purl.org/dc/elements/1.1/"><channel><title>${title}</title>
${items.map(item).join("\n")}
</channel></rss>`;

export const ATOM = `<?xml version="1.0"?>
<?xml-stylesheet href="/pretty.xsl" type="text/xsl"?>
<feed xmlns="http://www.w3.org/2005/Atom" xml:base="/blog/">
  <title type="html">Tea &amp;amp; &lt;i&gt;Cake&lt;/i&gt;</title>
  <author><name>Ann</name></author>
  <entry>
    <id>urn:1</id><updated>2024-03-01T10:00:00Z</updated>
    <title>Why &lt;b&gt;&lt;/b&gt; is back</title>
    <link rel="replies" href="1/comments"/><link href="1"/>
    <content type="html"><![CDATA[<p>Feeds start with <rss version="2.0"></p><p>Or not.</p><script>x()</script>]]></content>
  </entry>
  <entry xml:base="2024/">
    <id>urn:2</id><updated>2024-03-02T10:00:00+01:00</updated>
    <title type="xhtml"><div xmlns="http://www.w3.org/1999/xhtml">A <em>fine</em> day &amp; night</div></title>
    <link rel="alternate" href="2?a=1&amp;copy=2"/><link rel="enclosure" href="2.mp3"/>
    <category term="t" label="Travel"/>
  </entry>
</feed>`;

export const RDF = `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://purl.org/rss/1.0/"
  xmlns:dc="http://purl.org/dc/elements/1.1/">
  <channel rdf:about="https://tea.example/"><title>Papers</title></channel>
  <item rdf:about="https://tea.example/p1">
    <title>On tannins</title><link>https://tea.example/p1</link>
    <dc:date>2024-03-01</dc:date><dc:creator>Bo</dc:creator><dc:subject>Chemistry</dc:subject>
  </item>
</rdf:RDF>`;

export const JSON_FEED = JSON.stringify({
  version: "https://jsonfeed.org/version/1.1",
  title: "Notes",
  items: [
    { id: 7, url: "/7", content_html: "<p>No title, but <rss version='2'> an&nbsp;opinion</p>", tags: ["tea"] },
    { id: "https://tea.example/6", title: "1 < 2", content_text: "So <it> is" },
  ],
});

export const OPML = `<?xml version="1.0" encoding="UTF-8"?>
<opml version="1.0"><head><title>Mine</title></head><body>
  <outline text="Drinks">
    <outline text="Café &amp; tea" type="rss" xmlUrl="https://a.example/feed?x=1&amp;y=2"/>
    <outline text="Deeper"><outline title="B" xmlurl="feed://b.example/feed"/></outline>
  </outline>
  <outline text="Twice" xmlUrl="https://b.example/feed"/>
  <outline text="Local" xmlUrl="file:///feed.xml"/>
  <outline text="Too many" xmlUrl="https://c.example/feed"/>
</body></opml>`;
