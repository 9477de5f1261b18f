import type { MessageEvent, Mx, Text } from "keymoji";
import { html, loader, UsageError } from "keymoji";
import { admin, type SettingInfo } from "keymoji/admin";
import * as z from "zod";

export const Meta = {
  name: "Config",
  description: "Shows and changes the settings of modules",
  version: "1.0.0",
  tags: ["core"],
};

const RESET = "--reset";
const LONGEST_VALUE = 500;

const args = z.object({ module: z.string(), key: z.string().optional(), value: z.string().optional() });

@loader.tds
export class ConfigModule extends loader.Module {
  strings = {
    all: "<b>{module}</b>\n{settings}",
    setting: "<code>{key}</code> = {value}{notes}: {description}",
    changed: "✅ {module}: <code>{key}</code> = {value}",
    none: "{module} has no settings.",
    unset: "<i>not set</i>",
    required: " (required)",
    readonly: " (read-only)",
  };

  @loader.command({
    help: `Show a module's settings, or change one; the value ${RESET} restores the default`,
    args,
    allowedFor: "owner",
  })
  async cfg(_mx: Mx, _event: MessageEvent, typed: z.output<typeof args>): Promise<Text> {
    const running = (await admin("modules.list", {})).filter(({ state }) => state === "running");
    const module = pick(running, ({ name }) => name, typed.module, "running module").name;
    const all = await admin("config.list", { module });
    if (all.length === 0) return this.t("none", { module });
    if (typed.key === undefined)
      return this.t("all", { module, settings: html.join(all.map((setting) => this.describe(setting))) });
    const setting = pick(all, ({ key }) => key, typed.key, "setting");
    if (typed.value === undefined) return this.describe(setting);
    const { key } = setting;
    // Phones turn two hyphens into a dash.
    await admin("config.set", { module, key, text: typed.value.replace(/^[—–]/, "--") === RESET ? null : typed.value });
    return this.t("changed", {
      module,
      key,
      value: this.show(pick(await admin("config.list", { module }), ({ key }) => key, key, "setting")),
    });
  }

  private describe(setting: SettingInfo): Text {
    const notes = [setting.required ? this.t("required") : "", setting.readonly ? this.t("readonly") : ""];
    return this.t("setting", { key: setting.key, description: setting.description, value: this.show(setting), notes });
  }

  private show({ isSet, secret, value }: SettingInfo): Text {
    if (!isSet) return this.t("unset");
    const text = secret ? "••••••" : JSON.stringify(value ?? null);
    return html`<code>${text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text}</code>`;
  }
}

// What was typed is not repeated, since it may be a secret in the wrong place.
function pick<T>(items: T[], nameOf: (item: T) => string, typed: string, kind: string): T {
  const found =
    items.find((item) => nameOf(item) === typed) ??
    items.find((item) => nameOf(item).toLowerCase() === typed.toLowerCase());
  if (!found) throw new UsageError(`There is no such ${kind}. There are: ${items.map(nameOf).join(", ")}.`);
  return found;
}
