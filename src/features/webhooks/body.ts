import { within } from "../../base/async.ts";
import { type Reply, refusal, UNAVAILABLE } from "./reply.ts";

const LARGEST_BYTES = 2 ** 20;
const READ_TIMEOUT_MS = 10_000;

export const TOO_LARGE: Reply = refusal(413, "too_large", "A webhook's body may be 1 MiB.");
const INCOMPLETE = refusal(408, "incomplete", "The body did not arrive whole within 10 seconds.");

/** Memory that several bodies share while they arrive. */
export interface BodyBudget {
  freeBytes: number;
}

/** The body's bytes, or the reply that refuses it. */
export async function readBody(
  request: Request,
  budget: BodyBudget = { freeBytes: Infinity },
): Promise<Buffer | Reply> {
  if (Number(request.headers.get("content-length")) > LARGEST_BYTES) return TOO_LARGE;
  const reader = request.body?.getReader();
  if (!reader) return Buffer.alloc(0);
  let size = 0;
  const read = async (): Promise<Buffer | Reply> => {
    const chunks: Uint8Array[] = [];
    while (size <= LARGEST_BYTES) {
      const { done, value } = await reader.read();
      if (done) return Buffer.concat(chunks);
      if (value.length > budget.freeBytes) return UNAVAILABLE;
      chunks.push(value);
      size += value.length;
      budget.freeBytes -= value.length;
    }
    return TOO_LARGE;
  };
  try {
    return (await within(READ_TIMEOUT_MS, read())) ?? INCOMPLETE;
  } catch {
    return INCOMPLETE;
  } finally {
    reader.releaseLock();
    budget.freeBytes += size;
  }
}
