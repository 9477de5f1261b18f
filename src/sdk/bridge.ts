/** The functions that the sandbox puts into an instance. They are all that a module has of the outside. */
export interface Bridge {
  /** Queues a JSON `GuestMessage` for the host. */
  post(message: string): void;
  native(name: string, argument: string): string;
  encodeBytes(bytes: ArrayBuffer, encoding: string): string;
  decodeBytes(text: string, encoding: string): ArrayBuffer;
  /** Set by the SDK; the sandbox calls it with each JSON `HostMessage`. */
  receive?: (message: string) => void;
}

export function bridge(): Bridge {
  return (globalThis as unknown as { __keymoji: Bridge }).__keymoji;
}

export function native(name: string, argument: string): string {
  return bridge().native(name, argument);
}

export function encodeBytes(bytes: ArrayBuffer, encoding: string): string {
  return bridge().encodeBytes(bytes, encoding);
}

export function decodeBytes(text: string, encoding: string): ArrayBuffer {
  return bridge().decodeBytes(text, encoding);
}
