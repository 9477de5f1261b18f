// esbuild's helper for async generators mishandles one that is ended early, as by a `break` in its consumer: the first
// `await` in a `finally` block returns from the generator, and the rest of the block never runs. So that helper is
// replaced, and the one for `yield*`, which works only with it, is taken out of use.
import type { Edit } from "./edits.ts";
import { argumentsTo, type NodePath, rangeOf } from "./syntax.ts";

const HELPER = "__asyncGenerator";

// Lowered, an async generator is a plain one that yields `new __await(promise)` for each `await`. For `yield*` it yields
// `new __await(iterable, true)`, and the caller's requests then go to that iterable until it is done.
const REPLACEMENT = `
function __asyncGenerator(self, args, body) {
  const generator = body.apply(self, args);
  let delegate;
  let lastRequest;

  function resume(method, sent, request) {
    let step;
    try {
      step = generator[method](sent);
    } catch (error) {
      return request.reject(error);
    }
    const { value, done } = step;
    const fail = (error) => resume("throw", error, request);
    if (!(value instanceof __await)) Promise.resolve(value).then((value) => request.resolve({ value, done }), fail);
    else if (!value[1]) Promise.resolve(value[0]).then((result) => resume("next", result, request), fail);
    else {
      try {
        const open = value[0][Symbol.asyncIterator];
        delegate = { isSync: open == null, iterator: (open ?? value[0][Symbol.iterator]).call(value[0]) };
      } catch (error) {
        return fail(error);
      }
      forward("next", undefined, request);
    }
  }

  function forward(method, sent, request) {
    const { iterator, isSync } = delegate;
    const finish = (method, sent) => {
      delegate = undefined;
      resume(method, sent, request);
    };
    new Promise((resolve) => {
      if (method === "next" || iterator[method] != null) resolve(iterator[method](sent));
      else if (method === "return") resolve({ value: sent, done: true });
      else resolve(Promise.resolve(iterator.return?.()).then(() => { throw sent; }));
    })
      .then((result) => {
        if (Object(result) !== result) throw new TypeError("iterator must return an object");
        const { value, done } = result;
        return isSync ? Promise.resolve(value).then((value) => ({ value, done })) : { value, done };
      })
      .then(
        ({ value, done }) =>
          done ? finish(method === "return" ? "return" : "next", value) : request.resolve({ value, done: false }),
        (error) => finish("throw", error),
      );
  }

  function serve(method, sent, request) {
    const go = (method, sent) => (delegate ? forward : resume)(method, sent, request);
    if (method !== "return") go(method, sent);
    else Promise.resolve(sent).then((value) => go("return", value), (error) => go("throw", error));
  }

  const inTurn = (method) => (sent) => {
    const request = {};
    const answer = new Promise((resolve, reject) => Object.assign(request, { resolve, reject }));
    const leave = () => {
      if (lastRequest === settled) lastRequest = undefined;
    };
    const [previous, settled] = [lastRequest, answer.then(leave, leave)];
    lastRequest = settled;
    if (previous) previous.then(() => serve(method, sent, request));
    else serve(method, sent, request);
    return answer;
  };
  const iterator = { next: inTurn("next"), throw: inTurn("throw"), return: inTurn("return") };
  iterator[Symbol.asyncIterator] = () => iterator;
  return iterator;
}
`;

/** `helpers` is the text of the functions that esbuild has put at the top of the script. */
export function hasAsyncGenerators(helpers: string): boolean {
  return helpers.includes(HELPER);
}

export function replaceAsyncGeneratorHelper(code: string): Edit[] {
  const name = code.indexOf(HELPER);
  // A function declaration is hoisted, so it can stand at the end of the function that wraps the script.
  const last = code.lastIndexOf("}");
  return [
    { start: name, end: name + HELPER.length, pieces: [`${HELPER}Replaced`] },
    { start: last, end: last + 1, pieces: [`;${REPLACEMENT}}`] },
  ];
}

/** Rewrites `yield* __yieldStar(iterable)`. esbuild writes that in plain generators too, which need no helper. */
export function delegateDirectly(path: NodePath): Edit | undefined {
  const { node } = path;
  const iterable = node.type === "YieldExpression" && argumentsTo("__yieldStar", node.argument)?.[0];
  if (!iterable) return undefined;
  const [start, end] = rangeOf(node);
  const [before, after] = isInAsyncGenerator(path) ? [" new __await((", "),true)"] : ["*(", ")"];
  return { start, end, pieces: [[start, start + "yield".length], before, rangeOf(iterable), after] };
}

/** An async generator awaits what it returns, so that its own `catch` and `finally` see a rejection. esbuild omits that. */
export function awaitReturned(path: NodePath): Edit | undefined {
  const { node } = path;
  if (node.type !== "ReturnStatement" || !node.argument || !isInAsyncGenerator(path)) return undefined;
  const [start, end] = rangeOf(node);
  return {
    start,
    end,
    pieces: [[start, start + "return".length], " yield new __await((", rangeOf(node.argument), "));"],
  };
}

function isInAsyncGenerator(path: NodePath): boolean {
  for (let { node, parent } = path; parent; { node, parent } = parent) {
    const isFunctionBody = node.type === "BlockStatement" && "generator" in parent.node;
    if (isFunctionBody) return argumentsTo(HELPER, parent.parent?.node) !== undefined;
  }
  return false;
}
