import { expect, test } from "vitest";
import { EncryptionNotices } from "../../../src/bot/encryption-notices.ts";
import { Phrases } from "../../../src/features/languages/phrasebook.ts";
import { MissingKeys } from "../../../src/matrix/crypto/missing-keys.ts";
import { newStore } from "../client/listener.ts";

const [BOT, OWNER, ROOM] = ["@bot:test", "@owner:test", "!room:test"];
const MINUTE = 60_000;
const event = (id: string, sender = "@alice:test") => ({ id, roomId: ROOM, sender });

function watching({ store = newStore(), isSigned = true } = {}) {
  const [warnings, told, read] = [[], [], new Set()];
  const missing = new MissingKeys({
    store,
    prefix: ".",
    isSigned: async () => isSigned,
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

test("withheld keys are reported at once, in bounded numbers that leave room for an owner", async () => {
  const { missing, warnings } = watching();
  for (let n = 0; n < 100; n++) missing.note(event(`$${n}`, `@${n}:test`), "@room\nlook here", 0);
  expect(warnings).toHaveLength(20);
  expect(warnings.join()).not.toContain("look here");
  missing.note(event("$owner", OWNER), "m.unverified", 0);
  await expect.poll(() => warnings).toHaveLength(21);
  missing.note(event("$later"), "m.blacklisted", 60 * MINUTE);
  expect(warnings.slice(20)).toEqual([expect.stringContaining("m.unverified"), expect.stringContaining("blacklisted")]);
});

test.each(["m.blacklisted", undefined])("a message is reported once, however often the bot starts (%s)", (code) => {
  const store = newStore();
  const warningsOfStart = (id: string, now: number) => {
    const { missing, warnings } = watching({ store });
    missing.note(event(id), code, now);
    missing.reportOverdue(now + MINUTE);
    return warnings.length;
  };
  expect([0, 5, 120].map((minutes) => warningsOfStart("$1", minutes * MINUTE))).toEqual([1, 0, 0]);
  expect(warningsOfStart("$2", 130 * MINUTE)).toBe(1);
});

test.each([
  [OWNER, true, /until they have verified the bot/, /once you have verified me.*\.verify/],
  [OWNER, false, /not signed; set matrix.recoveryKey/, /not signed.*matrix.recoveryKey or send \.verify/],
  ["@alice:test", true, /\); only owners can verify/, /only my owners can verify me\. Let it send/],
  ["@alice:test", false, /not signed; set matrix.recoveryKey/, /not signed, which only my owners.*Let it send/],
])("the advice on m.unverified fits %s, with the device signed: %s", async (sender, isSigned, inLog, inChat) => {
  const { missing, warnings, told } = watching({ isSigned });
  missing.note(event("$1", sender), "m.unverified", 0);
  await expect.poll(() => warnings).toEqual([expect.stringMatching(inLog)]);
  const { tell, texts } = noticing();
  await tell("$1", sender, told[0]);
  expect(texts).toEqual([expect.stringMatching(inChat)]);
});

function noticing(isPersonal = false) {
  const [store, replies, clock] = [newStore(), [], { time: 0, now: () => clock.time }];
  const texts = [];
  const post = {
    notice(_envelope, { text }, { replyToId }) {
      texts.push(text);
      replies.push(replyToId);
    },
  };
  const parts = {
    store,
    post,
    clock,
    isPersonal,
    phrasebook: { for: () => new Phrases("en") },
    roomSettings: { prefixOf: () => "." },
    homeserver: { userId: BOT },
    access: { isOwner: (id) => id === OWNER },
  };
  // Each call is a new run of the bot on the same data.
  const tell = (eventId: string, sender: string, more = {}) =>
    new EncryptionNotices(parts).post({ kind: "missing key", roomId: ROOM, eventId, sender, ...more });
  return { tell, replies, texts, clock };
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
