// Generates the handlers of the crash simulation. Each leaves a trace of all that it was told in its messages. What is
// not the same in every run (the time, a race's winner, a web page that changes) it stores, and later checks.
import fc from "fast-check";
import { moduleSource } from "../support/bot.ts";

const remember = (value) => `{ const value = ${value}; await this.db.set(key, value); checks.push([key, value]); }`;
const request = (method, path) => `utils.request("https://web.example/${path}/" + key, { method: "${method}" })`;

const ACTS = {
  count: 'trace.push(await this.db.increment(key), await this.db.get(key + "none"));',
  total: 'await this.db.update("total", (total = 0) => total + 1);',
  say: 'await who.reply(key + ": " + trace.join());',
  clock: `{ const at = "at " + Date.now() + key; await this.db.set(at, "x"); checks.push([at, "x"]); }`,
  date: remember("new Date().getTime()"),
  chance: remember("Math.random() + crypto.randomUUID()"),
  read: remember(`await (await ${request("GET", "changing")}).text()`),
  race: remember(
    `await Promise.race([${request("GET", "changing")}.then(() => "web"), this.db.list("none").then(() => "db")])`,
  ),
  post: `trace.push(await (await ${request("POST", "counting")}).text());`,
  failedPost: `trace.push(await ${request("POST", "failing-once")}.then(() => "sent", () => "failed"));`,
  failedWrite: `await this.db.set(key, "text");
    trace.push(await this.db.increment(key).catch(() => "refused"));
    await this.db.set(key, 1);`,
  documents: `await this.db.collection("c").insertOne({ key });
    trace.push(await this.db.collection("c").count({ key }));`,
  share: "if (who.data) { who.data.count++; who.data.keys.push(key); who.data.keys.sort(); }",
  sleep: 'await utils.sleep("2s");',
  ask: 'trace.push((await mx.waitFor("reply", { text: key + "?", timeout: "1d" }))?.body);',
};

// A user's reply goes to their newest wait alone, so only a handler's main line asks.
const act = fc.constantFrom(...Object.keys(ACTS).filter((name) => name !== "ask"));
const parallel = fc.array(fc.array(act, { minLength: 1, maxLength: 2 }), { minLength: 2, maxLength: 3 });
const line = (maxLength) =>
  fc.array(fc.oneof({ arbitrary: act, weight: 3 }, fc.constant("ask"), parallel), { minLength: 2, maxLength });

export const programs = fc.record({ command: line(4), callback: line(2) });
export const ACT_NAMES = Object.keys(ACTS);

/** How often a line of acts can come to rest, for time to pass or for its user. */
export const pausesIn = (acts) => acts.flat(2).filter((name) => name === "ask" || name === "sleep").length;

/** How often one press changes the keyboard's data. */
export const changesIn = ({ callback }) => 2 + callback.flat(2).filter((name) => name === "share").length;

function codeOf(acts, path) {
  const branch = (inner, at) => `(async () => { const trace = []; ${codeOf(inner, `${path}.${at}`)} return trace; })()`;
  const statements = acts.map((one, at) =>
    Array.isArray(one)
      ? `trace.push(await Promise.all([${one.map((inner, side) => branch(inner, `${at}${"abc"[side]}`))}]));`
      : `{ const key = who.sender.slice(1, 2) + "${path}.${at}"; ${ACTS[one]} }`,
  );
  return statements.join("\n");
}

const handler = (acts, path) => `
  const [trace, checks] = [[], []];
  ${codeOf(acts, path)}
  for (const [key, value] of checks) {
    trace.push((await this.db.get(key)) === value ? "same" : "CHANGED");
    await this.db.delete(key);
  }`;

export const sourceOf = ({ command, callback }) =>
  moduleSource(
    "Generated",
    `@loader.command({ help: "x" }) async go(mx, who) {
       ${handler(command, "c")}
       const rows = [["🔘", "📋"].map((emoji) => new EmojiButton({ emoji, data: emoji }))];
       const data = { count: 0, keys: [] };
       const replyMarkup = new EmojiKeyBoard({ rows, callback: this.pressed, allowedSenders: "everyone", data });
       await who.reply("done " + trace.join(), { replyMarkup });
     }
     @loader.callback() async pressed(who) {
       const { mx } = who;
       if (who.payload === "📋") return who.data.count + " changes, " + who.data.keys.length + " keys";
       ${handler(["share", ...callback, "share"], "p")}
       return "done " + who.sender + " " + trace.join();
     }`,
    { meta: { permissions: ["net:web.example"] } },
  );
