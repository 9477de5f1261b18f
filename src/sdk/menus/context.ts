import { html, type Text } from "../html.ts";
import { mx } from "../mx.ts";
import type { Frame } from "./screens.ts";
import type { Menu, MenuContext, MenuPlace } from "./types.ts";

// Menus that lead to each other would otherwise grow the stack without end.
const DEEPEST = 50;

/** Who is using a menu, and where. */
export type MenuUser = Pick<MenuContext, "roomId" | "sender" | "threadId" | "messageId">;

/** Where a handler leaves the menu. An empty stack closes it. */
export interface Destination {
  stack: Frame[];
  note?: Text | undefined;
}

export function frameAt({ menu, params }: MenuPlace): Frame {
  return { menu, params, page: 0 };
}

/** Makes a handler's context. Its navigation methods only record the destination in `to`, and send nothing. */
export function contextFor(user: MenuUser, frame: Frame, to: Destination): MenuContext<unknown> {
  const { stack } = to;
  const open = <Params>(menu: Menu<Params> | MenuPlace, params?: Params): void => {
    stack.push(frameAt("at" in menu ? menu.at(params as Params) : menu));
    if (stack.length > DEEPEST) stack.splice(1, 1);
  };
  return {
    ...user,
    mx,
    params: frame.params,
    open,
    replace<Params>(menu: Menu<Params> | MenuPlace, params?: Params): void {
      stack.pop();
      open(menu, params);
    },
    back(steps = 1) {
      stack.splice(Math.max(0, stack.length - steps));
    },
    reset() {
      stack.splice(0, stack.length, ...stack.slice(0, 1).map(frameAt));
    },
    update(params) {
      frame.params = params;
    },
    edit(title) {
      frame.title = String(html`${title}`);
    },
    close(text) {
      stack.length = 0;
      to.note = text;
    },
  };
}
