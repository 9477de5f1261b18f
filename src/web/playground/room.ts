import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { Refusal } from "../../base/errors.ts";
import { type Logger, tailOf } from "../../base/log.ts";
import { Secrets } from "../../base/secrets.ts";
import type { Config } from "../../config/schema.ts";
import type { Reply } from "../../features/webhooks/reply.ts";
import { Steps } from "../../jobs/steps.ts";
import { identify } from "../../loader/formats.ts";
import { mebibytes } from "../../loader/layout.ts";
import type { OpenDialog } from "../../manage/types/inspection.ts";
import type { Persona, PlaygroundOperations, PlaygroundState } from "../../manage/types/playground.ts";
import { MESSAGE, placed } from "../../matrix/content/outgoing.ts";
import { fold } from "../../registry/manifest.ts";
import type { InputOf, OperationName, OutputOf } from "../../sdk/operations/index.ts";
import { SHIPPED } from "../../sdk/operations/repositories.ts";
import { LocalBot } from "../../testing/local-bot.ts";
import { copyModules, scratchConfig } from "./scratch.ts";
import { transcriptOf, USERS } from "./transcript.ts";

// How long an action waits for the bot to go idle. Anything that the bot does later reaches the page by long polling.
const LONGEST_SETTLING_MS = 4000;
const MOST_LOG_LINES = 200;
const PICTURES: Record<string, string> = {
  png: "image/png",
  jpg: "image/jpeg",
  jpeg: "image/jpeg",
  gif: "image/gif",
  webp: "image/webp",
};

export type WebhookCall = Parameters<PlaygroundOperations["playground.webhook"]>[0];

/** A local bot on scratch files, in one room with an owner and a guest. */
export class Room {
  readonly #bot: LocalBot;
  readonly #id: string;

  private constructor(
    config: Config,
    private readonly folder: string,
    log: Logger,
    secrets: Secrets,
  ) {
    const capacity = { events: 2000, files: 200, fileBytes: 4 * config.limits.upload };
    const cacheDir = join(folder, "cache");
    this.#bot = new LocalBot({ config, userId: USERS.bot, modulePaths: [], log, secrets, cacheDir, capacity });
    this.#id = this.#bot.server.createRoom({ [USERS.owner]: 100, [USERS.guest]: 0, [USERS.bot]: 50 });
  }

  /** `onChange` is called for each event and each line of the log. */
  static async open(real: Config, onChange: () => void): Promise<Room> {
    const folder = await mkdtemp(join(tmpdir(), "keymoji-playground-"));
    const config = scratchConfig(real, folder);
    const secrets = new Secrets();
    // The lines are written nowhere; only the in-memory log tail keeps them.
    const log = pino({ level: "info" }, { write: onChange });
    const room = new Room(config, folder, log, secrets);
    room.#bot.server.onEvent = onChange;
    try {
      await copyModules(real.modules.dir, config.modules.dir, log);
      await room.#bot.start(LONGEST_SETTLING_MS);
      return room;
    } catch (error) {
      await room.close();
      throw error;
    }
  }

  say(as: Persona, body: string, replyToId: string | undefined): void {
    if (replyToId !== undefined) this.#checkShown(replyToId);
    this.#bot.server.post(this.#id, USERS[as], MESSAGE, placed({ msgtype: "m.text", body }, { replyToId }));
  }

  tap(as: Persona, id: string, key: string): void {
    this.#checkShown(id);
    this.#bot.tap({ id, roomId: this.#id }, USERS[as], key);
  }

