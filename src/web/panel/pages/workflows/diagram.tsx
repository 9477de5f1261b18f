import type { JSX } from "preact";
import { useId, useMemo } from "preact/hooks";
import { edgesFrom } from "../../../../sdk/workflows/graph.ts";
import type { Definition } from "../../../../sdk/workflows/protocol.ts";
import { useWidth } from "../../parts/width.ts";
import { type Arrow, curveThrough, draw, LINE_HEIGHT, type Shape } from "./layout.ts";

interface DiagramProps {
  definition: Definition;
  /** The state to highlight. */
  current?: string | undefined;
  /** How many instances each state has. */
  counts?: Map<string, number>;
}

// Any smaller, and the labels could not be read; the diagram scrolls instead.
const LEAST_SCALE = 0.75;

export function Diagram({ definition, current, counts }: DiagramProps): JSX.Element {
  const [ref, room] = useWidth();
  const head = useId();
  const [across, down] = useMemo(() => {
    const pen = document.createElement("canvas").getContext("2d");
    if (pen) pen.font = "12px system-ui, sans-serif";
    const measure = (text: string): number => pen?.measureText(text).width ?? text.length * 8;
    return [draw(definition, "LR", measure), draw(definition, "TB", measure)] as const;
  }, [JSON.stringify(definition)]);
  const { left, top, width, height, shapes, arrows } =
    across.width * 0.9 <= room || across.width < down.width ? across : down;
  const scale = Math.min(1, Math.max(LEAST_SCALE, room / width));
  return (
    <div class="diagram" ref={ref}>
      {room > 0 && (
        <svg
          viewBox={`${left} ${top} ${width} ${height}`}
          width={Math.floor(width * scale)}
          height={height * scale}
          role="img"
          aria-label={describe(definition, current)}
        >
          <marker id={head} viewBox="0 0 8 8" refX="7" refY="4" markerWidth="6" markerHeight="6" orient="auto">
            <path d="M0 0L8 4L0 8z" />
          </marker>
          {arrows.map(({ points, isTimeout }, index) => (
            <path
              key={index}
              class={isTimeout ? "arrow timeout" : "arrow"}
              d={curveThrough(points)}
              marker-end={`url(#${head})`}
            />
          ))}
          {arrows.map((arrow, index) => arrow.width > 0 && <Label key={index} {...arrow} />)}
          {shapes.map((shape) => (
            <Node
              key={`${shape.kind} ${shape.name}`}
              {...shape}
              isCurrent={shape.name === current}
              count={counts?.get(shape.name)}
            />
          ))}
        </svg>
      )}
    </div>
  );
}

function Label({ x, y, width, height, text, guards, isTimeout }: Arrow): JSX.Element {
  return (
    <g class={isTimeout ? "caption timeout" : "caption"} transform={`translate(${x} ${y - height / 2})`}>
      <rect x={-width / 2} width={width} height={height} rx="4" />
      <text y={LINE_HEIGHT / 2}>{text}</text>
      <text y={height - LINE_HEIGHT / 2} class="faint">
        {guards}
      </text>
    </g>
  );
}

function Node({
  kind,
  name,
  x,
  y,
  width,
  height,
  isCurrent,
  count,
}: Shape & { isCurrent: boolean; count: number | undefined }): JSX.Element {
  if (kind === "start") return <circle class="start" cx={x} cy={y} r={width / 2} />;
  const isState = kind !== "any";
  const hasCount = isState && Boolean(count);
  return (
    <g class={`node ${kind}${isState && isCurrent ? " current" : ""}`} transform={`translate(${x} ${y})`}>
      <rect x={-width / 2} y={-height / 2} width={width} height={height} rx="10" />
      {kind === "final" && <rect x={3 - width / 2} y={3 - height / 2} width={width - 6} height={height - 6} rx="7" />}
      <text y={hasCount ? -7 : 0}>{name}</text>
      {hasCount && (
        <text y="10" class="faint">
          {count?.toLocaleString()} here
        </text>
      )}
    </g>
  );
}

function describe(definition: Definition, current: string | undefined): string {
  const ways = definition.states.map(({ name, timeout }) => {
    const targets = edgesFrom(definition, name).map(({ to }) => to);
    if (timeout) targets.push(`${timeout.to} on a timeout`);
    return targets.length > 0 ? `From ${name} to ${targets.join(", or ")}.` : `${name} is final.`;
  });
  return [
    `State diagram. It starts at ${definition.initial}.`,
    ...ways,
    ...(current ? [`Now at ${current}.`] : []),
  ].join(" ");
}
