import type { MessageEvent, Mx, Text, WorkflowChange, WorkflowInstance } from "keymoji";
import { html, loader, UsageError, utils, workflow } from "keymoji";

export const Meta = {
  name: "Helpdesk",
  description: "Tickets for each room, which escalate when nobody takes them",
  version: "1.0.0",
  tags: ["tools", "workflow"],
};

type State = "open" | "assigned" | "escalated" | "resolved" | "closed";
type Details = { number: number; text: string; assignee?: string | undefined; resolver?: string | undefined };
type Ticket = WorkflowInstance<State, Details>;

const LONGEST_TEXT = 2000;
const MOST_LISTED = 30;

const pill = async (userId: string): Promise<Text> => utils.mention(userId, await utils.displayName(userId));

const tickets = workflow<State, Details, "isWorker" | "notOwnWork" | "isInvolved">("ticket", {
  version: 1,
  status: "published",
  initial: "open",
  states: {
    open: { timeout: { after: "2h30m", to: "escalated" }, set: () => ({ assignee: undefined, resolver: undefined }) },
    assigned: { timeout: { after: "3d", to: "escalated" }, set: ({ actor }) => ({ assignee: actor ?? undefined }) },
    escalated: {
      enter: ({ data }) => `⏰ Ticket #${data.number} has waited too long, and is escalated: ${headline(data)}`,
    },
    resolved: { set: ({ actor }) => ({ resolver: actor ?? undefined }) },
    closed: {},
  },
  guards: {
    isWorker: {
      any: ["actor == assignee", "actor == instance.createdBy", { role: ["room_admins", "sudo"] }],
      reason: "Only its assignee, its reporter or an admin may do that.",
    },
    isInvolved: {
      any: ["actor in [assignee, resolver, instance.createdBy]", { role: ["room_admins", "sudo"] }],
      reason: "Only those who reported it or worked on it, or an admin, may reopen it.",
    },
    notOwnWork: {
      expression: "actor != assignee && actor != resolver",
      reason: "You cannot close your own work; someone else must check it.",
    },
  },
  transitions: [
    { from: ["open", "escalated"], to: "assigned", emoji: "🙋", label: "Take" },
    { from: "assigned", to: "resolved", guards: ["isWorker"], emoji: "✅", label: "Resolve" },
    { from: "assigned", to: "open", guards: ["isWorker"], emoji: "↩️", label: "Give back" },
    { from: "resolved", to: "closed", guards: ["notOwnWork"], emoji: "🔒", label: "Close" },
    { from: "resolved", to: "open", guards: ["isInvolved"], emoji: "↩️", label: "Reopen" },
  ],
  async card({ state, data, createdBy }) {
    const reporter = createdBy && (await pill(createdBy));
    const taken = data.assignee && html`, taken by ${await pill(data.assignee)}`;
    return html`<b>Ticket #${data.number}</b>: ${state}\n${data.text}\nReported by ${reporter}${taken}`;
  },
});

// Each room counts from 1, and no command can name another room's ticket.
const idOf = (number: number, roomKey: string): string => `${number}${roomKey}`;

function headline({ text }: Details): string {
  const letters = [...text.replace(/\s+/g, " ")];
  return letters.length > 80 ? `${letters.slice(0, 79).join("")}…` : letters.join("");
}

async function describeChange({ at, from, to, actor, cause, bypass }: WorkflowChange): Promise<Text> {
  const when = new Date(at).toISOString().slice(0, 16).replace("T", " ");
  const who = actor === null ? `(${cause})` : html`by ${await pill(actor)}`;
  return html`${when} UTC: ${from === null ? to : `${from} → ${to}`} ${who}${bypass ? `, past the guards: ${bypass}` : ""}`;
}

@loader.tds
export class HelpdeskModule extends loader.Module {
  strings = {
    none: "There are no tickets here.",
    missing: "There is no ticket #{number} in this room.",
    line: "<b>#{number}</b> {state}: {text}",
    more: "…and {count} more.",
    moved: "Ticket #{number} is now {state}.",
    heading: "<b>Ticket #{number}</b> is {state}.",
    final: "It can go nowhere from there.",
  };

  @loader.command({
    help: "Open, follow and move this room's tickets",
    usage: "new <text> | list | show <id> | move <id> <state> | why <id> | history <id>",
    allowedFor: "everyone",
  })
  async ticket(_mx: Mx, event: MessageEvent): Promise<Text> {
    const [, word = "", rest = ""] = /^(\S*)\s*(.*)$/s.exec(event.args.trim()) ?? [];
    const action = word.toLowerCase();
    if (action === "new") return this.open(event, rest);
    if (action === "list") return this.list(event);
    if (!["show", "move", "why", "history"].includes(action)) throw new UsageError("Say what to do.");

    const [id = "", state] = rest.split(/\s+/);
    if (!/^#?\d{1,9}$/.test(id)) throw new UsageError("Give the ticket's number.");
    const number = Number(id.replace("#", ""));
    const ticket = await tickets.get(idOf(number, await utils.roomKey(event.roomId)));
    if (!ticket) return this.t("missing", { number });
    if (action === "show") return tickets.card(ticket.id, { event });
    if (action === "move") return this.move(ticket, state);
    const lines = action === "why" ? await this.why(ticket) : await this.history(ticket);
    return html.join([this.t("heading", { number, state: ticket.state }), ...lines]);
  }

  private async open(event: MessageEvent, text: string): Promise<Text> {
    if (text === "") throw new UsageError("Say what the ticket is about.");
    if (text.length > LONGEST_TEXT) throw new UsageError(`A ticket may have ${LONGEST_TEXT} characters.`);
    const roomKey = await utils.roomKey(event.roomId);
    const number = await this.db.increment(`last ${roomKey}`);
    const { id } = await tickets.create({ number, text }, { id: idOf(number, roomKey) });
    return tickets.card(id, { event });
  }

  /** Closed tickets get only the room that the others leave. */
  private async list({ roomId }: MessageEvent): Promise<Text> {
    const query = { roomId, first: "newest", limit: MOST_LISTED } as const;
    const active = await tickets.list({ ...query, state: ["open", "assigned", "escalated", "resolved"] });
    const closed = await tickets.list({ ...query, state: "closed" });
    const lines = [...active.items, ...closed.items]
      .slice(0, MOST_LISTED)
      .map(({ state, data }) => this.t("line", { number: data.number, state, text: headline(data) }));
    const count = active.total + closed.total - lines.length;
    if (count > 0) lines.push(this.t("more", { count }));
    return lines.length > 0 ? html.join(lines) : this.t("none");
  }

  private async move({ id, data }: Ticket, typed: string | undefined): Promise<Text> {
    if (!typed) throw new UsageError("Say which state it should go to.");
    // A word that is no state comes back as "invalid", with the states that would do.
    const result = await tickets.transition(id, typed.toLowerCase() as State);
    if (result.status !== "success") return result.message;
    return this.t("moved", { number: data.number, state: result.instance.state });
  }

  private async history({ id }: Ticket): Promise<Text[]> {
    const lines: Text[] = [];
    for (const change of await tickets.history(id)) lines.push(await describeChange(change));
    return lines;
  }

  private async why({ id }: Ticket): Promise<Text[]> {
    const lines = ((await tickets.explain(id)) ?? []).map(({ to, allowed, guards }) =>
      allowed ? `✅ ${to}: you may.` : `⛔ ${to}: ${guards.flatMap(({ reason }) => reason ?? []).join(" ")}`,
    );
    return lines.length > 0 ? lines : [this.t("final")];
  }
}
