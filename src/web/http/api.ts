import { type Handler, Hono } from "hono";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { type Config, MIB } from "../../config/schema.ts";
import { HttpError } from "./errors.ts";
import { coerce, type Env, readJson, schemaOf } from "./input.ts";
import { apiRootOf, isAboutAccounts, ROUTES, takesBody } from "./routes.ts";

/** The largest body of any route: a file in base64, with room for its other fields. */
export function largestBody({ limits }: Config): number {
  return Math.ceil(limits.upload / 3) * 4 + 4096;
}

function serveOperation(supervisor: BotSupervisor, name: string, method: string): Handler<Env> {
  return async (c) => {
    const actor = c.get("actor");
    const admin = supervisor.admin.find(name) ? supervisor.admin : supervisor.parts?.admin;
    const operation = admin?.find(name);
    let input: object = c.req.param();
    // The body is not read if the actor is going to be refused anyway.
    if (operation && admin?.permits(operation, actor)) {
      const schema = schemaOf(operation.input);
      const cap = schema.properties?.base64 ? largestBody(supervisor.config) : MIB;
      const fields = takesBody(method) ? await readJson(c, cap) : coerce(c.req.query(), schema);
      input = { ...fields, ...coerce(c.req.param(), schema) };
    }
    // Check the credentials again: the body can take minutes to arrive, and they may have been revoked meanwhile.
    c.get("recheck")();
    const result = await supervisor.perform(name, input, actor);
    return result === undefined ? c.body(null, 204) : c.json(result);
  };
}

/** A route for each operation. The caller has been authenticated. */
export function apiApp(supervisor: BotSupervisor): Hono<Env> {
  const { account } = supervisor.config;
  const app = new Hono<Env>().basePath(apiRootOf(account));
  const served = Object.entries(ROUTES).filter(([name]) => account === undefined || !isAboutAccounts(name));
  for (const [name, [method, path]] of served) app.on(method, path, serveOperation(supervisor, name, method));
  const routes = served.map(([, route]) => route);
  for (const path of new Set(routes.map(([, path]) => path))) {
    app.all(path, (c) => {
      const allowed = routes.flatMap(([method, other]) => (other === path ? [method] : [])).join(", ");
      c.header("Allow", allowed);
      throw new HttpError("method_not_allowed", `This path takes ${allowed}.`);
    });
  }
  return app;
}
