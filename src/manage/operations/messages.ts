import { randomUUID } from "node:crypto";
import * as z from "zod";
import { within } from "../../base/async.ts";
import { messageOf, Refusal } from "../../base/errors.ts";
import type { Store } from "../../db/store.ts";
import type { Access } from "../../features/access/access.ts";
import { matrixId, mentionsSchema } from "../../features/messages/answers.ts";
import type { MediaUploader } from "../../features/messages/media.ts";
import { digest, saltOf } from "../../jobs/steps.ts";
import { fromMarkdown } from "../../matrix/content/markdown.ts";
import { isSendable, kindOf, MESSAGE, messageContent, placed } from "../../matrix/content/outgoing.ts";
import { pillOf } from "../../matrix/content/pill.ts";
import { type Rendered, render } from "../../matrix/content/render.ts";
import { split } from "../../matrix/content/split.ts";
import { type Content, type Homeserver, RequestFailure } from "../../matrix/homeserver.ts";
import { toTxnId } from "../../matrix/marker.ts";
import { SCRIPT_ORIGIN } from "../../matrix/queue/origin.ts";
import type { Outbox } from "../../matrix/queue/outbox.ts";
import type { Post } from "../../matrix/queue/post.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { Upgrades } from "../../matrix/upgrades.ts";
import { Html, html, toRich } from "../../sdk/html.ts";
import { type Operation, operation } from "../operation.ts";
import type { OutgoingMessage } from "../types/messages.ts";
import { ask, roomNamed } from "./room-names.ts";

const DELIVERY_WAIT_MS = 20_000;
const ALIAS_WAIT_MS = 3000;
const MOST_PARTS = 20;
const MOST_WAITING = 10_000;
const TOO_LONG = "is too long even for several messages; send it as a file";

interface MessageParts {
  store: Store;
  rooms: Rooms;
  upgrades: Upgrades;
  homeserver: Homeserver;
  uploader: MediaUploader;
  outbox: Outbox;
  post: Post;
  access: Access;
  isPersonal: boolean;
  signal: AbortSignal;
}

const eventId = matrixId.startsWith("$", 'must be the id of an event, which starts with "$"');
const input = z
  .strictObject({
    room: z.string().trim().max(1000),
    text: z.string().max(500_000, TOO_LONG).optional(),
    markdown: z.boolean().optional(),
    base64: z.base64().optional(),
    name: z.string().min(1).max(255).optional(),
    mentions: mentionsSchema.optional(),
    threadId: eventId.optional(),
    replyToId: eventId.optional(),
    id: z.string().min(1).max(255).optional(),
  })
  .refine(
    ({ text, base64 }) => text?.trim() || base64 !== undefined,
    "There is nothing to send; give a text or a file.",
  );

/** Whoever is notified is named first, unless the text names them, so that the room can see whom it is for. */
async function renderText({ text = "", markdown, mentions = [] }: OutgoingMessage): Promise<Rendered> {
  const unnamed = [...new Set(mentions)].filter((mention) => !text.includes(mention));
  const names = html.join(
    unnamed.map((mention) => (mention === "@room" ? mention : pillOf(mention))),
    " ",
  );
  const markup = markdown ? new Html(await fromMarkdown(text)) : text;
  return render(toRich(unnamed.length === 0 ? markup : text ? html`${names}: ${markup}` : names));
}

/** The messages that carry it. The first has the file, the mentions and the reply. */
async function contentsOf(message: OutgoingMessage, file: Content | undefined): Promise<Content[]> {
  const { mentions, threadId } = message;
  const first = (part: Rendered): Content => placed(messageContent(part, file, { mentions }), message);
  // Whether the room is encrypted may change while they wait, so they are cut to what an encrypted one takes.
  const texts = split(await renderText(message), (part) => isSendable(first(part), true), MOST_PARTS + 1);
  if (texts.length > MOST_PARTS) throw new Refusal("invalid", `The text ${TOO_LONG}.`);
  const kind = kindOf({ mentions });
  return texts.map((part, index) =>
    index === 0 ? first(part) : placed(messageContent(part, undefined, { kind }), { threadId }),
  );
}

