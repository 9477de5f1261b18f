import { call } from "./host.ts";
import type { Conversation, Scope, StateSpec, Transition } from "./protocol.ts";

/** A dialog state: its id, such as `"Order:dish"`, which is also what `getState` gives. */
export type State = string & { readonly __state: true };

export interface StatesOptions {
  /** Seconds, or a duration such as `"10m"`. A dialog that waits this long in one state is cleared. */
  timeout?: number | string;
  /** Whose dialog it is: one user's in one room (the default), a whole room's, or one user's in every room. */
  scope?: Scope;
}

const specs = new Map<string, StateSpec>();

/** Names the states of a dialog: `const Order = statesGroup("Order", ["dish", "portions"])`. */
export function statesGroup<const Name extends string>(
  name: string,
  states: readonly Name[],
  options: StatesOptions = {},
): Readonly<Record<Name, State>> {
  if (typeof name !== "string" || !Array.isArray(states)) {
    throw new TypeError('statesGroup takes a name and a list of states, as in statesGroup("Order", ["dish"])');
  }
  const entries = states.map((state) => {
    const id = `${name}:${state}`;
    if (specs.has(id)) throw new Error(`The state ${id} is declared twice; rename one`);
    specs.set(id, { id, scope: options.scope ?? "member", timeout: options.timeout });
    return [state, id];
  });
  return Object.freeze(Object.fromEntries(entries));
}

export function specOf(state: unknown): StateSpec | undefined {
  return specs.get(state as string);
}

type AnyData = Record<string, unknown>;

/** One conversation's dialog with this module. */
export interface FSMContext<Data extends object = AnyData> {
  getState(): Promise<State | null>;
  setState(state: State): Promise<void>;
  getData(): Promise<Data>;
  /** Merges JSON values into the data, and resolves to all of it. `undefined` drops a key. */
  updateData(data: Partial<Data>): Promise<Data>;
  /** Drops the state and keeps the data. */
  finish(): Promise<void>;
  /** Drops the state and the data. */
  clear(): Promise<void>;
  /** The last 50 transitions, oldest first. */
  history(): Promise<Transition[]>;
}

/** The methods of `FSMContext` for any handler. `who` is an event or a press. */
export interface Fsm {
  context<Data extends object = AnyData>(who: Conversation): FSMContext<Data>;
  getState(who: Conversation): Promise<State | null>;
  setState(who: Conversation, state: State): Promise<void>;
  getData<Data extends object = AnyData>(who: Conversation): Promise<Data>;
  updateData(who: Conversation, data: AnyData): Promise<AnyData>;
  finish(who: Conversation): Promise<void>;
  clear(who: Conversation): Promise<void>;
  history(who: Conversation): Promise<Transition[]>;
}

function context<Data extends object = AnyData>({ roomId, sender }: Conversation): FSMContext<Data> {
  const who = { roomId, sender };
  return {
    getState: async () => (await call("dialogs.read", who)).state as State | null,
    getData: async () => (await call("dialogs.read", who)).data as Data,
    history: async () => (await call("dialogs.read", who)).history,
    finish: () => call("dialogs.end", { ...who, reason: "finish" }),
    clear: () => call("dialogs.end", { ...who, reason: "clear" }),
    async setState(state) {
      const spec = specOf(state);
      if (!spec) throw new Error(`${String(state)} is not a state. The states are: ${[...specs.keys()].join(", ")}.`);
      await call("dialogs.setState", { ...who, state: spec });
    },
    async updateData(patch) {
      const data = patch as AnyData;
      const drop = Object.keys(data).filter((key) => data[key] === undefined);
      await call("dialogs.updateData", { ...who, data, drop });
      return (await call("dialogs.read", who)).data as Data;
    },
  };
}

export const fsm: Fsm = {
  context,
  getState: (who) => context(who).getState(),
  setState: (who, state) => context(who).setState(state),
  getData: <Data extends object>(who: Conversation) => context<Data>(who).getData(),
  updateData: (who, data) => context(who).updateData(data),
  finish: (who) => context(who).finish(),
  clear: (who) => context(who).clear(),
  history: (who) => context(who).history(),
};
