import { randomUUID } from "node:crypto";
import { lookup } from "mrmime";
import { durationAdvice, parseDuration } from "../base/duration.ts";
import { PlainError } from "../base/errors.ts";
import { keysOf } from "../features/keyboards/buttons.ts";
import { webhookPath } from "../features/webhooks/grants.ts";
import type { Reply } from "../features/webhooks/reply.ts";
import { MESSAGE } from "../matrix/content/outgoing.ts";
import type { Content } from "../matrix/homeserver.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import type { LocalBot } from "./local-bot.ts";
import { type Outcome, outcomeOf } from "./outcome.ts";
import type { HttpStubs } from "./stubs.ts";
import type {
  Actor,
  DialogState,
  LogEntry,
  Message,
  MessageRef,
  SendOptions,
  Stub,
  StubRequest,
  TestBot,
  TestFile,
  WebhookCall,
  WebhookResponse,
} from "./types.ts";
import { GUEST, OWNER } from "./users.ts";

const MEMBERS = { [OWNER]: 100, [GUEST]: 0 };
const BOT_LEVEL = 50;

/** A local bot, as a test sees it. */
export class Driver implements TestBot {
  readonly room: string;
  readonly #bot: LocalBot;
  readonly #stubs: HttpStubs;
  readonly #cleanUp: () => Promise<void>;
  #sent: MessageRef | undefined;
  #isClosed = false;

  constructor(
    bot: LocalBot,
    stubs: HttpStubs,
    readonly logs: LogEntry[],
    cleanUp: () => Promise<void>,
  ) {
    this.#bot = bot;
    this.#stubs = stubs;
    this.#cleanUp = cleanUp;
    this.room = bot.server.createRoom({ [bot.server.userId]: BOT_LEVEL, ...MEMBERS });
  }

