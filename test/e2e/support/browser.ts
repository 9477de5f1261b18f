import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { expect, onTestFinished } from "vitest";

const run = promisify(execFile);

function onPath(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

async function findChromium(): Promise<string> {
  const found = onPath("chromium", "chromium-browser", "google-chrome");
  if (found) return found;
  console.log("Installing chromium with apt");
  // Test files run side by side, and apt allows one caller at a time.
  const script = "command -v chromium || { apt-get update && apt-get install -y --no-install-recommends chromium; }";
  const command = ["env", "DEBIAN_FRONTEND=noninteractive", "flock", "/var/lib/apt", "sh", "-c", script];
  try {
    await (process.getuid?.() === 0 ? run("env", command.slice(1)) : run("sudo", ["-n", ...command]));
  } catch (cause) {
    throw new Error("Chromium is not on the PATH, and apt cannot install it. Install it and run again.", { cause });
  }
  return "/usr/bin/chromium";
}

/** A headless Chromium that can reach loopback only. Call `close` when done with it. */
export async function launchBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: await findChromium(),
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    ],
  });
}

interface PageOptions extends BrowserContextOptions {
  /** The statuses of refusals that the test brings about; Chromium logs each as an error. */
  refusals?: number[];
}

/**
 * Opens an address in a fresh profile, which closes with the running test. That test fails on any console error,
 * uncaught exception, violation of the content security policy, or request to another origin.
 */
export async function openPage(browser: Browser, url: string, options: PageOptions = {}): Promise<Page> {
  const { refusals = [], ...settings } = options;
  const { origin } = new URL(url);
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...settings });
  context.setDefaultTimeout(30_000);
  const faults: string[] = [];
  onTestFinished(async () => {
    const seen = [...faults];
    await context.close();
    expect(seen, "faults in the browser").toEqual([]);
  });
  context.on("console", (message) => {
    const status = /^Failed to load resource: .* status of (\d+)/.exec(message.text())?.[1];
    if (message.type() === "error" && !refusals.includes(Number(status)))
      faults.push(`${message.text()} (${message.location().url})`);
  });
  context.on("weberror", (failure) => faults.push(String(failure.error().stack)));
  await context.route(
    (target) => target.origin !== origin,
    (route) => {
      faults.push(`A request to another origin: ${route.request().url()}`);
      return route.abort();
    },
  );
  await context.addInitScript(() =>
    addEventListener("securitypolicyviolation", (event) => console.error(`Violated ${event.violatedDirective}`)),
  );
  const page = await context.newPage();
  await page.goto(url);
  return page;
}
