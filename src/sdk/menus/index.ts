export { type ListOptions, type PageInfo, pagedList } from "./list.ts";
export { type MenuItem, type MenuOptions, menu } from "./menu.ts";
export {
  type ConfirmationOptions,
  confirmation,
  type PromptOptions,
  type TypedAnswer,
  textPrompt,
} from "./questions.ts";
export { type SearchOptions, searchMenu } from "./search.ts";
export type { Menu, MenuContext, MenuKeys, MenuPlace, MenuSettings } from "./types.ts";
export type { MenuWords } from "./words.ts";