  async drop(as: Persona, name: string, bytes: Uint8Array): Promise<void> {
    const { server, parts } = this.#bot;
    const { upload } = parts.config.limits;
    if (bytes.length > upload)
      throw new Refusal("invalid", `${name} is larger than ${mebibytes(upload)} (limits.upload); send a smaller file.`);
    const picture = Object.entries(PICTURES).find(([ending]) => name.toLowerCase().endsWith(`.${ending}`))?.[1];
    const mimetype = picture ?? "application/octet-stream";
    const format = identify(name, bytes);
    server.post(this.#id, USERS[as], MESSAGE, {
      msgtype: picture ? "m.image" : "m.file",
      body: format === "script" || format === "zip" ? `${this.#prefix}install` : name,
      filename: name,
      info: { mimetype, size: bytes.length },
      ...(await server.upload(this.#id, { name, mimeType: mimetype, bytes })),
    });
  }

  async installShipped(name: string): Promise<void> {
    const lookup = await this.#ask("repositories.review", { name, repository: SHIPPED });
    if (lookup.kind !== "review") throw new Refusal("not_found", `Keymoji ships no module called ${name}.`);
    await this.#ask("install.confirm", { id: lookup.review.id });
    this.say("owner", `${this.#prefix}help ${lookup.review.name}`, undefined);
  }

  /** A declared route posts in the playground's room. */
  async callWebhook({ module, name, body = "", headers = {} }: WebhookCall): Promise<Reply> {
    const { store, parts } = this.#bot;
    const route = (await this.#ask("webhooks.list", { module })).find((one) => one.name === name);
    if (!route) throw new Refusal("not_found", `${module} has no such webhook in the playground.`);
    const address = { module: fold(route.module), name };
    if (route.roomId === undefined) await store.durably(() => parts.grants.setRoom(address, this.#id));
    const { method, path } = route;
    const url = new URL(path, "http://localhost");
    if (method === "GET") url.search = body;
    const request = new Request(url, { method, headers, body: method === "GET" ? null : body });
    return parts.webhooks.receiveTrusted(address, request);
  }

  /** Resolves when the bot is idle, or after `longestMs`. */
  settle(longestMs: number = LONGEST_SETTLING_MS): Promise<void> {
    return this.#bot.settle(0, longestMs);
  }

  async view(): Promise<Omit<PlaygroundState, "revision">> {
    const { server, parts } = this.#bot;
    return {
      prefix: this.#prefix,
      modules: await this.#ask("modules.list", {}),
      webhooks: await this.#ask("webhooks.list", {}),
      dialogs: await this.#dialogs(),
      messages: transcriptOf(server),
      logs: tailOf(parts.log, parts.secrets).read(() => true, MOST_LOG_LINES),
    };
  }

  async close(): Promise<void> {
    try {
      await this.#bot.close();
    } finally {
      await rm(this.folder, { recursive: true, force: true });
    }
  }

  get #prefix(): string {
    return this.#bot.parts.roomSettings.prefixOf(this.#id);
  }

  async #ask<N extends OperationName>(operation: N, input: InputOf<N>): Promise<OutputOf<N>> {
    const { store, parts } = this.#bot;
    const owner = { userId: USERS.owner, roomId: this.#id, via: "panel" } as const;
    return (await parts.admin.perform(operation, input, owner, Steps.unrecorded(store))) as OutputOf<N>;
  }

  #checkShown(messageId: string): void {
    if (!transcriptOf(this.#bot.server).some(({ id }) => id === messageId))
      throw new Refusal("not_found", "That message is no longer in the playground.");
  }

  async #dialogs(): Promise<OpenDialog[]> {
    const { dialogs, registry } = this.#bot.parts;
    // A room-scoped dialog is found for both users, so the map removes the duplicate.
    const byPlace = new Map<string, OpenDialog>();
    for (const sender of [USERS.owner, USERS.guest]) {
      const active = await dialogs.read({ who: { roomId: this.#id, sender } }, (own) => own.active);
      for (const { module: key, roomId, userId, state, data, expiresAt } of active) {
        const module = registry.module(key)?.name ?? key;
        if (state !== null) byPlace.set(`${roomId} ${userId}`, { module, roomId, userId, state, data, expiresAt });
      }
    }
    return [...byPlace.values()];
  }
}
