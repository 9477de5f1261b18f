import type { MessageEvent, Mx, Text } from "keymoji";
import { loader, UsageError } from "keymoji";
import { convert, findUnit } from "./units/index.ts";

const REQUEST = /^(-?\d+(?:\.\d+)?)\s*(\S+)\s+(?:(?:to|in|into)\s+)?(\S+)$/i;

@loader.tds
export class ConvertModule extends loader.Module {
  strings = { result: "{amount} {from} = <b>{result} {to}</b>" };

  @loader.command({
    help: "Convert between units, as in: convert 5 km to mi",
    usage: "<amount> <unit> to <unit>",
    allowedFor: "everyone",
  })
  convert(_mx: Mx, event: MessageEvent): Text {
    const [, amount, fromName, toName] = REQUEST.exec(event.args) ?? [];
    if (!amount || !fromName || !toName) throw new UsageError("Give an amount and two units.");
    const [from, to] = [findUnit(fromName), findUnit(toName)];
    const result = Number(convert(Number(amount), from, to).toFixed(9));
    return this.t("result", { amount, from: from.symbol, result: Number(result.toPrecision(6)), to: to.symbol });
  }
}
