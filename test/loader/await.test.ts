import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { mayYieldInForOf } from "../../src/loader/lowering/for-of.ts";
import { locate } from "../../src/loader/trace.ts";
import { moduleSource, startBot } from "../support/bot.ts";
import { startRegistry } from "../support/registry.ts";
import { everyPosition, HELPERS, nestedPositions, withoutUsing } from "./positions.ts";
import { build, META, run } from "./support.ts";

const programOf = (functions) => `${HELPERS}\nconst observed = () => observeAll([\n${functions.join(",\n")}\n]);`;
const MAIN = "export class LunchModule { observed = observed; }";

const inNode = (functions) => new Function(`"use strict"; ${withoutUsing(programOf(functions))} return observed();`)();
const inSandbox = async (functions, file = "index.ts") =>
  run(await build({ [file]: `${META} ${programOf(functions)} ${MAIN}` }), "main.observed()");

/** What each function did, by its name. An error in loading is given as it is. */
const byName = (cases, traces) =>
  Array.isArray(traces) ? Object.fromEntries(cases.map(({ name }, at) => [name, traces[at]])) : traces;
const codeOf = ({ code }) => code;

const WHOLE_FUNCTIONS = {
  "a retry of for-await": `async function () {
    for (const attempt of [1, 2]) try { for await (const a of stream(1, 2)) if (attempt === 1) throw a; log("passed"); } catch (e) { log(e); }
  }`,
  "a stream that fails after an earlier break": `async function () {
    const failing = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(5), return() { log("closed"); } }) };
    for (const source of [stream(1), failing]) for await (const a of source) break;
  }`,
  "a retry of using": `async function () {
    for (const attempt of [1, 2]) try { using a = resource(1); /*try*/ if (attempt === 1) throw 1; /*dispose*/ } catch (e) { log(e); }
    for (const attempt of [1, 2]) try { await using a = resource(1); /*try*/ if (attempt === 1) throw 1; /*dispose*/ } catch (e) { log(e); }
  }`,
  "cleaning up after a consumer's break": `async function () {
    async function* pages() { try { yield 1; } finally { log(await soon(2)); yield* stream(); log(await soon(3)); } }
    for await (const page of pages()) break;
  }`,
  "requests that do not wait for each other": `async function () {
    const all = (async function* () { log(yield await soon(1)); yield* asyncInner(); yield soon(3); })();
    log(await Promise.all([all.next(), all.next(7), all.next(8), all.return(soon(9)), all.next()]));
  }`,
  "rejections in an async generator": `async function* () {
    try { yield Promise.reject(1); } catch (e) { log(e); }
    try { yield* [soon(2), { then: (_, reject) => reject(3) }]; } catch (e) { log(e); }
    try { yield* 4; } catch (e) { log(nameOf(e)); }
  }`,
  "a rejection that an async generator returns": `async function* () {
    try { return Promise.reject(4); } catch (e) { log(e); }
  }`,
  "this, arguments and super": `async function () {
    class Inner extends Box {
      field = async () => { for (const a of await soon([this.value])) log(a); };
      async plus() { for (const a of await soon([super.plus(await 1), arguments[0]])) log(a, await (async () => super.plus(arguments[0]))()); }
      async *each(a = this.value) { for (const b of yield super.plus(a)) log(b, arguments.length); }
      static async #hidden() { for (const a of await soon([typeof this])) log(a); }
      static show() { return this.#hidden(); }
    }
    const inner = new Inner(3);
    await inner.field(); await inner.plus(5); await Inner.show();
    const each = inner.each();
    log(await each.next(), await each.next([1]));
  }`,
  "super in an optional call and a logical assignment": `async function () {
    class Inner extends Box {
      field = async () => super.plus(await 1);
      async plus(a = next(), { b } = { b: 2 }) {
        super.extra ??= await b;
        return [await super.plus?.(await a), await super.none?.(), this.extra, await (async () => super.plus?.(await 5))()];
      }
      async *each() { yield super["plus"]?.(await 1); return yield* [super.plus?.(2)]; }
    }
    const inner = new Inner(3);
    log(await inner.field(), await inner.plus());
    for await (const a of inner.each()) log(a);
  }`,
  "a default that throws": `async function () {
    const failing = (async (a = box.none.x) => { await a; })();
    log(await failing.catch(nameOf));
  }`,
  "loops inside a loop's head": `async function () {
    for (const [a = function* () { for (const b of yield) log(b); }] of await (async () => { for (const c of await [[[]]]) return c; })()) {
      const started = a(); started.next(); started.next([1]);
    }
  }`,
  "text that looks like such a loop": `async function () {
    for (const a of [")", /[)]/.source, \`)\${")"}\`, 4 / 2, await "for(const a of yield b)c"]) log(a);
  }`,
};

