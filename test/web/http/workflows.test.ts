import { expect, test } from "vitest";
import { API_ROOT } from "../../../src/web/http/routes.ts";
import { driver } from "../../features/workflows/support.ts";
import { OWNER } from "../../support/bot.ts";
import { startSupervisor } from "../../support/supervisor.ts";

const top = `const flows = { order: workflow("order", {
  data: z.object({ items: z.int(), paid: z.boolean().default(false) }),
  states: ["placed", "sent"], initial: "placed", transitions: [{ from: "placed", to: "sent" }],
}) };`;

test("an instance is created over HTTP, through the workflow's schema", async () => {
  const { key } = await startSupervisor({ bot: true, files: { "shop.ts": driver(top) } });
  const { call } = await key(OWNER);
  const path = `${API_ROOT}/workflows/shop/order/instances`;
  const made = await call("POST", path, { id: "A7", data: { items: 2 } });
  expect(made.json).toMatchObject({ id: "A7", state: "placed", data: { items: 2, paid: false }, createdBy: OWNER });
  expect((await call("GET", `${path}/A7`)).json.instance).toEqual(made.json);

  const refusal = async (body) => (await call("POST", path, body)).json.error;
  expect((await refusal({ id: "A7", data: { items: 1 } })).code).toBe("conflict");
  expect(await refusal({ data: { items: "many" } })).toMatchObject({
    code: "invalid",
    message: expect.stringMatching(/^items: /),
  });
  expect((await refusal({ data: { items: 1 }, roomId: "!elsewhere:test" })).code).toBe("not_found");
  expect((await call("GET", path)).json.total).toBe(1);
});
