import type { Found } from "../registry/handler-index.ts";

/** A command's help or usage, in a language if its module has been translated into that. */
export function aboutCommand({ module, command }: Found, part: "usage" | "help", language: string): string {
  return module.translations.about(language, `$${part}.${command.name.toLowerCase()}`) ?? command[part];
}
