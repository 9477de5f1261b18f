// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the strings are code
// Every place in the grammar where a function can pause, as templates that nest. In a template, `$E` is an expression,
// `$S` a statement, and `$L` a label of its own. Expressions give numbers, so that any fits in any place.
import fc from "fast-check";

export const EXPRESSIONS = {
  "an argument": "sum(1, $E, $E)",
  "a spread argument": "sum(1, ...[$E], ...pair($E))",
  "an argument of new": "new Box($E).value",
  "a callee": "(pick($E, sum))(1, $E)",
  "a method's name and argument": 'box[pick($E, "plus")]($E)',
  "an array": "sum(...[1, $E, ...pair($E)])",
  "a computed key": "sum(...Object.values({ a: 1, [$E]: $E }))",
  "a computed method": "Object.keys({ [$E]() {}, get [$E]() { return 1; } }).length",
  "an object spread": "({ a: 1, ...{ a: $E } }).a",
  "a template": "`a${$E}b${$E}`.length",
  "a tagged template": "tag`a${$E}b${$E}`",
  "a template's tag": "pick($E, box).tag`a${$E}`",
  "an operand": "(1 + $E * -$E) % 100",
  "a power": "(2 ** ($E & 3))",
  "a condition": "($E % 2 ? $E : $E)",
  "a logical operand": "($E % 2 && $E || (null ?? $E))",
  "a sequence": "($E, $E)",
  "typeof, void and in": "((typeof $E).length + (void $E ?? 1) + ($E in box))",
  delete: "Number(delete box[$E])",
  "an optional member": "(pick($E, box)?.[pick($E, 'value')] ?? 0)",
  "an optional call": "(box?.plus?.($E) + (box.none?.($E) ?? 1) + (box.none?.[$E].x ?? 1))",
  "a parenthesised optional chain": "(pick($E, box)?.plus)($E)",
  "an assignment": "(box[$E] = $E)",
  "a compound assignment": "(pick($E, box).value += $E)",
  "an update": "pick($E, box)[pick($E, 'value')]++",
  "a logical assignment": "((box[$E] ??= $E) + (box.value &&= $E) + (spare ||= $E))",
  "an array assignment": "([spare = $E, box[$E], ...box.rest] = items(undefined, $E, 3), spare)",
  "an object assignment": "({ [$E]: spare = $E, a: box[$E], ...box.rest } = { a: $E, b: 2 }, spare)",
  "class heritage": "new (class extends pick($E, Box) {})($E).value",
  "a computed class method": "Object.getOwnPropertyNames((class { [$E]() {} static [$E]() {} }).prototype).length",
  "a computed class field": "sum(...Object.values(new (class { [$E] = 1; static [$E] = 2; #own = 3; })()))",
  "a called function's argument": "((a, b = a) => a + b)($E)",
};

