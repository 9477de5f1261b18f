import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pino } from "pino";
import * as z from "zod";
import { systemClock } from "../../base/clock.ts";
import { packageRoot } from "../../base/paths.ts";
import { Secrets } from "../../base/secrets.ts";
import { createBot } from "../../bot/bot.ts";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { configSchema } from "../../config/schema.ts";
import { openMemoryStore } from "../../db/open.ts";
import { roleForKeys } from "../../manage/admin.ts";
import type { Operation } from "../../manage/operation.ts";
import { LocalHomeserver } from "../../testing/local-homeserver.ts";
import { SIGNATURE_HEADERS } from "../api-keys/signature.ts";
import { ERRORS } from "./errors.ts";
import { type Schema, schemaOf } from "./input.ts";
import { apiRootOf, ROUTES, type RoutedName, sessionPathOf, takesBody } from "./routes.ts";
import { signInSchema } from "./session.ts";

/** An operation's return type, and its doc comment. */
interface Result {
  description?: string;
  /** Left out if the operation never has a result. */
  schema?: Schema;
  mayBeEmpty: boolean;
}

/** What scripts/results.js derives from the operations' types during the build. */
interface Results {
  results: Record<RoutedName, Result>;
  components: Record<string, Schema>;
}

const json = (schema: object): object => ({ "application/json": { schema } });
const FAILURE = { $ref: "#/components/responses/Error" };
const errorSchema = z.object({ error: z.object({ code: z.enum(Object.keys(ERRORS)), message: z.string() }) });

/** Operations are created along with a bot's parts, so a throwaway bot is built, and never started, to list them. */
function routedOperations(supervisor: BotSupervisor): Operation[] {
  const log = pino({ enabled: false }, { write() {} });
  const store = openMemoryStore(log);
  try {
    const homeserver = new LocalHomeserver("@keymoji:localhost", systemClock);
    const { admin } = createBot({
      config: configSchema.parse({}),
      store,
      homeserver,
      log,
      secrets: new Secrets(),
    }).parts;
    return Object.keys(ROUTES).flatMap((name) => supervisor.admin.find(name) ?? admin.find(name) ?? []);
  } finally {
    store.close();
  }
}

/** An object, or each of a choice of objects, without the fields that the path gives. */
function without(schema: Schema, fields: string[]): Schema {
  const { properties, required, anyOf, oneOf, allOf } = schema;
  const each = (choices: Schema[]): Schema[] => choices.map((choice) => without(choice, fields));
  const kept = Object.entries(properties ?? {}).filter(([name]) => !fields.includes(name));
  return {
    ...schema,
    ...(properties && { properties: Object.fromEntries(kept) }),
    ...(required && { required: required.filter((name) => !fields.includes(name)) }),
    ...(anyOf && { anyOf: each(anyOf) }),
    ...(oneOf && { oneOf: each(oneOf) }),
    ...(allOf && { allOf: each(allOf) }),
  };
}

/** Moves a schema's `$defs` into the OpenAPI document's `schemas`, and rewrites its references to point there. */
function hoisted({ name, input }: Operation, schemas: Record<string, unknown>): Schema {
  const { $defs = {}, ...schema } = schemaOf(input);
  // zod describes any JSON value as a union that holds itself, for which generators write types that do not compile.
  const isAnyJson = (key: string): boolean =>
    JSON.stringify($defs[key]).replaceAll(`"#/$defs/${key}"`, '"#"') === JSON.stringify(schemaOf(z.json()));
  const componentOf = (key: string): string => (isAnyJson(key) ? "AnyJson" : `${name}.${key}`);
  const moved = (part: unknown): Schema =>
    JSON.parse(
      JSON.stringify(part).replace(/"#\/\$defs\/(.+?)"/g, (_, key) => `"#/components/schemas/${componentOf(key)}"`),
    );
  for (const [key, definition] of Object.entries($defs))
    schemas[componentOf(key)] = isAnyJson(key) ? { description: "Any JSON value" } : moved(definition);
  return moved(schema);
}

function describe({ name, summary, role }: Operation, schema: Schema, result: Result): object {
  const [method, path] = ROUTES[name as RoutedName];
  const inPath = path.match(/(?<=:)\w+/g) ?? [];
  const rest = without(schema, inPath);
  const inQuery = takesBody(method) ? [] : Object.keys(rest.properties ?? {});
  const parameter = (field: string, place: string): object => ({
    name: field,
    in: place,
    required: place === "path" || (schema.required?.includes(field) ?? false),
    schema: schema.properties?.[field] ?? { type: "string" },
  });
  const hasBody = takesBody(method) && !(rest.properties && Object.keys(rest.properties).length === 0);
  return {
    operationId: name,
    summary,
    description: [result.description, `The least role: ${roleForKeys(role)}.`].filter(Boolean).join("\n\n"),
    "x-role": roleForKeys(role),
    tags: name.split(".", 1),
    parameters: [
      ...inPath.map((field) => parameter(field, "path")),
      ...inQuery.map((field) => parameter(field, "query")),
    ],
    ...(hasBody && { requestBody: { required: rest.required?.length !== 0, content: json(rest) } }),
    responses: {
      ...(result.schema && { 200: { description: "The result", content: json(result.schema) } }),
      ...(result.mayBeEmpty && { 204: { description: "Done, with no result" } }),
      default: FAILURE,
    },
  };
}

export function openApiDocument(supervisor: BotSupervisor, cookieName: string): object {
  const { results, components }: Results = JSON.parse(
    readFileSync(join(packageRoot, "dist", "api-results.json"), "utf8"),
  );
  const schemas: Record<string, unknown> = { ...components, Error: schemaOf(errorSchema) };
  const { account } = supervisor.config;
  const done = { 204: { description: "Done" }, default: FAILURE };
  const paths: Record<string, object> = {
    [sessionPathOf(account)]: {
      post: {
        operationId: "session.open",
        summary: "Spends a one-time link's token, and sets the panel's cookie",
        security: [],
        requestBody: { required: true, content: json(schemaOf(signInSchema)) },
        responses: done,
      },
      delete: { operationId: "session.end", summary: "Ends the panel's session", responses: done },
    },
  };
  for (const operation of routedOperations(supervisor)) {
    const name = operation.name as RoutedName;
    const [method, path] = ROUTES[name];
    const template = apiRootOf(account) + path.replace(/:(\w+)/g, "{$1}");
    const described = describe(operation, hoisted(operation, schemas), results[name]);
    paths[template] = { ...paths[template], [method.toLowerCase()]: described };
  }
  const codes = Object.entries(ERRORS).map(([code, [status, meaning]]) => `- \`${code}\` (${status}): ${meaning}`);
  const { timestamp, nonce, signature } = SIGNATURE_HEADERS;
  return {
    openapi: "3.1.0",
    info: { title: "Keymoji", version: "1" },
    security: [{ key: [] }, { key: [], signature: [] }, { session: [] }],
    paths,
    components: {
      schemas,
      responses: { Error: { description: codes.join("\n"), content: json({ $ref: "#/components/schemas/Error" }) } },
      securitySchemes: {
        key: { type: "http", scheme: "bearer" },
        signature: {
          type: "apiKey",
          in: "header",
          name: signature,
          description: `HMAC-SHA256, in hex, of these joined by line feeds: method, path with query, ${timestamp}, ${nonce}, body.`,
        },
        session: { type: "apiKey", in: "cookie", name: cookieName },
      },
    },
  };
}
