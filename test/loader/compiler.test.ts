import { expect, onTestFinished, test, vi } from "vitest";
import { CompilerApart } from "../../src/loader/compiler.ts";
import { build, CLASS, META, refusalOf } from "./support.ts";

const GOOD = `${META}\n${CLASS}`;

function apart() {
  const compiler = new CompilerApart();
  onTestFinished(() => compiler.rest());
  return { compiler };
}

const children = vi.hoisted(() => []);
vi.mock("node:child_process", async (original) => {
  const real = await original();
  return { ...real, fork: (...args) => children[children.push(real.fork(...args)) - 1] };
});

test("a process apart builds what this one does, and lists the same problems", async () => {
  const options = apart();
  const files = { "index.ts": `import "./logo.png";\n${GOOD}`, "logo.png": Buffer.from([0, 255, 128]) };
  const broken = `import "fs";\n${GOOD.replace("1.0.0", "1.0")}`;
  const [built, refusal] = await Promise.all([build(files, options), refusalOf(build(broken, options))]);
  expect(built).toEqual(await build(files));
  expect(refusal).toBe(await refusalOf(build(broken)));
  expect(refusal.split("\n")).toHaveLength(2);
});

test("a build whose process dies is refused, and the next gets a new one", async () => {
  const options = apart();
  await build(GOOD, options);
  // Stopped, it cannot finish the build before it is killed.
  children.at(-1).kill("SIGSTOP");
  const doomed = build(GOOD, options);
  children.at(-1).kill("SIGKILL");
  expect(await refusalOf(doomed)).toMatch(/^lunch.zip: could not be built \(.+\); try again/);
  expect((await build(GOOD, options)).meta.name).toBe("Lunch");
});

test("its process leads a group of its own, which Ctrl-C in the bot's terminal does not reach", async () => {
  await build(GOOD, apart());
  expect(process.kill(-children.at(-1).pid, 0)).toBe(true);
});

test("at rest it finishes the build under way, and its process ends", async () => {
  const options = apart();
  const building = build(GOOD, options);
  const child = children.at(-1);
  await options.compiler.rest();
  expect((await building).meta.name).toBe("Lunch");
  await vi.waitFor(() => expect(child.exitCode).toBe(0), 10_000);
});
