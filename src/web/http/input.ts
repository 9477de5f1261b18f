import type { HttpBindings } from "@hono/node-server";
import type { Context } from "hono";
import * as z from "zod";
import type { Actor } from "../../manage/operation.ts";
import { HttpError } from "./errors.ts";

export interface Env {
  Bindings: HttpBindings;
  Variables: {
    actor: Actor;
    /** Throws if the credentials have stopped working. */
    recheck: () => void;
    /** Read once, by whoever first needs it. */
    body: Buffer | undefined;
  };
}

export type Schema = z.core.JSONSchema.JSONSchema;

/** The body, if it has at most `cap` bytes. */
export async function readBody(c: Context<Env>, cap: number): Promise<Buffer> {
  const known = c.get("body");
  const tooLarge = (): HttpError => new HttpError("too_large", `The body may have ${cap} bytes at most.`);
  if ((known?.length ?? Number(c.req.header("content-length"))) > cap) throw tooLarge();
  if (known) return known;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    // The socket must stay open when the body is too large, so that the error response can be sent.
    for await (const chunk of c.env.incoming.iterator({ destroyOnReturn: false })) {
      size += chunk.length;
      if (size > cap) break;
      chunks.push(chunk);
    }
  } catch {
    throw new HttpError("invalid", "The body was cut short.");
  }
  if (size > cap) throw tooLarge();
  const body = Buffer.concat(chunks);
  c.set("body", body);
  return body;
}

/** No body counts as an empty object. */
export async function readJson(c: Context<Env>, cap: number): Promise<object> {
  const body = await readBody(c, cap);
  if (body.length === 0) return {};
  if (!/^application\/json\s*(;|$)/i.test(c.req.header("content-type") ?? ""))
    throw new HttpError("unsupported_media_type", "Send the body with Content-Type: application/json.");
  let value: unknown;
  try {
    value = JSON.parse(body.toString());
  } catch {
    // The parser's message quotes the body, which may hold a password.
    throw new HttpError("invalid", "The body is not valid JSON.");
  }
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return value;
  throw new HttpError("invalid", "The body must be a JSON object.");
}

const described = new WeakMap<z.ZodType, Schema>();

/** What a zod schema accepts, as JSON Schema. */
export function schemaOf(input: z.ZodType): Schema {
  const known = described.get(input);
  if (known) return known;
  const { $schema: _, ...schema } = z.toJSONSchema(input, { io: "input", unrepresentable: "any" });
  described.set(input, schema);
  return schema;
}

function typesOf(schema: Schema | boolean | undefined): unknown[] {
  if (typeof schema !== "object") return [];
  return [schema.type, ...(schema.anyOf ?? schema.oneOf ?? []).flatMap(typesOf)].flat();
}

/**
 * Converts path and query parameters to the types that the schema wants. A value that cannot be converted is left for
 * the schema to refuse.
 */
export function coerce(texts: Record<string, string>, schema: Schema): Record<string, unknown> {
  const convert = (text: string, types: unknown[]): unknown => {
    if (types.includes("string")) return text;
    if (types.includes("boolean") && /^(true|false)$/.test(text)) return text === "true";
    if ((types.includes("number") || types.includes("integer")) && /^-?\d+(\.\d+)?$/.test(text)) return Number(text);
    return types.includes("array") ? text.split(",") : text;
  };
  return Object.fromEntries(
    Object.entries(texts).map(([name, text]) => [name, convert(text, typesOf(schema.properties?.[name]))]),
  );
}
