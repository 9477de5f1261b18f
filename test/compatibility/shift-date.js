// Loaded with --import, this moves the program's clock by the milliseconds in its URL's query, in every thread.
import { syncBuiltinESMExports } from "node:module";
import threads from "node:worker_threads";

const shift = Number(new URL(import.meta.url).search.slice(1));
const realNow = Date.now;
Date.now = () => realNow() + shift;

threads.Worker = class extends threads.Worker {
  constructor(file, options) {
    super(file, { ...options, execArgv: [...(options?.execArgv ?? []), "--import", import.meta.url] });
  }
};
syncBuiltinESMExports();
