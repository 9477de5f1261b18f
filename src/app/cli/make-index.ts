import { join } from "node:path";
import { PlainError } from "../../base/errors.ts";
import { INDEX_FILE } from "../../manage/repositories/format.ts";
import { writeIndex } from "../../manage/repositories/indexer.ts";
import { CONFIG_OPTION, type Subcommand, scratchConfigFrom } from "./subcommand.ts";

export const command: Subcommand = {
  options: CONFIG_OPTION,
  takesOperands: true,
  async run(flags, [dir = ".", ...more]) {
    if (more.length > 0) throw new PlainError("Name one folder: keymoji index DIR");
    const entries = await writeIndex(dir, scratchConfigFrom(flags));
    for (const { name, version, file } of entries) console.log(`${name} ${version}: ${file}`);
    console.log(`Wrote ${join(dir, INDEX_FILE)}${entries.length === 0 ? ", which lists no modules" : ""}.`);
    return 0;
  },
};
