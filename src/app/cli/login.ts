import { PlainError } from "../../base/errors.ts";
import { addedOwners } from "../../bot/owners.ts";
import { signInByDeviceFlow } from "../../matrix/auth/device-flow.ts";
import { adopt } from "../../matrix/auth/devices.ts";
import { discover } from "../../matrix/auth/discovery.ts";
import { METHODS, type Method, offerOf } from "../../matrix/auth/methods.ts";
import {
  checkAccount,
  checkHomeserver,
  resumableDevice,
  type Session,
  storedSession,
} from "../../matrix/auth/session.ts";
import { signIn } from "../../matrix/auth/sign-in.ts";
import { startSso } from "../../matrix/auth/sso.ts";
import { confirmReplacing, describe, type LoginContext, withLoginContext } from "./login-context.ts";
import type { Prompts } from "./prompts.ts";
import { ACCOUNT_OPTIONS, accountFrom, type Flags, type Subcommand, textOf } from "./subcommand.ts";

interface Target {
  homeserver: string;
  userId: string | undefined;
}

const LABELS: Record<Method, string> = {
  oauth: "Approve a code in a browser, on any device",
  password: "Type the password",
  sso: "Single sign-on in a browser",
  token: "Paste an access token",
};

export const command: Subcommand = {
  options: {
    ...ACCOUNT_OPTIONS,
    homeserver: { type: "string" },
    method: { type: "string" },
    replace: { type: "boolean" },
  },
  takesOperands: true,
  async run(flags, operands) {
    if (operands.length > 1)
      throw new PlainError(
        "Name one user id or server. A password or token is asked for, or read from standard input.",
      );
    if (flags.method !== undefined && !METHODS.some((method) => method === flags.method))
      throw new PlainError(`--method must be one of ${METHODS.join(", ")}.`);
    return withLoginContext(accountFrom(flags), (context) => logIn(context, flags, operands[0]));
  },
};

async function logIn(context: LoginContext, flags: Flags, named: string | undefined): Promise<void> {
  const { config, connections, prompts } = context;
  if (named?.startsWith("@")) checkAccount(context, named);
  await confirmReplacing(context, flags);
  const session = await begin(
    context,
    await findTarget(context, textOf(flags.homeserver), named),
    textOf(flags.method),
  );
  const leftover = await adopt(connections, context, session);
  console.log(`Signed in as ${describe(session)}. Start the bot with "keymoji run" or "npm start".`);
  if (leftover) prompts.say(leftover);
  if (config.owners.length + addedOwners(context.store).length === 0) {
    prompts.say(
      `List yourself under owners in config.yaml, or in KEYMOJI_OWNERS, also if ${session.userId} is your own account.`,
    );
  }
}

async function findTarget(
  context: LoginContext,
  address: string | undefined,
  named: string | undefined,
): Promise<Target> {
  const { config, store, connections, prompts } = context;
  const stored = storedSession(store);
  const configured = config.matrix.homeserver;
  const knownUser = config.matrix.userId ?? stored?.userId;
  const mustAsk = prompts.isInteractive && !(address ?? configured);
  const question = "Your user id, such as @bot:example.org, or your server: ";
  const target = named ?? knownUser ?? (mustAsk ? (await prompts.line(question))?.trim() : undefined);
  const isUser = target?.startsWith("@");
  if (target && isUser && !/^@[^:\s]+:\S+$/.test(target))
    throw new PlainError(`"${target}" is not a full user id; write it as @bot:example.org.`);

  const server = address ?? (isUser ? (configured ?? stored?.homeserver ?? target) : (target ?? configured));
  if (!server) throw new PlainError("Name the account or its server: keymoji login @bot:example.org");
  const wanted = address === undefined ? "--homeserver ADDRESS" : "the whole address, as in https://matrix.example.org";
  const homeserver = await discover(connections, server, `check the spelling, or give ${wanted}`);
  checkHomeserver(config, homeserver);
  return { homeserver, userId: isUser ? target : knownUser };
}

async function begin(
  context: LoginContext,
  { homeserver, userId }: Target,
  wanted: string | undefined,
): Promise<Session> {
  const { config, store, connections, prompts } = context;
  const { methods, oauth } = await offerOf(connections, homeserver);
  prompts.say(`Signing in at ${homeserver}`);
  const answer = wanted ?? (await choose(prompts, methods));
  const method = methods.find((each, index) => each === answer || String(index + 1) === answer);
  if (!method) throw new PlainError(`${homeserver} does not offer that way to sign in; use ${methods.join(" or ")}.`);

  const deviceId = resumableDevice(store);
  if (method === "oauth" && oauth) {
    return signInByDeviceFlow(connections, {
      homeserver,
      server: oauth,
      deviceId,
      show: ({ address, code }) => prompts.say(`Open this page on any device:\n\n  ${address}\n\nThe code is ${code}`),
    });
  }
  if (method === "sso")
    return signIn(connections, homeserver, { loginToken: await ssoToken(prompts, homeserver), deviceId });
  if (method === "token")
    return signIn(connections, homeserver, { accessToken: (await prompts.secret("access token")).trim() });

  const user = userId ?? (prompts.isInteractive ? (await prompts.line("Your user name: "))?.trim() : undefined);
  if (!user) throw new PlainError("A password needs its account: keymoji login @bot:example.org");
  const password = await prompts.secret("password", config.matrix.password);
  return signIn(connections, homeserver, { userId: user, password, deviceId });
}

async function choose(prompts: Prompts, methods: Method[]): Promise<string> {
  // A script has a password on standard input, and nobody at a browser.
  if (!prompts.isInteractive) return methods.includes("password") ? "password" : "1";
  prompts.say(methods.map((method, index) => `  ${index + 1}. ${LABELS[method]} (${method})`).join("\n"));
  const answer = await prompts.line("Which way? [1] ");
  if (answer === undefined) throw new PlainError("No way to sign in was chosen.");
  return answer.trim().toLowerCase() || "1";
}

async function ssoToken(prompts: Prompts, homeserver: string): Promise<string> {
  const attempt = await startSso(homeserver);
  prompts.say(`Open this page:\n\n  ${attempt.address}\n`);
  prompts.say("A browser on another machine ends at a page that does not load. Paste that page's address here.");
  const readPasted = async (): Promise<string> => {
    for (;;) {
      const pasted = await prompts.line("", { hidden: true });
      if (pasted === undefined || attempt.paste(pasted)) return attempt.loginToken;
      prompts.say("That is neither this sign-in's address nor its loginToken; paste it again.");
    }
  };
  return Promise.race([attempt.loginToken, readPasted()]).finally(attempt.close);
}
