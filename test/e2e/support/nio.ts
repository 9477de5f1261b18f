import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { nioPython } from "../../../scripts/python.js";
import { type Deferred, deferred } from "../../../src/base/async.ts";
import { type SeenEvent, User } from "./user.ts";

type Json = Record<string, unknown>;

/**
 * A `User` whose device is matrix-nio. In an encrypted room `send` and its shorthands encrypt, but for reactions, and
 * `events` holds what nio decrypted. Call `close` when done with it.
 */
export interface NioUser extends User {
  readonly deviceId: string;
  /** Runs a method of the driver. */
  command<T>(command: string, args?: Json): Promise<T>;
  /** Shares the room key, and resolves to the content of an `m.room.encrypted` event, which is not sent. */
  encrypt(roomId: string, type: string, content: Json): Promise<Json>;
  sendPlain(roomId: string, type: string, content: Json): Promise<string>;
  reactEncrypted(roomId: string, eventId: string, key: string): Promise<string>;
  /** Looks up the members' devices again, and starts a new room key with the next message. */
  rotate(roomId: string): Promise<void>;
  /** Keeps new room keys from the other members until `releaseKeys`. */
  holdKeys(): Promise<void>;
  releaseKeys(): Promise<void>;
  /** Resolves to the `file` of a message's content. */
  uploadEncrypted(bytes: Uint8Array | string): Promise<Json>;
  downloadEncrypted(file: unknown): Promise<Buffer>;
  close(): Promise<void>;
}

export const NioUser = {
  register: async (...args: Parameters<typeof User.register>) => withNio(await User.register(...args)),
};

/** The Megolm session that nio decrypted an event with; undefined if it came in the clear. */
export const sessionOf = (event: SeenEvent) => (event as { session_id?: string }).session_id;

async function startDriver() {
  const script = fileURLToPath(new URL("nio_driver.py", import.meta.url));
  const child = spawn(await nioPython(), [script]);
  const waiting = new Map<number, Deferred<unknown>>();
  let [count, errors] = [0, ""];
  child.stderr.on("data", (chunk) => {
    errors = `${errors}${chunk}`.slice(-4000);
  });
  createInterface({ input: child.stdout }).on("line", (line) => {
    const { id, result, error } = JSON.parse(line);
    if (error) waiting.get(id)?.reject(new Error(error));
    else waiting.get(id)?.resolve(result);
    waiting.delete(id);
  });
  const ended = once(child, "close").then(() => {
    for (const { reject } of waiting.values()) reject(new Error(`matrix-nio has ended:\n${errors}`));
  });
  return {
    command<T>(command: string, args: Json = {}) {
      const answer = deferred<unknown>();
      waiting.set(++count, answer);
      child.stdin.write(`${JSON.stringify({ id: count, command, args })}\n`);
      return answer.promise as Promise<T>;
    },
    close() {
      child.stdin.end();
      return ended;
    },
  };
}

async function withNio(user: User): Promise<NioUser> {
  const { command, close } = await startDriver();
  const [request, sendPlain] = [user.request.bind(user), user.send.bind(user)];
  const { device_id } = await request<{ device_id: string }>("GET", "/account/whoami");
  await command("start", { url: user.server.url, user_id: user.id, device_id, token: user.accessToken });
  const encrypt = (room_id: string, type: string, content: Json) =>
    command<Json>("encrypt", { room_id, type, content });
  const sendEncrypted = async (roomId: string, type: string, content: Json) => {
    const encrypted = await encrypt(roomId, type, content);
    return encrypted ? sendPlain(roomId, "m.room.encrypted", encrypted) : sendPlain(roomId, type, content);
  };
  return Object.assign(user, {
    deviceId: device_id,
    command,
    close,
    encrypt,
    sendPlain,
    // Only nio may sync as this device, since a sync takes the device's room keys off the server.
    request: <T>(method: string, path: string, body?: Json | Blob) =>
      path.startsWith("/sync?") ? command<T>("events") : request<T>(method, path, body),
    send: (roomId: string, type: string, content: Json) =>
      (type === "m.reaction" ? sendPlain : sendEncrypted)(roomId, type, content),
    reactEncrypted: (roomId: string, event_id: string, key: string) =>
      sendEncrypted(roomId, "m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id, key } }),
    rotate: (room_id: string) => command<void>("rotate", { room_id }),
    holdKeys: () => command<void>("hold_keys"),
    releaseKeys: () => command<void>("release_keys"),
    async uploadEncrypted(bytes: Uint8Array | string) {
      const plain = Buffer.from(bytes).toString("base64");
      const { data, file } = await command<{ data: string; file: Json }>("encrypt_file", { data: plain });
      return { ...file, url: await user.upload("file", Buffer.from(data, "base64")) };
    },
    async downloadEncrypted(file: unknown) {
      const data = (await user.download((file as { url: string }).url)).toString("base64");
      return Buffer.from(await command<string>("decrypt_file", { data, file }), "base64");
    },
  });
}
