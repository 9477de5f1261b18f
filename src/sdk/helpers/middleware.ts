import { type AnswerStyle, answerStyle } from "../answer.ts";
import type { Middleware } from "../handlers/middleware.ts";
import type { MessageEvent } from "../types.ts";
import { repliedTo } from "./messages.ts";

/**
 * Gives a command that has no arguments the text of the replied-to message as its arguments. With `append`, that text
 * is also added after typed arguments.
 */
export function fromReply({ append = false }: { append?: boolean } = {}): Middleware {
  return async (ctx, next) => {
    const { event } = ctx;
    if (event && ctx.handler.kind === "command" && (append || event.args === "")) {
      const source = await repliedTo(event);
      if (source) ctx.event = { ...event, args: [event.args, textOf(source)].filter(Boolean).join(" ") };
    }
    return next();
  };
}

/** How the handlers that it covers answer a command, unless a call of `utils.answer` says otherwise. */
export function answerBy(by: NonNullable<AnswerStyle["by"]>): Middleware {
  return styled({ by });
}

/** What becomes of an answer that is too long for one message, unless a call of `utils.answer` says otherwise. */
export function longAnswers(long: NonNullable<AnswerStyle["long"]>): Middleware {
  return styled({ long });
}

function styled(style: AnswerStyle): Middleware {
  return (ctx, next) => {
    ctx.provide(answerStyle, { ...ctx.mx.get(answerStyle), ...style });
    return next();
  };
}

// A file's body is its name, unless it has a caption.
function textOf({ body, content }: MessageEvent): string {
  const hasFile = content.url !== undefined || content.file !== undefined;
  return hasFile && (content.filename ?? body) === body ? "" : body;
}
