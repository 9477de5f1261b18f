// What `@loader.on` and `@loader.listen` ask for. The host picks the modules by it, and the guest their handlers.

/** A pattern is a name, or ends in a `*` that stands for any text: `"*"`, `"m.poll.*"`. */
export function matchesName(pattern: string, name: string): boolean {
  return pattern.endsWith("*") ? name.startsWith(pattern.slice(0, -1)) : pattern === name;
}

/** What a listener asks for, as `module:event` in lower case. */
export function fullEventPattern(written: string): string {
  return written === "*" ? "*:*" : written.normalize("NFC").toLowerCase();
}

/** The bot's own events tell who runs which command, so only a pattern that spells out `keymoji` hears them. */
export function matchesModuleEvent(pattern: string, name: string): boolean {
  const [modules = "", events = ""] = pattern.split(":");
  const [module = "", event = ""] = name.split(":");
  return (module === "keymoji" ? modules === module : matchesName(modules, module)) && matchesName(events, event);
}