  get messages(): Message[] {
    return this.#bot.messages().map(({ id, roomId: room, body: text, buttons, content }) => {
      const data = this.#bot.server.files.get(String(content.url))?.bytes;
      const html = typeof content.formatted_body === "string" ? content.formatted_body : undefined;
      const file = data && { name: String(content.filename ?? text), data: new Uint8Array(data) };
      return { id, room, text, html, buttons, file, content };
    });
  }

  get rooms(): string[] {
    return this.#bot.server.joinedRooms;
  }

  get last(): Message {
    return this.messages.at(-1) ?? refuse("The bot has sent no message; bot.logs may say why.");
  }

  get lastSent(): MessageRef {
    return this.#sent ?? refuse("The test has sent nothing yet.");
  }

  get requests(): StubRequest[] {
    return this.#stubs.requests;
  }

  send(text: string, options: SendOptions = {}): Promise<string[]> {
    return this.#message({ msgtype: "m.text", body: text }, options);
  }

  async sendFile(
    { name, data, mimeType }: TestFile,
    options: SendOptions & { caption?: string } = {},
  ): Promise<string[]> {
    const bytes = typeof data === "string" ? new TextEncoder().encode(data) : data;
    const mimetype = mimeType ?? lookup(name) ?? "application/octet-stream";
    const source = await this.#bot.server.upload(options.room ?? this.room, { bytes, name, mimeType: mimetype });
    const msgtype = `m.${/^(image|video|audio)\//.exec(mimetype)?.[1] ?? "file"}`;
    const info = { mimetype, size: bytes.length };
    return this.#message({ msgtype, body: options.caption ?? name, filename: name, info, ...source }, options);
  }

  sendEvent(type: string, content: Content, options: Actor & { stateKey?: string } = {}): Promise<string[]> {
    const { as = OWNER, room = this.room, stateKey } = options;
    return this.#answersTo(() => {
      const { id } = this.#bot.server.post(room, as, type, content, stateKey === undefined ? {} : { stateKey });
      this.#sent = { id, room };
    });
  }

  press(
    emoji: string,
    { as = OWNER, room = this.room, message }: Actor & { message?: MessageRef } = {},
  ): Promise<string[]> {
    return this.#answersTo(() => {
      const shown = message
        ? this.current(message)
        : this.messages.findLast((each) => each.room === room && each.buttons.length > 0);
      if (!shown?.buttons.length) refuse(`There is no keyboard to press ${emoji} on.`);
      // Editors and keyboards differ on whether an emoji has its variation selector.
      const bare = (key: string): string => key.replaceAll("\uFE0F", "");
      // The bot may be down, as in `checkCrashes`, and then only the chips on screen can be pressed.
      const keyboard = this.#parts.store.isOpen ? this.#parts.keyboards.onMessage(shown.id) : undefined;
      const keys = [...shown.buttons, ...keysOf(keyboard)];
      const key = keys.find((button) => bare(button) === bare(emoji));
      if (!key) refuse(`There is no button ${emoji}. The buttons are: ${shown.buttons.join(" ")}`);
      this.#bot.tap({ id: shown.id, roomId: shown.room }, as, key);
    });
  }

  async webhook(module: string, name: string, call: WebhookCall = {}): Promise<WebhookResponse> {
    const { json, body = JSON.stringify(json), query, id, room = this.room } = call;
    const { grants, madeHooks } = this.#parts;
    const { key, manifest } = this.#module(module);
    const names = [...manifest.webhooks.keys()].join(", ") || "none";
    const method = manifest.webhooks.get(name) ?? refuse(`${module} has no webhook "${name}". It has: ${names}.`);
    const made = madeHooks.of(key).filter(({ route }) => route === name);
    const ids = made.map((hook) => hook.id).join(", ") || "none";
    const hook =
      id === undefined
        ? undefined
        : (made.find((one) => one.id === id) ??
          refuse(`${module} has made no webhook "${id}" for "${name}". It has made: ${ids}.`));
    const address = { module: key, name: hook?.name ?? name };
    if (!hook) grants.setRoom(address, room);
    const headers = new Headers({ ...(json !== undefined && { "content-type": "application/json" }), ...call.headers });
    const url = `http://localhost${webhookPath(key, address.name)}?${new URLSearchParams(query)}`;
    const ask = (): Promise<Reply> =>
      this.#parts.webhooks.receiveTrusted(address, new Request(url, { method, headers, body }));
    // As a real sender does whose connection has broken, it asks again under the same key.
    if (this.#bot.isRehearsing && !headers.has("idempotency-key")) headers.set("idempotency-key", randomUUID());
    const { interruptions } = this.#bot;
    const replying = ask();
    const messages = await this.#answersTo(() => replying);
    const { status, type, body: text } = await (this.#bot.interruptions > interruptions ? ask() : replying);
    return { status, text, json: type === "json" ? JSON.parse(text) : undefined, messages };
  }

  advance(duration: number | string): Promise<string[]> {
    return this.#answersTo(() => this.#skip(millisecondsOf(duration)));
  }

  restart({ downtime = 0 }: { downtime?: number | string } = {}): Promise<string[]> {
    return this.#answersTo(async () => {
      const ms = millisecondsOf(downtime);
      await this.#bot.restart(() => this.#skip(ms));
      await this.requireLoaded();
    });
  }

  current(given: MessageRef): Message {
    const id = this.#bot.latestOf(given.id);
    return this.messages.find((message) => message.id === id) ?? refuse("The bot has no such message, or deleted it.");
  }

  isRedacted({ id }: MessageRef): boolean {
    return this.#bot.server.isRedacted(id);
  }

  state(type: string, stateKey = "", { room = this.room }: { room?: string } = {}): Content | undefined {
    return this.#bot.server.state.get(room, type, stateKey);
  }

  async dialog({ as = OWNER, room = this.room }: Actor = {}): Promise<DialogState | undefined> {
    const dialog = await this.#parts.dialogs.active({ roomId: room, sender: as });
    return dialog?.state ? { state: dialog.state, data: dialog.data } : undefined;
  }

  async data(module: string): Promise<Record<string, unknown>> {
    const { data } = this.#parts;
    const space = this.#module(module).key;
    const keys = await data.keys(space, "");
    return Object.fromEntries(await Promise.all(keys.map(async (key) => [key, await data.get(space, key)])));
  }

  async configure(module: string, values: Record<string, unknown>, { room }: { room?: string } = {}): Promise<void> {
    for (const [key, value] of Object.entries(values)) {
      const assign = () => this.#parts.settingChanges.assign(this.#module(module), key, { value }, room);
      const result = await this.#bot.undisturbed(assign);
      if (result.status !== "done") refuse(`${module}: ${"message" in result ? result.message : "it is not running."}`);
    }
  }

  stub(address: string, stub: Stub): void {
    this.#stubs.add(address, stub);
  }

  async createRoom({ members = MEMBERS, isEncrypted }: Parameters<TestBot["createRoom"]>[0] = {}): Promise<string> {
    const { server } = this.#bot;
    const room = server.createRoom(
      { [server.userId]: BOT_LEVEL, ...members },
      undefined,
      isEncrypted ? { "m.room.encryption": {} } : {},
    );
    await this.#answersTo(() => {});
    return room;
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.#cleanUp();
  }

  /** What the bot has sent and stored. */
  outcome(): Promise<Outcome> {
    return outcomeOf(this.#bot);
  }

  async requireLoaded(): Promise<void> {
    const { registry } = this.#parts;
    await Promise.all(registry.modules.map(({ settled }) => settled));
    const problems = [...registry.problems, ...registry.modules.flatMap((module) => registry.clashesOf(module))];
    if (problems.length > 0) refuse(problems.join("\n"));
  }

  get #parts(): LocalBot["parts"] {
    this.#requireOpen();
    return this.#bot.parts;
  }

  #requireOpen(): void {
    if (this.#isClosed) refuse("This bot is closed; start another.");
  }

  #module(name: string): LoadedModule {
    const { registry } = this.#parts;
    const names = registry.modules.map((module) => module.name).join(", ");
    return registry.module(name) ?? refuse(`There is no module "${name}". The modules are: ${names}.`);
  }

  #message(content: Content, { replyTo, thread, content: extra, ...actor }: SendOptions): Promise<string[]> {
    const relation = {
      ...(thread && { rel_type: "m.thread", event_id: thread.id }),
      ...(replyTo && { "m.in_reply_to": { event_id: this.#bot.latestOf(replyTo.id) } }),
    };
    const related = replyTo ?? thread;
    const room = actor.room ?? related?.room ?? this.room;
    return this.sendEvent(
      MESSAGE,
      { ...content, ...(related && { "m.relates_to": relation }), ...extra },
      { ...actor, room },
    );
  }

  #skip(ms: number): Promise<void> {
    return this.#bot.clock.advance(ms, () => this.#bot.settle());
  }

  async #answersTo(act: () => unknown): Promise<string[]> {
    this.#requireOpen();
    const before = new Map(this.#bot.messages().map(({ id, body }) => [id, body]));
    await act();
    await this.#bot.settle();
    return this.#bot.messages().flatMap(({ id, body }) => (before.get(id) === body ? [] : body));
  }
}

function millisecondsOf(duration: number | string): number {
  return parseDuration(duration) ?? refuse(durationAdvice(duration));
}

function refuse(message: string): never {
  throw new PlainError(message);
}
