import variant from "@jitl/quickjs-wasmfile-release-sync";
import { buildSync } from "esbuild";
import { newQuickJSWASMModuleFromVariant, newVariant } from "quickjs-emscripten-core";
import { packageRoot } from "../../../src/base/paths.ts";
import { bytesToText, natives, newAllowances, textToBytes } from "../../../src/sandbox/natives.ts";

/** The script that `source` becomes with the globals injected. */
export function bundle(source: string): string {
  const inject = [`${packageRoot}/src/sdk/globals/index.ts`];
  const options = { bundle: true, write: false, format: "iife", target: "es2023", minify: true } as const;
  return buildSync({ ...options, stdin: { contents: source, resolveDir: packageRoot }, inject }).outputFiles[0].text;
}

/** Compiles a function's source in real QuickJS with 64 MiB of memory. Arguments and results cross as JSON. */
export async function inGuest(source: string) {
  const wasmMemory = new WebAssembly.Memory({ initial: 256, maximum: 1024 });
  const vm = (await newQuickJSWASMModuleFromVariant(newVariant(variant, { wasmMemory }))).newContext();
  const functions = {
    native: (name, argument) => vm.newString(natives[vm.getString(name)](vm.getString(argument), newAllowances())),
    encodeBytes: (bytes, encoding) =>
      vm.newString(vm.getArrayBuffer(bytes).consume(({ value }) => bytesToText(value, vm.getString(encoding)))),
    decodeBytes: (text, encoding) => vm.newArrayBuffer(textToBytes(vm.getString(text), vm.getString(encoding)).buffer),
  };
  const host = vm.newObject();
  for (const [name, run] of Object.entries(functions)) vm.setProp(host, name, vm.newFunction(name, run));
  vm.setProp(vm.global, "__keymoji", host);
  vm.unwrapResult(vm.evalCode(bundle(`globalThis.run = ${source};`))).dispose();
  return (...args) => {
    const call = `JSON.stringify(run(...JSON.parse(${JSON.stringify(JSON.stringify(args))})))`;
    return JSON.parse(vm.unwrapResult(vm.evalCode(call)).consume(vm.getString.bind(vm)));
  };
}
