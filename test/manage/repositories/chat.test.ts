import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { GUEST, moduleSource, writeFiles } from "../../support/bot.ts";
import { notes, startInstalling } from "../install/support.ts";
import { serve, startRepository } from "./support.ts";

const plain = (name, meta = {}) => moduleSource(name, "", { meta });

async function botWith(...repositories) {
  const chat = await startInstalling();
  const ask = async (body, more) => (await chat.say(body, more)).join("\n");
  for (const { url } of repositories) expect(await ask(`.addrepo ${url}`)).toContain("Added");
  return { ...chat, ask };
}

describe("repositories", () => {
  it("are checked, listed once however they are spelt, and removed, by owners only", async () => {
    const repo = await startRepository({ "notes.ts": notes("1.0.0") });
    const { ask } = await botWith();
    expect(await ask(`.addrepo ${repo.url}nothing`)).toContain("status 404");
    expect(await ask(".addrepo example")).toContain('starts with "https://"');
    await ask(`.addrepo ${repo.url}`, { as: GUEST });
    expect(await ask(".addrepo")).toContain("only the repository that ships");
    expect(await ask(`.addrepo <${repo.url}index.json>`)).toContain("Modules on offer: 1");
    expect(await ask(`.addrepo ${repo.url.slice(0, -1)}`)).toContain("there already");
    expect(await ask(".addrepo")).toBe(`Repositories\n• ${repo.url}`);
    expect(await ask(`.delrepo ${repo.url}index.json`)).toContain("Removed");
    expect(await ask(".install notes")).toContain("no module of that name");
  });

  it("are sent their credentials and query, which are never shown", async () => {
    const login = `Basic ${btoa("me:hunter22")}`;
    const admits = ({ url, headers }) => headers.authorization === login && url.endsWith("?key=sesame99");
    const repo = await startRepository({ "notes.ts": notes("1.0.0") }, admits);
    const { ask, tap, bot, logs } = await botWith({ url: `http://me:hunter22@${repo.host}/mods?key=sesame99` });
    await ask(".install notes");
    expect((await tap("✅"))[0]).toContain("Installed");
    await repo.close();
    for (const command of [".addrepo", ".search", ".update", `.delrepo ${repo.url}`])
      expect(await ask(command)).toContain(repo.url);
    expect(JSON.stringify([bot.messages(), logs])).not.toMatch(/hunter22|sesame99/);
  });

  it("are searched by name, tag and description, though one is down", async () => {
    const down = await startRepository({});
    const repo = await startRepository({
      "a.ts": plain("Diary", { description: "Keeps <b>notes</b>" }),
      "b.ts": plain("Memo", { tags: ["notes"] }),
      "c.ts": notes("1.0.0"),
      "d.ts": plain("Darts"),
    });
    const { ask, tap, last } = await botWith(down, repo);
    await down.close();
    expect(await ask(".install notes")).toContain(`${down.url} could not be read`);
    await tap("✅");
    const found = await ask(".msearch NOTES");
    expect(found.match(/(?<=\u20E3 )\w+/g)).toEqual(["Notes", "Memo", "Diary"]);
    expect(found).toContain("Notes 1.0.0 [✅ 1.0.0 installed]");
    expect(found).toContain(`${down.url} could not be read`);
    expect(last().content.formatted_body).not.toContain("<b>notes</b>");
    expect(await tap("2️⃣")).toEqual([expect.stringMatching(/Memo 1\.0\.0.*It will be able to/s)]);
    expect(await ask(".install dartz")).toContain("did you mean Darts?");
  });
});

