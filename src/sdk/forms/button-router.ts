import type { OwnWords } from "../i18n/words.ts";
import type { EmojiCallbackContext } from "../mx-types.ts";
import { register } from "../registry.ts";
import { isSchema, type Schema } from "../schema.ts";
import type { Reply } from "../types.ts";
import { type ButtonData, isPacked } from "./button-data.ts";
import { type FormWords, wordsWith } from "./words.ts";

type Names<Pattern> = Pattern extends `${string}{${infer Name}}${infer Rest}`
  ? (Name extends `${infer Bare}*` ? Bare : Name) | Names<Rest>
  : never;
type Press<Data> = EmojiCallbackContext<unknown, Data>;

/** A keyboard callback that survives restarts, and gives each press to the first route that its payload matches. */
export interface ButtonRouter<Data = Record<string, unknown>> {
  (ctx: Press<Data>): Reply;
  /** Matches text such as `"item:{id}:edit"`. `{id}` takes anything but a colon, and `{id*}` anything. */
  on<Pattern extends string>(
    pattern: Pattern,
    handle: (ctx: Press<Data>, parameters: Record<Names<Pattern>, string>) => Reply,
  ): this;
  /** Matches text by a regular expression. */
  on(pattern: RegExp, handle: (ctx: Press<Data>, match: RegExpExecArray) => Reply): this;
  /** Matches a kind of `buttonData`, or whatever fits a schema. */
  on<Value>(shape: ButtonData<Value, never> | Schema<Value>, handle: (ctx: Press<Data>, value: Value) => Reply): this;
  /** Takes what no route matches, apart from stale `buttonData` of a kind that has a route. */
  otherwise(handle: (ctx: Press<Data>) => Reply): this;
}

type Matcher = string | RegExp | ButtonData<unknown, never> | Schema;
type Handle<Data> = (ctx: Press<Data>, value: never) => Reply;

/** Defines a router, at top level or as a class field. Keyboards refer to `name`, so keep it across upgrades. */
export function buttonRouter<Data = Record<string, unknown>>(
  name: string,
  options: { words?: OwnWords<FormWords> } = {},
): ButtonRouter<Data> {
  const routes: [Matcher, Handle<Data>][] = [];
  let fallback: ((ctx: Press<Data>) => Reply) | undefined;

  async function route(ctx: Press<Data>): Promise<Awaited<Reply>> {
    const { payload } = ctx;
    for (const [matcher, handle] of routes) {
      const found = await match(matcher, payload);
      if (found) return handle(ctx, found.value as never);
    }
    const isStale = isPacked(payload) && routes.some(([matcher]) => isKind(matcher) && matcher.name === payload.$kind);
    return fallback && !isStale ? fallback(ctx) : wordsWith(options.words).staleButton;
  }

  const router: ButtonRouter<Data> = Object.assign(register("callback", `router:${name}`, route), {
    on(matcher: Matcher, handle: Handle<Data>): ButtonRouter<Data> {
      const isMatcher =
        typeof matcher === "string" || matcher instanceof RegExp || isSchema(matcher) || isKind(matcher);
      if (!isMatcher || typeof handle !== "function") {
        throw new TypeError(
          `buttonRouter "${name}": on takes a pattern, a regular expression, a schema or a buttonData, and then a function`,
        );
      }
      routes.push([matcher, handle]);
      return router;
    },
    otherwise(handle: (ctx: Press<Data>) => Reply): ButtonRouter<Data> {
      fallback = handle;
      return router;
    },
  });
  return router;
}

function isKind(matcher: Matcher): matcher is ButtonData<unknown, never> {
  return typeof (matcher as Partial<ButtonData<unknown>> | undefined)?.unpack === "function";
}

async function match(matcher: Matcher, payload: unknown): Promise<{ value: unknown } | undefined> {
  if (typeof matcher === "string") return typeof payload === "string" ? capture(matcher, payload) : undefined;
  if (matcher instanceof RegExp) {
    matcher.lastIndex = 0;
    const value = typeof payload === "string" && matcher.exec(payload);
    return value ? { value } : undefined;
  }
  if (isKind(matcher)) {
    const value = await matcher.unpack(payload);
    return value === undefined ? undefined : { value };
  }
  // A `buttonData` payload is never given to a plain schema, since a loose one could match a stale payload.
  const result = isPacked(payload) ? undefined : await matcher["~standard"].validate(payload);
  return result?.issues ? undefined : result;
}

function capture(pattern: string, payload: string): { value: Record<string, unknown> } | undefined {
  const names: string[] = [];
  const source = pattern.replace(/\{([^{}*]+)(\*?)\}|[\\^$.*+?()[\]{}|]/g, (special, name?: string, star?: string) => {
    if (name === undefined) return `\\${special}`;
    names.push(name);
    return star ? "(.+)" : "([^:]+)";
  });
  const found = new RegExp(`^${source}$`, "s").exec(payload);
  return found ? { value: Object.fromEntries(names.map((name, index) => [name, found[index + 1]])) } : undefined;
}
