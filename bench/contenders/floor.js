// The benchmark's work with nothing around it: no storage, no checks, no retries.
import { randomUUID } from "node:crypto";
import { Agent, request } from "node:http";

const { HOMESERVER, USER_ID, ACCESS_TOKEN } = process.env;
const options = {
  agent: new Agent({ keepAlive: true, maxSockets: 64 }),
  headers: { authorization: `Bearer ${ACCESS_TOKEN}` },
};
const pages = new Map();

function call(method, path, body) {
  return new Promise((resolve, reject) => {
    request(`${HOMESERVER}/_matrix/client/v3${path}`, { ...options, method }, (response) => {
      const chunks = [];
      response.on("data", (chunk) => chunks.push(chunk));
      response.on("end", () => resolve(JSON.parse(Buffer.concat(chunks))));
    })
      .on("error", reject)
      .end(body && JSON.stringify(body));
  });
}

async function handle(roomId, { event_id, type, content }) {
  const send = (kind, body) => call("PUT", `/rooms/${encodeURIComponent(roomId)}/send/${kind}/${randomUUID()}`, body);
  const notice = (body, more) => send("m.room.message", { msgtype: "m.notice", body, ...more });
  const reply = (body) => notice(body, { "m.relates_to": { "m.in_reply_to": { event_id } } });
  if (type === "m.reaction") {
    const message = content["m.relates_to"].event_id;
    pages.set(message, pages.get(message) + 1);
    const body = `Page ${pages.get(message)}`;
    const edit = { "m.new_content": { msgtype: "m.notice", body } };
    await notice(`* ${body}`, { ...edit, "m.relates_to": { rel_type: "m.replace", event_id: message } });
  } else if (content.body?.startsWith("!echo ")) {
    await reply(content.body.slice("!echo ".length));
  } else if (content.body === "!book") {
    const message = (await reply("Page 0")).event_id;
    pages.set(message, 0);
    for (const key of "0123456789") {
      await send("m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id: message, key } });
    }
  }
}

const nothing = { not_types: ["*"] };
const { filter_id } = await call("POST", `/user/${encodeURIComponent(USER_ID)}/filter`, {
  presence: nothing,
  account_data: nothing,
  room: { ephemeral: nothing, account_data: nothing, state: { lazy_load_members: true }, timeline: { limit: 100 } },
});
const sync = (query) => call("GET", `/sync?filter=${filter_id}&set_presence=offline&${query}`);
for (let batch = await sync("timeout=0"); ; ) {
  batch = await sync(`timeout=30000&since=${batch.next_batch}`);
  for (const [roomId, { timeline }] of Object.entries(batch.rooms?.join ?? {})) {
    for (const event of timeline.events) if (event.sender !== USER_ID) void handle(roomId, event);
  }
}
