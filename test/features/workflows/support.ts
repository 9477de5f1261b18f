import { Steps } from "../../../src/jobs/steps.ts";
import { moduleSource, OWNER, startBot } from "../../support/bot.ts";

export const HOUR = 3_600_000;

/** A module with the workflows that `top` puts in `flows`, and a command that calls their methods. */
export function driver(top, { name = "Shop", body = "", version = "1.0.0" } = {}) {
  const command = `
  @loader.command({ help: "Calls a workflow", name: "${name.toLowerCase()}", allowedFor: "everyone" })
  async drive(mx, event) {
    const calls = JSON.parse(event.args).map(([flow, method, ...args]) => flows[flow][method](...args));
    const results = await Promise.all(calls.map((call) => call.catch((error) => ({ error: error.message }))));
    return "=" + JSON.stringify(results);
  }`;
  return moduleSource(name, command + body, { top: `import { workflow } from "keymoji";\n${top}`, meta: { version } });
}

export async function startFlows(files, options) {
  const t = await startBot(files, options);
  /** Makes the calls at once, in one handler. */
  async function together(calls, { module = "shop", ...where } = {}) {
    const answers = await t.say(`.${module} ${JSON.stringify(calls)}`, where);
    const answer = answers.find((body) => body.startsWith("="));
    if (!answer) throw new Error(`No result in ${answers}\n${t.logged()}`);
    return JSON.parse(answer.slice(1));
  }
  const flow = (name, where) =>
    new Proxy(
      {},
      {
        get:
          (_, method) =>
          async (...args) =>
            (await together([[name, method, ...args]], where))[0],
      },
    );
  const admin = (name, input, userId = OWNER) =>
    t.bot.parts.admin.perform(name, input, { userId, via: "api" }, Steps.unrecorded(t.bot.store));
  return { ...t, together, flow, admin };
}
