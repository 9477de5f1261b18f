import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import type { Installs } from "../../registry/installs.ts";
import type { LoadedModule } from "../../registry/loaded-module.ts";
import type { Registry } from "../../registry/registry.ts";
import { refuseDeclaredModule } from "../install/declarations.ts";
import { download, shownUrl } from "../install/download.ts";
import type { Installer } from "../install/installer.ts";
import type { ModuleControls } from "../install/module-controls.ts";
import { findNearbyFile } from "../install/nearby-file.ts";
import { downloadMessageFile, type MessageFileParts } from "../message-file.ts";
import { type Operation, operation } from "../operation.ts";
import { failureNamed, moduleNamed } from "./modules.ts";

interface Parts extends MessageFileParts {
  registry: Registry;
  installs: Installs;
  installer: Installer;
  controls: ModuleControls;
}

const named = z.object({ module: z.string() });
const task = { role: "owner", kind: "task" } as const;

export function installOperations(parts: Parts): Operation[] {
  const { config, registry, installer, controls, homeserver, signal } = parts;

  function community(name: string): LoadedModule {
    const module = moduleNamed(registry, name);
    if (module.builtin)
      throw new Refusal(
        "forbidden",
        `${module.name} is built in; only modules.exclude in config.yaml can leave it out.`,
      );
    return module;
  }

  return [
    operation("install.findFile", {
      role: "owner",
      kind: "read",
      summary: "Finds the file that was sent beside a command",
      input: z.object({ timestamp: z.number(), threadId: z.string().optional() }),
      run: (sent, { userId: sender, roomId }) =>
        roomId === undefined ? undefined : findNearbyFile(homeserver, { ...sent, sender, roomId }, signal),
    }),
    operation("install.reviewMessage", {
      ...task,
      summary: "Reviews the module in a message",
      input: z.object({ eventId: z.string() }),
      async run({ eventId }, { roomId }) {
        const { name, bytes, sender } = await downloadMessageFile(parts, roomId, eventId);
        const review = await installer.review({ name, bytes }, { description: `${name}, sent by ${sender}` });
        return { ...review, message: { fileName: name, sender } };
      },
    }),
    operation("install.reviewUrl", {
      ...task,
      summary: "Reviews the module at a web address",
      input: z.object({ url: z.url({ protocol: /^https?$/ }) }),
      run: async ({ url }) => installer.review(await download(url, config), { description: shownUrl(url) }),
    }),
    operation("install.reviewFile", {
      ...task,
      summary: "Reviews an uploaded module file or zip",
      input: z.object({ name: z.string().max(255), base64: z.string() }),
      run: ({ name, base64 }, { userId }) =>
        installer.review(
          { name, bytes: Buffer.from(base64, "base64") },
          { description: `${name}, uploaded by ${userId}` },
        ),
    }),
    operation("install.confirm", {
      ...task,
      summary: "Installs exactly what a review showed",
      input: z.object({ id: z.string(), inheritData: z.boolean().optional() }),
      run: ({ id, inheritData }) => installer.confirm(id, inheritData),
    }),
    operation("install.discard", {
      role: "owner",
      kind: "write",
      summary: "Drops a reviewed module",
      input: z.object({ id: z.string() }),
      run: ({ id }) => installer.discard(id),
    }),
    operation("modules.rollback", {
      ...task,
      summary: "Goes back to a module's previous version",
      input: named,
      run: ({ module }, _actor, commit) => installer.rollback(community(module), commit),
    }),
    operation("modules.uninstall", {
      ...task,
      summary: "Removes a module, with or without its data",
      input: named.extend({ keepData: z.boolean() }),
      run({ module, keepData }, _actor, commit) {
        const failure = failureNamed(registry, module);
        if (failure) return controls.removeBroken(failure);
        refuseDeclaredModule(community(module), parts);
        return installer.uninstall(community(module), keepData, commit);
      },
    }),
    operation("modules.enable", {
      ...task,
      summary: "Starts a module that is disabled or has failed",
      input: named,
      run: ({ module }) => controls.enable(moduleNamed(registry, module)),
    }),
    operation("modules.disable", {
      ...task,
      summary: "Stops a module until it is enabled",
      input: named,
      run: ({ module }) => controls.disable(community(module)),
    }),
    operation("modules.reload", {
      ...task,
      summary: "Reads one module from its files again, or all that have changed",
      input: named.partial(),
      run: ({ module }) =>
        module === undefined ? controls.rescan() : controls.reload(failureNamed(registry, module) ?? community(module)),
    }),
  ];
}
