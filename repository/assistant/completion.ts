// A client for the Chat Completions API, which OpenAI defined and most model servers offer.
import { createParser } from "eventsource-parser";
import * as z from "zod";

type Part = { type: "text"; text: string } | { type: "image_url"; image_url: { url: string } };

export interface Turn<Content = string | Part[]> {
  role: "system" | "user" | "assistant";
  content: Content;
}

export interface Question {
  server: string;
  key: string | undefined;
  body: { model: string; messages: Turn[] };
}

export interface Ending {
  how: "done" | "stopped" | "tooLong" | "filtered" | "cutOff" | "unreachable" | "badKey" | "refused" | "notTheApi";
  detail?: string;
}

const LONGEST_DETAIL = 300;
const ENDINGS: Record<string, Ending["how"]> = { length: "tooLong", content_filter: "filtered" };

const said = z.object({ content: z.string().nullish(), refusal: z.string().nullish() }).nullish();
const chunk = z.object({
  choices: z.array(z.object({ delta: said, message: said, finish_reason: z.string().nullish() })).nullish(),
  error: z.union([z.string(), z.object({ message: z.string() }).transform(({ message }) => message)]).nullish(),
});

function read(json: string): z.output<typeof chunk> | undefined {
  try {
    return chunk.parse(JSON.parse(json));
  } catch {
    return undefined;
  }
}

/** Gives `onText` each further piece of the answer, and resolves to how it ended. It never rejects. */
export async function complete(
  { server, key, body }: Question,
  signal: AbortSignal,
  onText: (piece: string) => void,
): Promise<Ending> {
  let ending: Ending | undefined;
  const take = (json: string): void => {
    const { choices, error } = read(json) ?? {};
    const { delta, message = delta, finish_reason: reason } = choices?.[0] ?? {};
    onText(message?.content || message?.refusal || "");
    if (error) ending = { how: "refused", detail: error.slice(0, LONGEST_DETAIL) };
    else if (reason) ending = { how: ENDINGS[reason] ?? "done" };
    else if (json === "[DONE]" || (message && !delta)) ending ??= { how: "done" };
  };

  let response: Response | undefined;
  try {
    response = await fetch(endpointOf(server), {
      method: "POST",
      headers: { "content-type": "application/json", ...(key && { authorization: `Bearer ${key}` }) },
      body: JSON.stringify({ ...body, stream: true }),
      signal,
    });
    const { ok, status, headers } = response;
    if (!ok || !response.body || !headers.get("content-type")?.includes("text/event-stream")) {
      // Some servers answer all at once, whatever was asked.
      const whole = await response.text();
      // The server's own words may quote a part of the key.
      if (status === 401) return { how: "badKey" };
      if (!ok) return { how: "refused", detail: `HTTP ${status} ${read(whole)?.error ?? ""}`.slice(0, LONGEST_DETAIL) };
      take(whole);
      return ending ?? { how: "notTheApi" };
    }
    const [parser, decoder] = [createParser({ onEvent: ({ data }) => take(data) }), new TextDecoder()];
    for await (const bytes of response.body) {
      parser.feed(decoder.decode(bytes, { stream: true }));
      if (ending) break;
    }
    return ending ?? { how: "cutOff", detail: "The stream ended early." };
  } catch (error) {
    if (signal.aborted) return { how: "stopped" };
    return { how: response ? "cutOff" : "unreachable", detail: (error as Error).message };
  }
}

function endpointOf(server: string): URL {
  const url = new URL(server);
  url.pathname = `${url.pathname.replace(/\/(chat\/completions\/?)?$/, "") || "/v1"}/chat/completions`;
  return url;
}

/** Reasoning models on local servers write their thoughts into the answer, before it. */
export function withoutThoughts(text: string): string {
  return text.replace(/^\s*<think>.*?(<\/think>|$)/s, "").trim();
}

/**
 * The latest turns that fit in `characters`, and always the last. Many local models insist that the user begins, and
 * that the roles alternate, so neighbours of one role are joined.
 */
export function fitted(turns: Turn<string>[], characters: number): Turn<string>[] {
  const kept: Turn<string>[] = [];
  let left = characters;
  for (const { role, content } of turns.toReversed()) {
    left -= content.length;
    const [next] = kept;
    if (next && left < 0) break;
    if (next?.role === role) next.content = `${content}\n\n${next.content}`;
    else kept.unshift({ role, content });
  }
  return kept[0]?.role === "assistant" ? kept.slice(1) : kept;
}
