import { expect, test } from "vitest";
import { GUEST, OWNER } from "../../support/bot.ts";
import { startCafe } from "./cafe.ts";

const guest = { as: GUEST };
const replyTo = ({ id }) => ({ "m.relates_to": { "m.in_reply_to": { event_id: id } } });

test("each rule opens and closes exactly these actions", async () => {
  const { bot, server, roomId, say, tap, last, answersTo } = await startCafe();
  const actions = {};
  for (const name of ["cafe", "stock", "sell", "sudo"]) actions[name] = () => say(`.${name}`, guest);
  const boards = { public: "everyone", staff: "room_admins", own: GUEST, private: "", owners: "owner" };
  for (const [name, senders] of Object.entries(boards)) {
    await say(`.board ${senders}`);
    const message = last();
    actions[name] = async () => {
      const tapped = await tap("a", { ...guest, message });
      expect(await say("a", { ...guest, content: replyTo(message) }), `typed on ${name}`).toEqual(tapped);
      return tapped;
    };
  }
  actions.watcher = () => say("coffee", guest);
  actions.event = () => answersTo(() => server.post(roomId, GUEST, "org.example.bell", {}));
  const table = [
    [[], "cafe public own watcher event"],
    [[`.sudo add ${GUEST}`], "cafe stock public own private watcher event"],
    [
      [`.sudo add ${GUEST}`, ".allow sudo cafe", ".allow sudo sell", ".allow sudo admin"],
      "cafe stock public staff own private watcher event",
    ],
    [
      [`.allow ${GUEST} cafe`, `.allow ${GUEST} access`, `.allow ${GUEST} sudo`],
      "cafe stock public staff own watcher event",
    ],
    [[`.allow ${GUEST} sell`], "cafe sell public own watcher event"],
    [[`.role add Cooks ${GUEST}`, ".allow cooks stock"], "cafe stock public own watcher event"],
    [[`.deny ${GUEST} cafe`], ""],
    [[".deny here cafe"], ""],
    [[`.deny ${GUEST} .cafe`], "public own watcher event"],
    [[`.deny ${GUEST} #food`], "public watcher event"],
    [[".deny here cafe", `.allow ${GUEST} stock`], "stock public own"],
  ];
  for (const [commands, expected] of table) {
    bot.store.run("DELETE FROM roles");
    bot.store.run("DELETE FROM access_rules");
    for (const command of commands) await say(command);
    const worked = [];
    for (const [name, act] of Object.entries(actions)) if ((await act()).length > 0) worked.push(name);
    expect(worked.join(" "), commands.join("; ")).toBe(expected);
    expect(await say(".cafe")).toEqual(["open"]);
  }
}, 60_000);

test("a timed rule survives a restart, ends on time and is pruned", async () => {
  const { bot, say, advance } = await startCafe();
  expect((await say(`.allow ${GUEST} cafe 30m`))[0]).toMatch(
    /the module Cafe.*until.*whole module.*owners only: \.sell/is,
  );
  await bot.restart();
  await advance(29 * 60_000);
  expect(await say(".stock", guest)).toEqual(["stocked"]);
  await advance(60_000);
  expect(await say(".stock", guest)).toEqual([]);
  expect(await say(".rules")).toEqual(["There are no rules."]);
  await advance(60 * 60_000);
  expect(bot.store.all("SELECT * FROM access_rules")).toEqual([]);
});

test("a denied user leaves their own dialog, and neither feeds nor ends the room's", async () => {
  const { say } = await startCafe();
  await say(".order", guest);
  await say(`.deny ${GUEST} cafe`);
  expect(await say("soup", guest)).toEqual([]);
  await say(".rules rm 1");
  expect(await say("coffee", guest)).toEqual(["heard"]);

  await say(`.deny ${GUEST} cafe`);
  await say(`.allow ${GUEST} ping`);
  await say(".order together");
  expect(await say("soup", guest)).toEqual([]);
  expect(await say(".ping", guest)).toHaveLength(1);
  expect(await say("soup", { as: "@other:test" })).toEqual(["shared"]);
});

test("a user can be given by id, pill, link, mention or reply", async () => {
  const { say, post } = await startCafe();
  const pill = (url, name) => [name, { formatted_body: `HEAD <a href="${url}">${name}</a> TAIL` }];
  const ways = [
    [GUEST, {}],
    pill("https://matrix.to/#/%40guest%3Atest", "Guest of Honour"),
    pill("https://matrix.to/#/@guest:test?via=test", "@victim:test"),
    pill("matrix:u/guest:test?action=chat", "add"),
    ["[The Guest](https://matrix.to/#/@guest:test)", {}],
    ["matrix:u/guest:test", {}],
    ["The Guest", { "m.mentions": { user_ids: [GUEST] } }],
    ["everyone", { "m.mentions": { user_ids: [GUEST] } }],
    ["", replyTo(post("hello", guest))],
  ];
  for (const [name, given] of ways) {
    const send = async (head, tail) => {
      const content = { ...given, formatted_body: given.formatted_body?.replace("HEAD", head).replace("TAIL", tail) };
      return (await say(`${head} ${name} ${tail}`, { content }))[0];
    };
    expect(await send(".sudo add", ""), name).toBe(`Added to sudo: ${GUEST}.`);
    expect(await send(".deny", "stock 1h here"), name).toContain(
      `deny ${GUEST} the command stock of cafe in this room`,
    );
    await say(`.sudo rm ${GUEST}`);
  }
});

test("mistakes are explained and change nothing", async () => {
  const { bot, say } = await startCafe();
  const mistakes = [
    [`.deny ${OWNER} cafe`, "Owners may always"],
    [`.allow ${GUEST} install`, "for owners only"],
    [`.allow ${GUEST} stok`, "did you mean stock?"],
    [`.allow ${GUEST} stock 0m`, "not a time"],
    [".allow coks stock", "neither a user id nor a role"],
    [".allow !unknown:test stock", "not in !unknown:test"],
    [".allow stock", "Give a user"],
    [".sudo add Guest", "Give a user"],
    [".rules rm 7", "no rule 7"],
    [".prefix a b", "no spaces"],
    ...["Owner", "sudo", "everyone", "room_admins", "here"].map((role) => [`.role add ${role} ${GUEST}`, "reserved"]),
  ];
  for (const [command, answer] of mistakes) expect((await say(command))[0], command).toContain(answer);
  const content = { "m.mentions": { user_ids: [GUEST] } };
  expect((await say(".sudo add @victim:test", { content }))[0]).toContain("Give the id alone");
  expect(bot.store.all("SELECT who FROM access_rules UNION SELECT role FROM roles")).toEqual([]);
});

test("someone who is allowed .access learns only of themselves", async () => {
  const { say } = await startCafe();
  await say(".allow everyone .access");
  expect((await say(".access stock", guest))[0]).toContain("❌ .stock: its module made it for sudo");
  expect((await say(".access @other:test stock", guest))[0]).toContain("Only an owner or a sudo user");
});
