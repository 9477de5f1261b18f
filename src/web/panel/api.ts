import type { InputOf, OutputOf } from "../../manage/types/operations.ts";
import {
  apiRootOf,
  type ErrorBody,
  isAboutAccounts,
  ROUTES,
  type RoutedName,
  sessionPathOf,
  takesBody,
} from "../http/routes.ts";

interface Transfer {
  signal?: AbortSignal;
  /** From 0 to 1, while the body is being sent. */
  onProgress?(fraction: number): void;
}

/** The named account that this page shows. It is in the address, so that each tab can show another. */
export const shownAccount: string | undefined = /^\?account=([\w-]+)$/.exec(location.search)?.[1];

export const addressOf = (account: string | undefined, hash = ""): string =>
  (account === undefined ? "/" : `/?account=${account}`) + hash;

/** Dispatches "signedOut" when the server no longer knows this browser. */
export const session: EventTarget = new EventTarget();

// fetch cannot tell how much of a body it has sent.
function exchange(
  method: string,
  url: string,
  body: object | undefined,
  { signal, onProgress }: Transfer = {},
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, url);
    request.responseType = "json";
    if (body) request.setRequestHeader("content-type", "application/json");
    if (onProgress) request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    request.onerror = () => reject(new Error("Keymoji cannot be reached. Is it still running?"));
    request.onabort = () => reject(new Error("The request was cancelled."));
    request.onload = () => {
      const { status, response } = request;
      if (status < 400) return resolve(response ?? undefined);
      // A session that opens one account only is refused the list of them all.
      if (status === 401 && url.startsWith(`${apiRootOf(shownAccount)}/`))
        session.dispatchEvent(new Event("signedOut"));
      reject(new Error((response as ErrorBody | null)?.error?.message ?? `The server answered ${status}.`));
    };
    signal?.addEventListener("abort", () => request.abort());
    request.send(body && JSON.stringify(body));
  });
}

export function api<N extends RoutedName>(name: N, input: InputOf<N>, transfer?: Transfer): Promise<OutputOf<N>> {
  const [method, template] = ROUTES[name];
  const rest: Record<string, unknown> = { ...input };
  const path = template.replace(/:(\w+)/g, (_, field: string) => {
    const value = encodeURIComponent(String(rest[field]));
    delete rest[field];
    return value;
  });
  const hasBody = takesBody(method);
  const fields = Object.entries(hasBody ? {} : rest).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, String(value)]],
  );
  const query = fields.length > 0 ? `?${new URLSearchParams(fields)}` : "";
  const root = apiRootOf(isAboutAccounts(name) ? undefined : shownAccount);
  return exchange(method, root + path + query, hasBody ? rest : undefined, transfer) as Promise<OutputOf<N>>;
}

export const signIn = (token: string): Promise<unknown> => exchange("POST", sessionPathOf(shownAccount), { token });
export const signOut = (): Promise<unknown> => exchange("DELETE", sessionPathOf(shownAccount), undefined);
