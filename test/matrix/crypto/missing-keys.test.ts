import { expect, test } from "vitest";
import { EncryptionNotices } from "../../../src/bot/encryption-notices.ts";
import { Phrases } from "../../../src/features/languages/phrasebook.ts";
import { MissingKeys } from "../../../src/matrix/crypto/missing-keys.ts";
import { newStore } from "../client/listener.ts";

const [BOT, OWNER, ROOM] = ["@bot:test", "@owner:test", "!room:test"];
const MINUTE = 60_000;
const event = (id: string, sender = "@alice:test") => ({ id, roomId: ROOM, sender });

function watching() {
  const [warnings, told, read] = [[], [], new Set()];
  const missing = new MissingKeys({
    log: { warn: (_, text) => warnings.push(text) },
    owners: [OWNER],
    isWaiting: (id) => !read.has(id),
    tell: (news) => told.push(news),
  });
  return { missing, warnings, told, read };
}

test("a key that never comes is reported once it is overdue, and one that was only late is not", () => {
  const { missing, warnings, told, read } = watching();
  for (const id of ["$late", "$lost", "$lost too"]) missing.note(event(id), undefined, 0);
  read.add("$late");
  missing.reportOverdue(MINUTE - 1);
  expect(told).toEqual([]);
  missing.reportOverdue(MINUTE);
  expect(told).toMatchObject([{ eventId: "$lost", withheldCode: undefined }]);
  expect(warnings).toEqual([expect.stringMatching(/@alice:test in !room:test.*has not come/)]);
});

test("withheld keys are reported at once, in bounded numbers that leave room for an owner", () => {
  const { missing, warnings } = watching();
  for (let n = 0; n < 100; n++) missing.note(event(`$${n}`, `@${n}:test`), "@room\nlook here", 0);
  expect(warnings).toHaveLength(20);
  expect(warnings.join()).not.toContain("look here");
  missing.note(event("$owner", OWNER), "m.unverified", 0);
  missing.note(event("$later"), "m.blacklisted", 60 * MINUTE);
  expect(warnings.slice(20)).toEqual([expect.stringContaining("m.unverified"), expect.stringContaining("blacklisted")]);
});

function noticing(isPersonal = false) {
  const [store, replies, clock] = [newStore(), [], { time: 0, now: () => clock.time }];
  const post = { notice: (_envelope, _text, { replyToId }) => replies.push(replyToId) };
  const parts = {
    store,
    post,
    clock,
    isPersonal,
    phrasebook: { for: () => new Phrases("en") },
    homeserver: { userId: BOT },
    access: { isOwner: (id) => id === OWNER },
  };
  // Each call is a new run of the bot on the same data.
  const tell = (eventId: string, sender: string) =>
    new EncryptionNotices(parts).post({ kind: "missing key", roomId: ROOM, eventId, sender });
  return { tell, replies, clock };
}

test("a sender is told once a day, also across restarts, and strangers share five replies an hour", async () => {
  const { tell, replies, clock } = noticing();
  for (const n of [0, 0, 1, 2, 3, 4, 5, 6]) await tell(`$${n}`, `@${n}:test`);
  await tell("$owner", OWNER);
  await tell("$own", BOT);
  clock.time = 120 * MINUTE;
  await tell("$again", "@0:test");
  clock.time = 24 * 60 * MINUTE;
  await tell("$next day", "@0:test");
  expect(replies).toEqual(["$0", "$1", "$2", "$3", "$4", "$owner", "$next day"]);
});

test("nobody is told from a person's own account", async () => {
  const { tell, replies } = noticing(true);
  await tell("$1", "@friend:test");
  expect(replies).toEqual([]);
});
