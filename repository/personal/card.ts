export interface Quote {
  text: string;
  name: string;
  date: string;
  /** A `data:` address. Without one, the name's first letter is drawn. */
  avatar?: string | undefined;
}

const [WIDTH, MARGIN, AVATAR] = [1000, 64, 96];
const MOST_LINES = 14;
const COLOURS = ["#5eb1ef", "#e796f3", "#3dd68c", "#ffa057", "#baa7ff", "#ff949d"];

/** In ems. An SVG cannot measure text, so these are DejaVu Sans's widths by class, rounded up. */
export function widthOf(text: string): number {
  const widthOfOne = (character: string): number => {
    if (/\p{M}/u.test(character)) return 0;
    if (/[ijlI .,:;'|]/.test(character)) return 0.34;
    if (/[frt!()-]/.test(character)) return 0.42;
    if (/[mwMW%@жмфшщыюЖФШЩЫЮ]/.test(character)) return 1.08;
    if (/[\p{Ll}\d]/u.test(character)) return 0.65;
    return /\p{Lu}/u.test(character) ? 0.8 : 1.05;
  };
  return [...text].reduce((sum, character) => sum + widthOfOne(character), 0);
}

/** Breaks a text into lines of at most `ems`, between words where it can. */
export function wrap(text: string, ems: number): string[] {
  return text.split("\n").flatMap((paragraph) => {
    const lines = [""];
    for (const word of paragraph.match(/\S+/g) ?? []) {
      const joined = `${lines.pop()} ${word}`.trimStart();
      if (widthOf(joined) <= ems) {
        lines.push(joined);
        continue;
      }
      if (joined !== word) lines.push(joined.slice(0, -word.length - 1));
      let line = "";
      for (const character of word) {
        const isFull = widthOf(line + character) > ems;
        if (isFull) lines.push(line);
        line = isFull ? character : line + character;
      }
      lines.push(line);
    }
    return lines;
  });
}

function cut(lines: string[], most: number): string[] {
  return lines.length > most ? [...lines.slice(0, most - 1), `${lines[most - 1]}…`] : lines;
}

// XML has no way to write most control characters, or half of a surrogate pair.
const escaped = (text: string): string =>
  text.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, "").replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

/** The card as SVG. A short text is set larger. */
export function drawCard({ text, name, date, avatar }: Quote): string {
  const size = text.length < 80 ? 52 : text.length < 250 ? 40 : 30;
  const shown = text
    .slice(0, 2000)
    .trim()
    .replace(/\n\s*\n/g, "\n\n");
  const lines = cut(wrap(shown, (WIDTH - 2 * MARGIN) / size), MOST_LINES);
  const leading = Math.round(size * 1.35);
  const foot = MARGIN + lines.length * leading + 40;
  const [x, y, radius] = [MARGIN + AVATAR / 2, foot + AVATAR / 2, AVATAR / 2];
  const colour = COLOURS[[...name].reduce((sum, character) => sum + character.charCodeAt(0), 0) % COLOURS.length];
  const initial = /[\p{L}\p{N}]/u.exec(name)?.[0].toUpperCase() ?? "?";
  const portrait = avatar
    ? `<image href="${escaped(avatar)}" x="${MARGIN}" y="${foot}" width="${AVATAR}" height="${AVATAR}" clip-path="url(#round)"/>`
    : `<text x="${x}" y="${y + 17}" font-size="48" text-anchor="middle" fill="#16181d">${initial}</text>`;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${foot + AVATAR + MARGIN}" font-family="sans-serif">
    <clipPath id="round"><circle cx="${x}" cy="${y}" r="${radius}"/></clipPath>
    <rect width="100%" height="100%" fill="#16181d"/>
    <rect width="12" height="100%" fill="${colour}"/>
    ${lines.map((line, at) => `<text x="${MARGIN}" y="${MARGIN + size + at * leading}" font-size="${size}" fill="#f4f5f7">${escaped(line)}</text>`).join("")}
    <circle cx="${x}" cy="${y}" r="${radius}" fill="${colour}"/>${portrait}
    <text x="${x + radius + 24}" y="${y - 4}" font-size="32" fill="${colour}">${escaped(cut(wrap(name, 22), 1).join(""))}</text>
    <text x="${x + radius + 24}" y="${y + 32}" font-size="24" fill="#9aa1ad">${escaped(date)}</text>
  </svg>`;
}