/** Sending for scripts, which are no modules. */
export function messageOperations(parts: MessageParts): Operation[] {
  const { store, rooms, upgrades, homeserver, uploader, outbox, post, access, isPersonal, signal } = parts;

  /** While the homeserver cannot be asked, an alias stands for the room that it last did. */
  async function resolve(alias: string): Promise<string> {
    const key = `alias ${alias}`;
    const known = store.setting<string>(key);
    try {
      const asking = homeserver.resolveAlias(alias);
      const roomId = known === undefined ? await asking : ((await within(ALIAS_WAIT_MS, asking)) ?? known);
      if (roomId !== known) store.ifPossible(() => store.setSetting(key, rooms.isJoined(roomId) ? roomId : undefined));
      return roomId;
    } catch (error) {
      if (known === undefined || !(error instanceof RequestFailure) || error.kind === "refused") throw error;
      return known;
    }
  }

  async function joinedRoom(given: string): Promise<string> {
    const room = roomNamed(given);
    const named = room.startsWith("#") ? await ask(`${room} could not be looked up`, resolve(room)) : room;
    const roomId = upgrades.current(named);
    if (!rooms.isJoined(roomId)) throw new Refusal("not_found", `The bot is not in ${room}; invite it first.`);
    return roomId;
  }

  /** The transaction ids of the messages that are queued or sent under an id. */
  function queuedAs(id: string): string[] {
    return Array.from({ length: MOST_PARTS }, (_, index) => toTxnId(`${id}.${index}`)).filter((txnId) =>
      outbox.knows(txnId),
    );
  }

  /** The same for each repeat of a request, but for one whose message was refused, which gets another try. */
  function idOf(request: string[]): string {
    for (let attempt = 0; ; attempt++) {
      const id = digest(JSON.stringify([saltOf(store), ...request, attempt]));
      const earlier = queuedAs(id);
      if (earlier.length === 0 || !earlier.every((txnId) => outbox.hasFailed(txnId))) return id;
    }
  }

  async function queue(id: string, roomId: string, message: OutgoingMessage): Promise<void> {
    if (outbox.backlog.answersFor(SCRIPT_ORIGIN) >= MOST_WAITING)
      throw new Refusal("unavailable", `${MOST_WAITING} messages are waiting for the homeserver; try again later.`);
    const bytes = message.base64 === undefined ? undefined : Buffer.from(message.base64, "base64");
    const file =
      bytes && (await ask("The file could not be uploaded", uploader.prepareFile(bytes, message.name, roomId, signal)));
    const contents = await contentsOf(message, file);
    await store.durably(() => {
      // The same request may have come again meanwhile.
      if (queuedAs(id).length > 0) return;
      for (const [index, content] of contents.entries())
        post.event({ id: `${id}.${index}`, roomId, origin: SCRIPT_ORIGIN }, MESSAGE, content);
    });
  }

  return [
    operation("messages.send", {
      summary: "Sends a text or a file to a room, through the send queue",
      role: "sudo",
      kind: "task",
      worksWhileStarting: true,
      input,
      async run(message, { via, userId }) {
        if (isPersonal && via === "api" && !access.isOwner(userId))
          throw new Refusal("forbidden", "This is a person's own account, so only an owner may speak as it.");
        const roomId = await joinedRoom(message.room);
        const id = idOf([userId, upgrades.keyOf(roomId), message.id ?? randomUUID()]);
        if (queuedAs(id).length === 0) await queue(id, roomId, message);
        const delivered = Promise.all(queuedAs(id).map((txnId) => outbox.eventIdOf(txnId)));
        const eventIds = await within(DELIVERY_WAIT_MS, delivered).catch((error: unknown) => {
          throw new Refusal("conflict", `The homeserver refused the message: ${messageOf(error)}`);
        });
        return { roomId, state: eventIds ? "sent" : "queued", eventIds: eventIds ?? [] };
      },
    }),
  ];
}
