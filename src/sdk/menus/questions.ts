import type { MessageEvent, Reply } from "../types.ts";
import { declare, declareState } from "./navigation.ts";
import { type ScreenContext, textOf } from "./screens.ts";
import type { Menu, MenuContext, MenuSettings, Template } from "./types.ts";

interface QuestionOptions<Params> extends MenuSettings {
  title: Template<[params: Params]>;
  cancel?: (ctx: MenuContext<Params>) => Reply;
}

/** The options of `confirmation`. */
export interface ConfirmationOptions<Params> extends QuestionOptions<Params> {
  /** Adds a warning, and agrees with 🗑️ instead of ✅. */
  destructive?: boolean;
  confirm: (ctx: MenuContext<Params>) => Reply;
}

/** The options of `textPrompt`. */
export interface PromptOptions<Params> extends QuestionOptions<Params> {
  /** How long the next message is waited for. The default is five minutes. */
  timeout?: number | string;
  /** Throw a `UsageError` to ask again. */
  answer: (ctx: MenuContext<Params>, answer: TypedAnswer) => Reply;
}

/** What was sent to a `textPrompt`. */
export interface TypedAnswer {
  /** Undefined for a picture, a file, or anything else that is not text. */
  text: string | undefined;
  /** Undefined only for a number in reply to a question that version 0.1.0 left open, since that arrives as a press. */
  message: MessageEvent | undefined;
}

/** Declares a question that is agreed to or cancelled. Either way the menu then goes back, or closes. */
export function confirmation<Params = void>(name: string, options: ConfirmationOptions<Params>): Menu<Params> {
  const { destructive } = options;
  return declare<Params>(name, {
    settings: options,
    async view(params, _frame, { words }) {
      const title = await textOf(options.title, params);
      if (title === undefined) return undefined;
      return { title, footer: destructive ? words.warning : "", asks: { key: destructive ? "destroy" : "confirm" } };
    },
    confirm: (current) => settle(current, options.confirm),
    cancel: (current) => cancel(current, options.cancel),
  });
}

/** Declares a question that the user's next message answers. The menu then goes back, or closes. */
export function textPrompt<Params = void>(name: string, options: PromptOptions<Params>): Menu<Params> {
  const state = declareState(name, options.timeout);
  return declare<Params>(name, {
    settings: options,
    async view(params) {
      const title = await textOf(options.title, params);
      return title === undefined ? undefined : { title, asks: { state } };
    },
    hear: (current, text, message) => settle(current, (ctx) => options.answer(ctx, { text, message })),
    cancel: (current) => cancel(current, options.cancel),
  });
}

type Handler<Params> = (ctx: MenuContext<Params>) => Reply;

export async function cancel<Params>(
  current: ScreenContext<Params>,
  handler?: Handler<Params>,
): Promise<Awaited<Reply>> {
  return (await settle(current, handler)) ?? (current.stack.length === 0 ? current.look.words.cancelled : undefined);
}

/**
 * Runs a question's handler, and then removes the question from the stack wherever the handler navigated, so that Back
 * never asks it again.
 */
async function settle<Params>(
  { ctx, frame, stack }: ScreenContext<Params>,
  handler?: Handler<Params>,
): Promise<Awaited<Reply>> {
  const reply = await handler?.(ctx);
  if (stack.includes(frame)) stack.splice(stack.indexOf(frame), 1);
  return reply;
}
