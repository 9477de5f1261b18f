import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../../../../base/errors.ts";
import type { PlaygroundState } from "../../../../manage/types/playground.ts";
import { api } from "../../api.ts";

const RETRY_MS = 2000;

interface Playground {
  state: PlaygroundState | undefined;
  error: string | undefined;
  /** Shows the state with which an action was answered. */
  take(state: PlaygroundState): void;
}

/** Follows the playground by long polling, since timers and other tabs change it too. */
export function usePlayground(): Playground {
  const [state, setState] = useState<PlaygroundState>();
  const [error, setError] = useState<string>();
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    void (async () => {
      let after: number | undefined;
      while (!signal.aborted) {
        try {
          const next = await api("playground.get", { after }, { signal });
          after = next.revision;
          setState(next);
          setError(undefined);
        } catch (failure) {
          after = undefined;
          setError(messageOf(failure));
          await new Promise((resume) => setTimeout(resume, RETRY_MS));
        }
      }
    })();
    return () => controller.abort();
  }, []);
  // An action's answer can arrive after the poll has brought something newer.
  return { state, error, take: (next) => setState((old) => (old && old.revision > next.revision ? old : next)) };
}