describe("a function can pause", () => {
  const cases = [...everyPosition(), ...Object.entries(WHOLE_FUNCTIONS).map(([name, code]) => ({ name, code }))];
  const functions = cases.map(codeOf);

  it.each(["index.ts", "index.js"])("in every position in %s, and does what it does in Node", async (file) => {
    expect(byName(cases, await inSandbox(functions, file))).toEqual(byName(cases, await inNode(functions)));
  });

  it.each([
    ["an ES module", "export { observed };"],
    ["CommonJS", "exports.observed = observed;"],
  ])("in every position in a package that is %s", async (_, exported) => {
    const npm = await startRegistry();
    npm.publish("a@1.0.0", `${programOf(functions)} ${exported}`);
    const meta = META.replace("tags", 'dependencies: ["a"], tags');
    const bundle = await build(`import { observed } from "a"; ${meta} ${MAIN}`, { registry: npm.url });
    expect(byName(cases, await run(bundle, "main.observed()"))).toEqual(byName(cases, await inNode(functions)));
  });

  it("in positions that are nested at random", async () => {
    // A build costs far more than a function, so each takes many.
    const property = fc.asyncProperty(fc.array(nestedPositions, { maxLength: 60, size: "max" }), async (nested) => {
      expect(await inSandbox(nested)).toEqual(await inNode(nested));
    });
    await fc.assert(property, { seed: 1, numRuns: 10 });
  });

  it("in a loop's head in a handler, which keeps its context", async () => {
    const body = `async *pages() { try { yield 1; } finally { await this.db.set("a", 1); await this.db.set("b", 2); } }
      @loader.command({ help: "h" }) async keys(mx, event) {
        for await (const page of this.pages()) break;
        for (const key of await this.db.list()) await event.reply(key);
      }`;
    const chat = await startBot({ "keys.ts": moduleSource("Keys", body) });
    expect(await chat.say(".keys")).toEqual(["a", "b"]);
  });
});

it.each([4, 6, 7, 9, 11, 13])("a stack trace leads to line %i, in or after a loop that was mended", async (line) => {
  const at = (here) => `fail(${here === line})`;
  const bundle = await build(`${META} const fail = (now) => { if (now) null.x; return "${"wide ".repeat(30)}"; };
    export class AModule { async *unused() {} async go() {
      outer: for (const {
        a = ${at(4)},
      } of await Promise.all([
        { b: ${at(6)} + "${"wide ".repeat(30)}" },
        { b: ${at(7)} },
      ]))
        for (const b of await ${at(9)}) continue outer;
      for await (const c of [1])
        ${at(11)};
      await 1;
      ${at(13)};
    } }`);
  const { stack } = await run(bundle, "main.go()");
  expect(locate(bundle, stack.slice(stack.indexOf("\n")))).toEqual({ file: "index.ts", line });
});

it.each([
  ["for(const a of b)yield a", false],
  ['for(const a of b.split(/[(]/,"yield",`(`)){yield a}', false],
  ["for(let a=yield b;a<c/2;)d()", false],
  ["for(const[a=yield b]of c)d()", true],
  ["for(const a of(yield b))c()", true],
  ['for(const{a=()=>{b;c}}of[")",yield b])c()', true],
  ['for(const a of[b?/[)\\]]/:"",yield b])c()', true],
])("whether %s needs parsing is told at a look", (code, expected) => {
  expect(mayYieldInForOf(code)).toBe(expected);
});
