import { figure } from "./figures.ts";
import type { Row } from "./row.ts";

const PANELS = { "round-trip": "less", press: "less", "cpu-burst": "less", throughput: "more" };
const [WIDTH, HEIGHT_WITHOUT_BARS, MARGIN] = [380, 60, 20];
const [NAME_WIDTH, LONGEST_BAR, BAR_STEP] = [76, 220, 24];

// The chart has its own background, as the page around it need not follow the reader's colour scheme.
const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #1f2328 }
  .title { font-weight: 600 } .note { fill: #59636e }
  .paper { fill: #fff } .bar { fill: #8c959f } .ours { fill: #0969da }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3 } .note { fill: #9198a1 }
    .paper { fill: #0d1117 } .bar { fill: #6e7681 } .ours { fill: #4493f8 }
  }`;

/** Four of the comparisons, each as bars from zero on a scale of its own. */
export function chartOf(rows: Row[]): string {
  const shown = rows.filter(({ id }) => id in PANELS);
  const mostBars = Math.max(...shown.map(({ data }) => Object.keys(data.bars).length));
  const panelHeight = HEIGHT_WITHOUT_BARS + mostBars * BAR_STEP;
  const panels = shown.map((row, index) => panelOf(row, index, panelHeight));
  const [width, height] = [2 * WIDTH + MARGIN, Math.ceil(panels.length / 2) * panelHeight + MARGIN];
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" role="img">
<title>Keymoji beside maubot and a bare client</title>
<style>${STYLE}
</style>
<rect class="paper" width="${width}" height="${height}" rx="6"/>
${panels.join("\n")}
</svg>
`;
}

function panelOf({ id, label, data: { bars, unit } }: Row, index: number, height: number): string {
  const most = Math.max(...Object.values<number>(bars));
  const lines = Object.entries<number>(bars).map(([name, value], at) => {
    const [y, length] = [44 + at * BAR_STEP, Math.max(1, Math.round((value / most) * LONGEST_BAR))];
    return `  <text y="${y + 13}">${name}</text>
  <rect class="${name === "Keymoji" ? "ours" : "bar"}" x="${NAME_WIDTH}" y="${y}" width="${length}" height="17" rx="2"/>
  <text x="${NAME_WIDTH + length + 6}" y="${y + 13}">${figure(value)}</text>`;
  });
  return `<g transform="translate(${MARGIN + (index % 2) * WIDTH} ${MARGIN + Math.floor(index / 2) * height})">
  <text class="title" y="12">${label}</text>
  <text class="note" y="31">${unit}; ${PANELS[id]} is better</text>
${lines.join("\n")}
</g>`;
}
