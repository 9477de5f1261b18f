import { useCallback, useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../base/errors.ts";
import type { InputOf, OutputOf } from "../../manage/types/operations.ts";
import type { RoutedName } from "../http/routes.ts";
import { api } from "./api.ts";

export interface Query<T> {
  /** Undefined until the first answer. It stays while a later one is on its way. */
  data: T | undefined;
  error: string | undefined;
  /** Resolves once an answer that was asked for after this call has come, or has failed. */
  refresh(): Promise<void>;
}

/** Asks when the input changes, and again `everyMs` after each answer while the page is visible. */
export function useQuery<N extends RoutedName>(name: N, input: InputOf<N>, everyMs?: number): Query<OutputOf<N>> {
  const key = JSON.stringify([name, input]);
  const [state, setState] = useState<{ key: string; data?: OutputOf<N> | undefined; error?: string }>({ key });
  const [round, setRound] = useState(0);
  const waiting = useRef<(() => void)[]>([]);
  useEffect(() => {
    const controller = new AbortController();
    let served = waiting.current.length;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const ask = async (isFirst: boolean): Promise<void> => {
      try {
        if (isFirst || !document.hidden) setState({ key, data: await api(name, input, { signal: controller.signal }) });
      } catch (error) {
        if (!controller.signal.aborted)
          setState((old) => ({ key, data: old.key === key ? old.data : undefined, error: messageOf(error) }));
      }
      if (controller.signal.aborted) return;
      for (const resolve of waiting.current.splice(0, served)) resolve();
      served = 0;
      if (everyMs !== undefined) timer = setTimeout(ask, everyMs, false);
    };
    void ask(true);
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [key, round, everyMs]);
  const refresh = useCallback(() => {
    setRound((count) => count + 1);
    return new Promise<void>((resolve) => waiting.current.push(resolve));
  }, []);
  return state.key === key
    ? { data: state.data, error: state.error, refresh }
    : { data: undefined, error: undefined, refresh };
}

export function usePrefix(): string {
  return useQuery("setup.get", {}).data?.prefix ?? ".";
}

export interface Action {
  busy: boolean;
  error: string | undefined;
  /** Resolves to whether the work succeeded. */
  run(work: () => Promise<unknown>): Promise<boolean>;
}

/**
 * The state of an action that the user starts. `after` runs when it has succeeded, and the action stays busy until that
 * is done too. Pass a query's `refresh`, so that a second press cannot act on stale data.
 */
export function useAction(after?: () => unknown): Action {
  const [state, setState] = useState<{ busy: boolean; error?: string }>({ busy: false });
  async function run(work: () => Promise<unknown>): Promise<boolean> {
    setState({ busy: true });
    try {
      await work();
      await after?.();
      setState({ busy: false });
      return true;
    } catch (error) {
      setState({ busy: false, error: messageOf(error) });
      return false;
    }
  }
  return { busy: state.busy, error: state.error, run };
}

/** The address of a page, from its decoded segments. */
export function link(...segments: string[]): string {
  return `#/${segments.map(encodeURIComponent).join("/")}`;
}

/** The decoded segments of the page's address. */
export function currentPath(): string[] {
  const { hash } = location;
  try {
    return hash.startsWith("#/") ? hash.slice(2).split("/").filter(Boolean).map(decodeURIComponent) : [];
  } catch {
    return [];
  }
}

export function usePath(): string[] {
  const [path, setPath] = useState(currentPath);
  useLayoutEffect(() => {
    const follow = (): void => setPath(currentPath());
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return path;
}
