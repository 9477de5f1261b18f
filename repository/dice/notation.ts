import jsep from "jsep";

const LONGEST_NOTATION = 200;
const MOST_DICE = 1000;
const MOST_SIDES = 1_000_000;
const MOST_DICE_SHOWN = 30;
// As in 4d6kh3, d%, 4dF or 3d6!. Each becomes a name, so that jsep has only arithmetic to parse.
const DICE = /(\d*)d(\d+|%|f)(!?)(?:(kh|kl|k|dh|dl)(\d*))?/g;

const OPERATORS: Record<string, (a: number, b: number) => number> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
  "**": (a, b) => a ** b,
};
const FUNCTIONS = new Map(
  (["abs", "ceil", "floor", "max", "min", "round"] as const).map((name) => [`${name}`, Math[name]]),
);

export class DiceError extends Error {
  constructor(readonly reason: "notation" | "tooMany" | "noNumber") {
    super(reason);
  }
}

export interface Roll {
  total: number;
  /** The notation with what each die showed. Undefined where that would only repeat the total. */
  working: string | undefined;
}

/** Throws a `DiceError`, or jsep's own for what is no expression. */
export function roll(typed: string): Roll {
  if (typed.length > LONGEST_NOTATION) throw new DiceError("notation");
  const notation = typed
    .toLowerCase()
    .replace(/(?<=\d) (?=d[\d%f])/g, "")
    .replace(/×|(?<![a-z])x/g, "*")
    .replaceAll("÷", "/")
    .replaceAll("−", "-")
    .replaceAll("^", "**");
  const budget = { dice: MOST_DICE };
  const groups = [...notation.matchAll(DICE)].map((match) => throwGroup(match, budget));
  const replaced = (write: (index: number) => string): string => {
    let index = 0;
    return notation.replace(DICE, () => write(index++));
  };
  const sums = new Map(groups.map(({ sum }, index) => [`_${index}_`, sum]));
  const total = evaluate(jsep(replaced((index) => `_${index}_`)), sums);
  if (!Number.isFinite(total)) throw new DiceError("noNumber");
  const working = replaced((index) => groups[index]?.shown ?? "");
  return { total: Number(total.toFixed(2)) || 0, working: working === `[${total}]` ? undefined : working };
}

function throwGroup(
  [, count, kind = "", explodes, rule, many]: RegExpExecArray,
  budget: { dice: number },
): { sum: number; shown: string } {
  const sides = kind === "%" ? 100 : kind === "f" ? 3 : Number(kind);
  if (sides < 1) throw new DiceError("notation");
  const faces: number[] = [];
  for (let left = Number(count || 1); left > 0; left--) {
    if (--budget.dice < 0 || sides > MOST_SIDES) throw new DiceError("tooMany");
    const face = 1 + Math.floor(Math.random() * sides);
    if (explodes && face === sides) left++;
    // Fudge dice show -1, 0 or 1.
    faces.push(kind === "f" ? face - 2 : face);
  }
  const dropped = droppedBy(rule, Number(many || 1), faces);
  const sum = faces.reduce((all, face, at) => (dropped.has(at) ? all : all + face), 0);
  const each = faces.map((face, at) => (dropped.has(at) ? `(${face})` : face));
  return { sum, shown: `[${faces.length > MOST_DICE_SHOWN ? sum : each.join(" ")}]` };
}

/** The places of the dice that a rule such as `kh`, "keep the highest", leaves out. */
function droppedBy(rule: string | undefined, many: number, faces: number[]): Set<number> {
  if (rule === undefined) return new Set();
  const rising = [...faces.keys()].sort((a, b) => (faces[a] ?? 0) - (faces[b] ?? 0));
  const order = rule === "kl" || rule === "dh" ? rising.reverse() : rising;
  return new Set(order.slice(0, rule.startsWith("k") ? Math.max(0, faces.length - many) : many));
}

function evaluate(expression: jsep.Expression, sums: Map<string, number>): number {
  const node = expression as jsep.CoreExpression;
  const inner = (part: jsep.Expression): number => evaluate(part, sums);
  let value: number | undefined;
  if (node.type === "Literal" && typeof node.value === "number") value = node.value;
  else if (node.type === "Identifier") value = sums.get(node.name);
  else if (node.type === "UnaryExpression") value = OPERATORS[node.operator]?.(0, inner(node.argument));
  else if (node.type === "BinaryExpression") value = OPERATORS[node.operator]?.(inner(node.left), inner(node.right));
  else if (node.type === "CallExpression")
    value = FUNCTIONS.get(String(node.callee.name))?.(...(node.arguments.map(inner) as [number]));
  if (value === undefined) throw new DiceError("notation");
  return value;
}