describe("installing by name", () => {
  it("takes the newest release, or the newest in a range", async () => {
    const repo = await startRepository({
      "old #1.ts": notes("1.2.0"),
      "notes/index.ts": notes("1.10.0"),
      "next.ts": notes("2.0.0-beta.1"),
    });
    const { ask, tap } = await botWith(repo);
    expect(await ask(".install notes@>=1.0.0 <1.5")).toContain("Notes 1.2.0");
    expect(await ask(".install notes@^3")).toContain("has 2.0.0-beta.1, 1.10.0, 1.2.0");
    expect(await ask(".install notes@soon")).toContain("is not a version");
    expect(await ask(".install notes")).toContain(`Source: ${repo.url}Notes-1.10.0.zip`);
    await tap("✅");
    expect(await ask(".note")).toBe("1.10.0 #1");
  });

  it("asks which repository is meant, and updates only from that one", async () => {
    const mine = await startRepository({ "notes.ts": notes("1.0.0") });
    const other = await startRepository({ "notes.ts": notes("9.0.0") });
    const { ask, tap, last } = await botWith(mine, other);
    expect(await ask(".install notes")).toContain(`.install notes ${other.url}`);
    expect(last().buttons).toEqual([]);
    await ask(`.install notes ${mine.url}`);
    await tap("✅");
    expect(await ask(".update")).toBe("Up to date: Notes.");
    await mine.publish({ "new.ts": notes("1.1.0"), "beta.ts": notes("2.0.0-beta.1") });
    expect(await ask(".update notes")).toContain("It replaces Notes 1.0.0");
    expect(await ask(".note")).toBe("1.0.0 #1");
    await ask(".update");
    await tap("✅");
    expect(await ask(".note")).toBe("1.1.0 #2");
    await ask(`.delrepo ${mine.url}`);
    expect(await ask(".update")).toContain("which has been removed");
    expect(await ask(".update ping")).toContain("did not come from a repository");
  });

  it("reviews each update by itself, and goes on past one that fails", async () => {
    const names = ["Aa", "Bb", "Cc"];
    const all = (version) => Object.fromEntries(names.map((name) => [`${name}.ts`, plain(name, { version })]));
    const repo = await startRepository(all("1.0.0"));
    const { ask, say, tap } = await botWith(repo);
    for (const name of names) {
      await ask(`.install ${name}`);
      await tap("✅");
    }
    await repo.publish(all("1.0.1"));
    writeFiles(repo.folder, { "Aa.ts": "cut off" });
    const answers = [/^Bb 1\.0\.1/, /^Cc 1\.0\.1/, /Aa cannot be updated.*size/];
    expect(await say(".update")).toEqual(answers.map((pattern) => expect.stringMatching(pattern)));
  });

  it("refuses a file that is not what the index says", async () => {
    const repo = await startRepository({ "notes.ts": notes("1.0.0") });
    const { ask, bot } = await botWith(repo);
    const index = readFileSync(join(repo.folder, "index.json"), "utf8");
    writeFiles(repo.folder, { "index.json": index.replace("1.0.0", "1.0.1") });
    expect(await ask(".install notes")).toContain("lists Notes 1.0.1, but its file holds Notes 1.0.0");
    writeFiles(repo.folder, { "index.json": index.replace('"Notes"', '"Dice"') });
    expect(await ask(".install dice")).toContain("its file holds Notes");
    writeFiles(repo.folder, { "index.json": index, "notes.ts": notes("1.0.0").replace("Count", "Steal") });
    expect(await ask(".install notes")).toContain("does not have the SHA-256");
    expect(bot.store.all("SELECT id FROM packages")).toEqual([]);
  });
});

describe("installing from an address", () => {
  it("reaches a private server, and follows its redirects to itself", async () => {
    const { host } = await serve(({ url }, response) =>
      url === "/notes.ts" ? response.end(notes("1.0.0")) : response.writeHead(302, { location: "/notes.ts" }).end(),
    );
    const { ask, tap } = await botWith();
    expect(await ask(`.install http://${host}/latest?key=sesame99`)).toContain(`Source: http://${host}/latest\n`);
    await tap("✅");
    expect(await ask(".note")).toBe("1.0.0 #1");
  });

  it("follows a redirect to another private server only when network.allowPrivate allows it", async () => {
    const repo = await startRepository({ "notes.ts": notes("1.0.0") });
    const { host } = await serve((_, response) => response.writeHead(302, { location: `${repo.url}notes.ts` }).end());
    expect(await (await botWith()).ask(`.install http://${host}/`)).toContain("is a private address");
    const { say } = await startInstalling({}, { config: { network: { allowPrivate: [repo.host] } } });
    expect((await say(`.install http://${host}/`))[0]).toContain("Notes 1.0.0");
  });
});
