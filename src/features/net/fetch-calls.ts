import { STATUS_CODES } from "node:http";
import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import type { ResultOf } from "../../sdk/host-calls.ts";
import type { HttpRequest } from "./hops.ts";
import { OpenBodies } from "./open-bodies.ts";
import type { HttpResponse } from "./request.ts";
import { isSafe, requestFields, sendOnce } from "./sending.ts";

const fetchSchema = z.object({ ...requestFields, redirect: z.enum(["follow", "manual", "error"]), id: z.int() });
const bodyId = z.string().max(64);

/** `fetch`: one call for a response's head and the start of its body, and one for each further part. */
export function fetchCalls(network: { request(request: HttpRequest, run: Run): Promise<HttpResponse> }): HostCall[] {
  const bodies = new OpenBodies();
  const underWay = new Map<string, AbortController>();
  // An instance numbers its requests from 1, and those of an earlier instance may still be under way.
  const keyOf = (id: number, { caller, steps }: Run): string => `${caller.key} ${steps.owner.jobId} ${id}`;

  async function send({ id, base64, ...asked }: z.infer<typeof fetchSchema>, run: Run): Promise<ResultOf<"net.fetch">> {
    const stop = new AbortController();
    const key = keyOf(id, run);
    underWay.set(key, stop);
    try {
      const sent = base64 === undefined ? asked : { ...asked, body: Buffer.from(base64, "base64") };
      const response = await network.request({ ...sent, isStreamed: true, signal: stop.signal }, run);
      const { status, url, headers, cookies, body, rest } = response;
      const { "set-cookie": joined, ...others } = headers;
      const cookiePairs = (cookies ?? (joined ? [joined] : [])).map((value): [string, string] => ["set-cookie", value]);
      return {
        status,
        statusText: STATUS_CODES[status] ?? "",
        url,
        headers: [...Object.entries(others), ...cookiePairs],
        base64: Buffer.from(body).toString("base64"),
        rest: rest && bodies.add(rest, run),
      };
    } finally {
      if (underWay.get(key) === stop) underWay.delete(key);
    }
  }

  return [
    hostCall("net.fetch", fetchSchema, (request, run) => sendOnce(request, run, () => send(request, run)), {
      isRead: isSafe,
      target: ["method", "url"],
      incidental: ["headers", "id"],
    }),
    hostCall(
      "net.abort",
      z.object({ id: z.int() }),
      ({ id }, run) => underWay.get(keyOf(id, run))?.abort(new PlainError("The request was aborted.")),
      { isRead: true, target: [] },
    ),
    hostCall(
      "net.read",
      z.object({ body: bodyId, part: z.int().min(0) }),
      async ({ body, part }, run) => {
        const read = await run.steps.wait(bodies.read(body, part, run), "outside");
        return read && { base64: read.bytes.toString("base64"), isDone: read.isDone };
      },
      { isRead: true },
    ),
    hostCall("net.close", z.object({ body: bodyId }), ({ body }, run) => bodies.close(body, run), { isRead: true }),
  ];
}