export const STATEMENTS = {
  "an expression statement": "log($E);",
  "a block": "{ $S $S }",
  "a declaration": "{ const a = $E, b = $E; log(a, b); }",
  "an array pattern": "{ const [a = $E, [b = $E] = items(), ...c] = items(undefined, undefined, $E); log(a, b, c); }",
  "an unfinished array pattern": "{ const [a = $E] = items(undefined, $E); log(a); }",
  "an object pattern": "{ const { [$E]: a = $E, b: [b = $E], ...c } = { b: items(), c: $E }; log(a, b, c); }",
  if: "if ($E % 2) $S else $S",
  for: "for (let i = $E * 0; i < $E * 0 + 2; i += $E * 0 + 1) $S",
  while: "{ let i = 0; while (i++ < $E * 0 + 2) $S }",
  "do-while": "{ let i = 0; do $S while (i++ < $E * 0 + 1); }",
  "for-of": "for (const a of items($E, $E)) { log(a); $S }",
  "for-of with closures": "for (const [a = $E] of items([$E], [2])) later.push(() => a);",
  "for-of with var": "for (var each of pair($E)) $S",
  "for-of without a declaration": "for (box[$E] of items($E, 2)) $S",
  "for-of with an array pattern": "for (const [a = $E, b] of [items(undefined, $E)]) { log(a, b); $S }",
  "for-of with an object pattern": "for (let { a = $E, [$E]: b, ...c } of items({ c: $E })) { log(a, b, c); $S }",
  "for-of with an assignment pattern": "for ([spare = $E, box[$E]] of items([undefined, $E])) $S",
  "for-of with a shadowed name":
    "{ const a = 1; try { for (const a of pair($E + a)) log(a); } catch (e) { log(nameOf(e)); } }",
  "for-of with break": "for (const a of items($E, 2)) { $S if ($E % 2) break; }",
  "for-in": "for (const a in { a: $E, b: 1 }) { log(a); $S }",
  "for-in with a pattern": "for (const [a, b = $E] in { a: $E }) { log(a, b); $S }",
  "for-in without a declaration": "for (box[$E] in { a: $E }) $S",
  "labelled continue": "$L: for (const a of items($E, 2)) for (const b of items($E, 4)) { $S continue $L; }",
  "labelled break": "$L: for (const a of items($E, 2)) for (const b in { b: $E }) { $S break $L; }",
  "two labels": "$L: $Lb: for (const a of items($E, 2)) { $S if ($E % 2) continue $Lb; break $L; }",
  "a labelled block": "$L: { $S if ($E % 2) break $L; $S }",
  switch: "switch ($E % 3) { case $E % 3: $S case 1: $S break; default: $S }",
  "continue from a switch": "for (const a of items($E, 2)) switch ($E % 2) { case 0: $S continue; default: $S }",
  "try-catch": "try { $S throw $E; } catch (e) { log(nameOf(e)); $S }",
  "a catch pattern": "try { throw items(undefined, $E); } catch ([a = $E]) { log(a); $S }",
  "a retry": "for (let tries = 0; tries < 3; tries++) try { $S } catch (e) { log(nameOf(e)); }",
  "try-finally": "try { $S } finally { $S }",
  "try-catch-finally": "try { $S } catch { $S } finally { $S }",
  "return through finally": "try { if ($E % 2) return $E; } finally { $S }",
  "return from finally": "try { $S } finally { if ($E % 2) return $E; }",
  "break from finally": "for (const a of items($E, 2)) try { return $E; } finally { $S break; }",
  return: "if ($E % 3 === 0) return $E;",
  throw: "if ($E % 3 === 0) throw $E;",
  "a class declaration": "{ class A extends pick($E, Box) { static [$E] = 1; [$E]() {} } log(Object.keys(A)); }",
  using: "{ using a = resource($E); /*try*/ $S /*dispose*/ }",
  "using in for-of": "for (using a of items(resource($E), resource(2))) { /*try*/ $S /*dispose*/ }",
};

/** These need a function that may await. */
export const ASYNC_STATEMENTS = {
  "for-await": "for await (const a of stream($E, $E)) { log(a); $S }",
  "for-await over a plain iterable": "for await (const a of [Promise.resolve($E), $E]) { log(a); $S }",
  "for-await with a pattern": "for await (const [a = $E] of stream([undefined], [$E])) { log(a); $S }",
  "for-await without a declaration": "for await (box[$E] of stream($E, 2)) $S",
  "for-await with labels":
    "$L: for await (const a of stream($E, 2)) for (const b of items($E, 4)) { $S if ($E % 2) continue $L; break $L; }",
  "await using": "{ await using a = resource($E); /*try*/ $S /*dispose*/ }",
  "await using in for-of": "for (await using a of items(resource($E), resource(2))) { /*try*/ $S /*dispose*/ }",
  "await using in for-await": "for await (await using a of stream(resource($E))) { /*try*/ $S /*dispose*/ }",
  "an inner async function": "log(await (async (a) => { $A })($E));",
};

/** The kinds of function that pause, and each one's ways to do so. */
export const KINDS = {
  "async function": ["(await soon(next()))", "(await next())", "(await await soon(next()))"],
  "function*": ["(yield next())", "(yield* inner())"],
  "async function*": ["(await soon(next()))", "(yield next())", "(yield* asyncInner())", "(yield* inner())"],
};

