import type { JSX } from "preact";
import type { Sample } from "../../../../manage/types/inspection.ts";
import { useWidth } from "../../parts/width.ts";
import { Card } from "../../ui.tsx";
import { lineThrough, minutesFor, ticksUpTo } from "./plot.ts";

interface ChartProps {
  title: string;
  /** What the chart shows, in words. */
  summary: string;
  samples: Sample[];
  /** Each line's name, and its value in a sample. */
  series: Record<string, (sample: Sample) => number | null>;
  format(value: number): string;
  /** The least that the axis reaches. */
  floor: number;
}

const HEIGHT = 190;
const MARGIN = { top: 10, right: 16, bottom: 26, left: 56 };

export function Chart({ title, summary, samples, series, format, floor }: ChartProps): JSX.Element {
  const [ref, width] = useWidth();
  const end = samples.at(-1)?.at ?? 0;
  const minutes = minutesFor(end - (samples[0]?.at ?? 0));
  const shown = samples.filter(({ at }) => end - at <= minutes * 60_000);
  const lines = Object.entries(series);
  const ticks = ticksUpTo(Math.max(floor, ...lines.flatMap(([, read]) => shown.map((sample) => read(sample) ?? 0))));
  const right = width - MARGIN.right;
  const xOf = (minutesAgo: number): number => right - (minutesAgo / minutes) * (right - MARGIN.left);
  const yOf = (value: number): number =>
    MARGIN.top + (1 - value / Math.max(...ticks)) * (HEIGHT - MARGIN.top - MARGIN.bottom);
  const legend = lines.map(([name], index) => (
    <span key={name} class={`chart-key series-${index}`}>
      {name}
    </span>
  ));
  return (
    <Card title={title} actions={legend}>
      <div class="chart" ref={ref}>
        {width > 0 && (
          <svg width={width} height={HEIGHT} role="img" aria-label={`${title}. ${summary}`}>
            {ticks.map((tick) => (
              <g key={tick} transform={`translate(0 ${yOf(tick)})`}>
                <line x1={MARGIN.left} x2={right} />
                <text x={MARGIN.left - 8} dy="0.32em" text-anchor="end">
                  {tick === 0 ? 0 : format(tick)}
                </text>
              </g>
            ))}
            {(width < 400 ? [1, 0.5, 0] : [1, 0.75, 0.5, 0.25, 0]).map((share) => (
              <text key={share} x={xOf(share * minutes)} y={HEIGHT - 5} text-anchor="middle">
                {share === 0 ? "now" : `${share * minutes} min ago`}
              </text>
            ))}
            {lines.map(([name, read], index) => {
              const points = shown.map((sample) => {
                const value = read(sample);
                return { x: xOf((end - sample.at) / 60_000), y: value === null ? null : yOf(value), value };
              });
              return (
                <g key={name} class={`series-${index}`}>
                  <path d={lineThrough(points)} />
                  {points.map(({ x, y, value }) =>
                    value && y !== null ? (
                      <circle key={x} cx={x} cy={y} r={minutes > 20 ? 1.5 : 3}>
                        <title>{`${name}: ${format(value)}`}</title>
                      </circle>
                    ) : null,
                  )}
                </g>
              );
            })}
          </svg>
        )}
      </div>
      <p class="subline">{summary}</p>
    </Card>
  );
}
