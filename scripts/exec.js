// What `exec env NAME=VALUE node PROGRAM ARGUMENTS…` in `npm start` means on Windows, by way of exec.cmd.
//
// Elsewhere the shell's own `exec` cannot be done without. npm passes signals only to its shell, and Debian's does not
// pass them on, so a launcher written in Node would never get them. Windows sends Ctrl-C to every process of the console,
// and the variable is for glibc alone, so there it is enough to run the program.
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";

const words = process.argv.slice(2);
const [program, ...args] = words.slice(words.indexOf("node") + 1);
process.argv = [process.execPath, resolve(program), ...args];
await import(pathToFileURL(resolve(program)).href);