/** What the templates use. `observe` runs a function, and gives all that it did. */
export const HELPERS = `
let trace, count, box, spare, later;
const log = (...values) => { trace.push(JSON.stringify(values)); };
const next = () => { log("next", ++count); return count; };
const soon = (value) => Promise.resolve().then(() => value);
const sum = (...values) => values.reduce((a, b) => a + b, 0);
const pair = (value) => [value, 7];
const pick = (value, picked) => { log("pick", value); return picked; };
const tag = (texts, ...values) => texts.length + sum(...values);
const nameOf = (error) => (error instanceof Error ? error.name : typeof error === "number" ? error : "other");
class Box {
  constructor(value) { this.value = value; }
  plus(value) { return this.value + value; }
  tag(texts, value) { return this.value + value; }
}
function items(...values) {
  const next = () => ({ done: values.length === 0, value: values.shift() });
  return { [Symbol.iterator]: () => ({ next, return() { log("closed"); return {}; } }) };
}
function stream(...values) {
  const next = async () => ({ done: values.length === 0, value: values.shift() });
  return { [Symbol.asyncIterator]: () => ({ next, async return() { log("stream closed"); return {}; } }) };
}
const DISPOSE = Symbol.dispose ?? Symbol.for("Symbol.dispose");
const resource = (value) => ({ [DISPOSE]() { log("disposed", value); } });
function* inner() { try { return yield next(); } finally { log("inner ended"); } }
async function* asyncInner() { try { return yield await soon(next()); } finally { log("inner ended", await soon(1)); } }

async function observe(run, interruption, at) {
  [trace, count, box, spare, later] = [[], 0, new Box(1), 0, []];
  try {
    const result = run();
    if (!result.next) log("returned", await result);
    for (let step = 0, done = !result.next; !done; step++) {
      const answer = await result[step === at ? interruption : "next"](step + 10);
      log("gave", answer.value, (done = answer.done));
    }
  } catch (error) {
    log("threw", nameOf(error));
  }
  log(box, spare, later.map((read) => read()));
  return trace.join(" ");
}

// A generator is also ended early from outside, which takes other paths through its loops and its finally blocks.
async function observeAll(functions) {
  const traces = [];
  for (const run of functions) {
    const own = [await observe(run)];
    for (const at of own[0].includes('"gave"') ? [1, 2, 3, 5] : [])
      own.push(await observe(run, "return", at), await observe(run, "throw", at));
    traces.push(own);
  }
  return traces;
}`;

/** Node 20 has no `using`, so it is spelt out at the comments that the templates have for that. */
export const withoutUsing = (code) =>
  code
    .replace(/(await )?using a\b/g, "const a")
    .replaceAll("/*try*/", "try {")
    .replaceAll("/*dispose*/", "} finally { a[DISPOSE](); }");

const statementsOf = (kind) => (kind === "function*" ? STATEMENTS : { ...STATEMENTS, ...ASYNC_STATEMENTS });

/** One function for each position, with a pause in every slot. */
export function everyPosition() {
  return Object.entries(KINDS).flatMap(([kind, pauses]) => {
    const asStatements = Object.entries(EXPRESSIONS).map(([name, template]) => [name, `log(${template});`]);
    return [...asStatements, ...Object.entries(statementsOf(kind))].map(([name, template]) => {
      let used = 0;
      const body = template
        .replaceAll("$S", "log($E);")
        .replaceAll("$A", "return await next();")
        .replaceAll("$L", "label")
        .replaceAll("$E", () => pauses[used++ % pauses.length]);
      return { name: `${name}, in ${kind}`, code: `${kind} () { ${body} }` };
    });
  });
}

/** Functions in which the positions are nested at random. */
export const nestedPositions = fc
  .tuple(fc.constantFrom(...Object.keys(KINDS)), fc.array(fc.nat(1000), { maxLength: 60, size: "max" }))
  .map(([outerKind, choices]) => {
    let [used, labels] = [0, 0];
    // Once the choices run out every slot gets the first option, which is the simplest, so that failures shrink well.
    const choose = (options) => options[(choices[used++] ?? 0) % options.length];
    function fill(template, kind, depth) {
      return template.replaceAll("$L", `label${labels++}`).replace(/\$[ESA]/g, (slot) => {
        if (slot === "$A") return fill("$S", "async function", depth);
        if (slot === "$S")
          return fill(depth < 3 ? choose(Object.values(statementsOf(kind))) : "log($E);", kind, depth + 1);
        const form = choose(["pause", "pause", "plain", depth < 4 ? "nested" : "pause"]);
        if (form === "nested") return `(${fill(choose(Object.values(EXPRESSIONS)), kind, depth + 1)})`;
        return form === "pause" ? choose(KINDS[kind]) : "next()";
      });
    }
    return `${outerKind} () { ${fill("$S", outerKind, 0)} }`;
  });
