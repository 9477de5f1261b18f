import { Validator } from "@seriousme/openapi-schema-validator";
import { describe, expect, it } from "vitest";
import { API_ROOT, ROUTES } from "../../../src/web/http/routes.ts";
import { driver } from "../../features/workflows/support.ts";
import { event, json, ME, ROOM, synced } from "../../matrix/client/fake-server.ts";
import { GUEST, moduleSource, OWNER } from "../../support/bot.ts";
import { Contract, operationsIn } from "../../support/openapi.ts";
import { startSupervisor } from "../../support/supervisor.ts";

async function servedDocument() {
  const { call } = await (await startSupervisor()).key();
  return (await call("GET", `${API_ROOT}/openapi.json`)).json;
}

describe("the OpenAPI document", () => {
  it("is valid OpenAPI 3.1, and each of its schemas is valid JSON Schema", async () => {
    const document = await servedDocument();
    const validator = new Validator();
    expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
    expect(validator.version).toBe("3.1");
    expect(JSON.stringify(document)).not.toContain('"$ref":"#"');
    // zod's nameless definitions would become the names of a generated client's types.
    expect(Object.keys(document.components.schemas).filter((name) => name.includes("__schema"))).toEqual([]);
    const contract = new Contract(document);
    for (const { parameters = [], requestBody, responses } of operationsIn(document)) {
      const bodies = [requestBody, ...Object.values(responses)].flatMap((body) => Object.values(body?.content ?? {}));
      for (const { schema } of [...parameters, ...bodies]) contract.validatorOf(schema);
    }
    // The specification forbids two paths that differ only in the names of their parameters.
    const paths = Object.keys(document.paths).map((path) => path.replace(/\{\w+\}/g, "{}"));
    expect(paths).toEqual([...new Set(paths)]);
  });

  it("gives every route its input and the shape of its success, before there is an account", async () => {
    const document = await servedDocument();
    const described = (name) => {
      const [method, path] = ROUTES[name];
      return document.paths[API_ROOT + path.replace(/:(\w+)/g, "{$1}")]?.[method.toLowerCase()];
    };
    const hasShape = ({ 200: result, 204: done }) => {
      const schema = result?.content["application/json"].schema;
      return result ? ["type", "$ref", "oneOf", "anyOf"].some((keyword) => keyword in schema) : done !== undefined;
    };
    const isDescribed = (name) => described(name)?.operationId === name && hasShape(described(name).responses);
    expect(Object.keys(ROUTES).filter((name) => !isDescribed(name))).toEqual([]);

    expect(Object.keys(described("modules.uninstall").responses)).toEqual(["204", "default"]);
    expect(Object.keys(described("keys.ban").responses)).toEqual(["200", "default"]);
    expect(described("modules.uninstall")).toMatchObject({
      "x-role": "owner",
      parameters: [
        { name: "module", in: "path" },
        { name: "keepData", in: "query", required: true, schema: { type: "boolean" } },
      ],
    });
    expect(described("keys.ban")).toMatchObject({
      description: expect.stringContaining("A ban can be lifted"),
      requestBody: { content: { "application/json": { schema: { required: ["banned"] } } } },
      responses: { 200: { content: { "application/json": { schema: { $ref: "#/components/schemas/ApiKey" } } } } },
    });
  });

  it("fails a test whose answer strays from it", async () => {
    const contract = new Contract(await servedDocument());
    const plans = (status, json) => () => contract.checkAnswer("GET", `${API_ROOT}/plans?a=1`, { status, json });
    const plan = { name: "a", requests: 1, perSeconds: 1 };
    expect(plans(200, [plan])).not.toThrow();
    expect(plans(200, [{ ...plan, requests: "1" }])).toThrow("/0/requests must be number");
    expect(plans(200, [{ ...plan, name: undefined }])).toThrow("required property 'name'");
    expect(plans(200, [{ ...plan, secret: "a" }])).toThrow("additional properties");
    expect(plans(204)).toThrow("does not list");
    expect(plans(400, { error: { code: "new", message: "" } })).toThrow("/error/code");
  });

  // The client checks each answer. This test's part is to bring about answers with something in them.
  it("describes what a busy bot answers", async () => {
    const flows = `const flows = { order: workflow("order", {
      states: ["placed", "sent", "lost"], initial: "placed", guards: { never: { not: { expression: "true" } } },
      transitions: [{ from: "placed", to: "sent" }, { from: "*", to: "lost", guards: ["never"] }],
    }) };`;
    const desk = (version) =>
      moduleSource(
        "Desk",
        `config = loader.config({ size: { schema: z.int(), description: "A size", default: 1, perRoom: true } });
        @loader.webhook("ring") async ring() {}
        @loader.state(Steps.name) async named() {}
        @loader.callback() async pressed() {}
        @loader.command({ help: "Opens a dialog and a keyboard" }) async desk(mx, event) {
          await this.db.set("opened", true);
          await mx.fsm.setState(event, Steps.name);
          const rows = [[new EmojiButton({ emoji: "✅", data: 1 })]];
          await event.reply("Name?", { replyMarkup: new EmojiKeyBoard({ rows, callback: this.pressed }) });
        }`,
        { top: 'const Steps = statesGroup("Steps", ["name"]);', meta: { version, permissions: ["webhook"] } },
      );
    const member = (userId) =>
      event(`$${userId}`, { type: "m.room.member", state_key: userId, content: { membership: "join" } });
    const content = { msgtype: "m.text", body: ".desk" };
    const command = event("$desk", { sender: OWNER, origin_server_ts: Date.now(), content });
    const { key } = await startSupervisor({
      bot: true,
      files: { "shop.ts": driver(flows), "desk.ts": desk("1.0.0") },
      sync: [synced("1", {}, [member(ME), member(OWNER)]), synced("2", { events: [command] })],
      replies: {
        send: ["$asked", "$button"].map((id) => json({ event_id: id })),
        join: [json({ room_id: "!other:test" })],
        leave: [json({})],
      },
    });
    const { call } = await key();
    async function ok(line, body) {
      const [method, path] = line.split(" ");
      const answer = await call(method, API_ROOT + path, body);
      expect(answer.status, `${line}: ${answer.text}`).toBeLessThan(300);
      return answer.json;
    }
    const filled = async (line, body) => {
      const result = await ok(line, body);
      expect(result.items ?? result, line).not.toHaveLength(0);
      return result.items ?? result;
    };
    const room = encodeURIComponent(ROOM);

    await expect.poll(async () => (await call("GET", `${API_ROOT}/keyboards`)).json.items).toHaveLength(1);
    const [[keyboard], [dialog]] = [await filled("GET /keyboards"), await filled("GET /dialogs")];
    await ok("POST /dialogs/end", dialog);
    await ok(`DELETE /keyboards/${encodeURIComponent(keyboard.id)}`);

    await ok("PUT /modules/Desk/config/size", { value: 2, roomId: ROOM });
    await ok("PUT /config-delegation", { allowed: true });
    await ok("POST /roles/sudo/add", { userIds: [GUEST] });
    const { rule } = await ok("POST /rules", { effect: "deny", who: GUEST, target: "module:Desk", duration: "1h" });
    await ok("POST /webhooks/Desk/ring/secret", { roomId: ROOM });
    await ok("PUT /webhooks/Desk/ring/room", { roomId: null });
    await ok(`PUT /rooms/${room}/prefix`, { prefix: "!" });
    await ok(`PUT /rooms/${room}/refusals`, { refusals: "explained" });

    const orders = "/workflows/shop/order/instances";
    await ok(`POST ${orders}`, { id: "1" });
    const statuses = [];
    for (const to of ["lost", "sent", "placed"])
      statuses.push((await ok(`POST ${orders}/1/transitions`, { to })).status);
    expect(statuses).toEqual(["guard_failed", "success", "invalid"]);

    const lists = [
      "modules",
      "modules/Desk/config",
      "modules/Desk/config-rooms",
      "modules/Desk/data",
      "roles",
      "rules",
    ];
    for (const path of [...lists, "rooms", "webhooks", "workflows", "gallery", "audit"]) await filled(`GET /${path}`);
    for (const path of [
      ...[`/access?userId=${GUEST}&roomId=${room}&target=module:Desk`, `/rooms/${room}/options`, `${orders}/1`, orders],
      ...["/config-delegation", "/invitations", "/status", "/status/history", "/logs", "/setup"],
      ...["/repositories", "/repositories/search?query=dice&limit=5", "/repositories/updates"],
    ])
      await ok(`GET ${path}`);
    await filled("POST /rules/remove", { ids: [rule.id] });

    expect((await ok("POST /reviews/repository", { name: "Dicee" })).kind).toBe("missing");
    await ok(`DELETE /reviews/${(await ok("POST /reviews/repository", { name: "Dice" })).review.id}`);
    const review = await ok("POST /reviews/file", {
      name: "desk.ts",
      base64: Buffer.from(desk("1.1.0")).toString("base64"),
    });
    await ok(`POST /reviews/${review.id}/confirm`);
    for (const act of ["rollback", "disable", "enable"]) await ok(`POST /modules/Desk/${act}`);
    await ok("POST /reload", { module: "Desk" });

    await ok("POST /rooms", { room: "!other:test" });
    await ok(`DELETE /rooms/${room}`);
  }, 120_000);
});
