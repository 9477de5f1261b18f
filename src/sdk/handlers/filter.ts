import type { MessageEvent } from "../types.ts";
import { before, type Middleware } from "./middleware.ts";

type Falsy = false | null | undefined;

/** A test of a message. What passes has the further properties of `Narrow`, and its handler is given `Match`. */
export interface Filter<Narrow = unknown, Match = true> {
  (event: MessageEvent): Promise<Match | false>;
  /** Only a type: it is never there. */
  readonly narrows?: Narrow;
  /** Whether it asks for edits, which watchers are otherwise spared. */
  readonly takesEdits: boolean;
  /** Both pass. The match is the later one that says more than `true`. */
  and<N, M>(other: Filter<N, M>): Filter<Narrow & N, [M] extends [true] ? Match : M>;
  or<N, M>(other: Filter<N, M>): Filter<Narrow | N, Match | M>;
  not(): Filter;
}

export function makeFilter<Narrow = unknown, Match = true>(
  test: (event: MessageEvent) => Match | Falsy | Promise<Match | Falsy>,
  takesEdits = false,
): Filter<Narrow, Match> {
  const self = async (event: MessageEvent): Promise<Match | false> => (await test(event)) || false;
  const combinations = {
    and: (other: Filter<unknown, unknown>) =>
      makeFilter(async (event) => {
        const first = await self(event);
        const second = first && (await other(event));
        return second === true ? first : second;
      }, takesEdits || other.takesEdits),
    or: (other: Filter<unknown, unknown>) =>
      makeFilter(async (event) => (await self(event)) || other(event), takesEdits || other.takesEdits),
    not: () => makeFilter(async (event) => !(await self(event))),
  };
  return Object.assign(self, { takesEdits }, combinations) as unknown as Filter<Narrow, Match>;
}

/** Middleware that lets a command, a dialog step or an event handler run only for messages that pass. */
export function only(filter: (event: MessageEvent) => unknown): Middleware {
  return before(async ({ event }) => event === undefined || Boolean(await filter(event)));
}
