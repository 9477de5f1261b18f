import { UsageError } from "keymoji";
import { UNITS, type Unit } from "./table.ts";

export function findUnit(name: string): Unit {
  const plain = (symbol: string): string => symbol.replace("°", "").toLowerCase();
  const unit = UNITS.find(({ symbol }) => plain(symbol) === plain(name));
  if (!unit) throw new UsageError(`I do not know ${name}. I know: ${UNITS.map(({ symbol }) => symbol).join(", ")}.`);
  return unit;
}

export function convert(amount: number, from: Unit, to: Unit): number {
  if (from.measures !== to.measures)
    throw new UsageError(`${from.symbol} is a ${from.measures}, and ${to.symbol} is a ${to.measures}.`);
  return ((amount + from.zero) * from.size) / to.size - to.zero;
}
