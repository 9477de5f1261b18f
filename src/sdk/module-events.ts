import { call } from "./host.ts";

/** The events that Keymoji itself emits, for `@loader.listen`. */
export interface BotEvents {
  /** A command has finished. Its arguments are not told. */
  "keymoji:command": {
    module: string;
    command: string;
    sender: string;
    roomId: string;
    ok: boolean;
    durationMs: number;
  };
  /** Once a minute. The counts are since the bot started. */
  "keymoji:stats": {
    uptimeMs: number;
    commands: number;
    failedCommands: number;
    queuedWrites: number;
    modules: number;
  };
}

/** Tells the modules that listen to `<this module>:<name>`. It resolves once the event is stored, not handled. */
export function emit(name: string, data?: unknown): Promise<void> {
  return call("events.emit", { name, data });
}
