// Never run: the compiler is the test, and it fails on an expected error that does not come.
import * as z from "zod";
import { workflow } from "../../../src/sdk/index.ts";

const orders = workflow("order", {
  data: z.object({ items: z.number() }),
  // @ts-expect-error: no such state
  initial: "nwe",
  states: {
    new: { enter: ({ data }) => data.items.toFixed() },
    // @ts-expect-error: no such state
    sent: { timeout: { after: "1h", to: "lost" } },
  },
  guards: { small: ({ data }) => data.items < 10, some: "items > 0" },
  transitions: [
    { from: "*", to: "sent", guards: ["small", "some"] },
    // @ts-expect-error: no such guard
    { from: "sent", to: "new", guards: ["large"] },
  ],
});

await orders.transition("1", "sent");
// @ts-expect-error: no such state
await orders.transition("1", "lost");
// @ts-expect-error: the schema types the data
await orders.create({ items: "many" });

const votes = workflow("vote", { states: ["asked", "yes"], initial: "asked", transitions: [] });
// @ts-expect-error: no such state
await votes.transition("1", "no");
