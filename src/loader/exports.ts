import type { Node, Statement } from "@babel/types";
import { isScript } from "./formats.ts";
import { importedFile } from "./resolve.ts";
import { nameOf, placeOf, type ScriptReader, unwrap } from "./scripts.ts";
import { type Location, ModuleError, type ModuleSource } from "./types.ts";

const MAX_HOPS = 32;
/**
 * Each `export *` copies all of a file's names, so without a limit a small module could block the thread with (files ×
 * names) copies.
 */
const MAX_COPIES = 200_000;

/** What an exported name stands for, in the file that defines it. */
export interface Definition {
  /** The name that it is defined under; empty for an anonymous default export. */
  name: string;
  node: Node;
  at: Location;
}

export type Exports = ReadonlyMap<string, Definition>;

/** The entry's exports, followed through the package's files. Nothing is executed. */
export function readExports(source: ModuleSource, readScript: ScriptReader): Exports {
  const known = new Map<string, Map<string, Definition>>();
  let copies = 0;

  function exportsOf(file: string, hops: number): Exports {
    const earlier = known.get(file);
    if (earlier) return earlier;
    // Registered before it is filled, so that circular re-exports do not recurse for ever.
    const found = new Map<string, Definition>();
    known.set(file, found);
    const { body } = readScript(file).program;

    const from = (specifier: string): Exports => {
      const target = importedFile(source, file, specifier);
      return target && isScript(target) && hops < MAX_HOPS ? exportsOf(target, hops + 1) : new Map();
    };
    const locals = localsOf(file, body);
    const follow = (start: Local | undefined): Definition | undefined => {
      let local = start;
      for (let hop = 0; local && hop < MAX_HOPS; hop++) {
        if ("specifier" in local) return from(local.specifier).get(local.imported);
        if (local.node.type !== "Identifier" || !locals.has(local.node.name)) return local;
        local = locals.get(local.node.name);
      }
      return undefined;
    };

    for (const [name, local] of body.flatMap((statement) => exportedBy(file, statement, locals))) {
      const definition = follow(local);
      if (definition) found.set(name, definition);
    }
    for (const statement of body) {
      if (statement.type !== "ExportAllDeclaration" || statement.exportKind === "type") continue;
      const passedOn = from(statement.source.value);
      copies += passedOn.size;
      if (copies > MAX_COPIES) {
        const message = '"export *" passes on too many names; export those that are needed by name';
        throw new ModuleError(source.label, [{ at: placeOf(file, statement), message }]);
      }
      for (const [name, definition] of passedOn) {
        if (name !== "default" && !found.has(name)) found.set(name, definition);
      }
    }
    return found;
  }

  return exportsOf(source.entry, 0);
}

type Local = Definition | { specifier: string; imported: string };

function localsOf(file: string, body: Statement[]): Map<string, Local> {
  const locals = new Map<string, Local>();
  for (const statement of body) {
    if (statement.type === "ImportDeclaration" && statement.importKind !== "type") {
      for (const item of statement.specifiers) {
        if (item.type === "ImportNamespaceSpecifier") continue;
        const imported = item.type === "ImportSpecifier" ? (nameOf(item.imported) ?? "") : "default";
        locals.set(item.local.name, { specifier: statement.source.value, imported });
      }
    }
    const isExport = statement.type === "ExportNamedDeclaration" || statement.type === "ExportDefaultDeclaration";
    for (const definition of definedBy(file, isExport ? statement.declaration : statement)) {
      locals.set(definition.name, definition);
    }
  }
  return locals;
}

function definedBy(file: string, node: Node | null | undefined): Definition[] {
  if (node?.type === "ClassDeclaration" && node.id && !node.declare) {
    return [{ name: node.id.name, node, at: placeOf(file, node.id) }];
  }
  if (node?.type !== "VariableDeclaration") return [];
  return node.declarations.flatMap(({ id, init }) =>
    id.type === "Identifier" && init ? [{ name: id.name, node: unwrap(init), at: placeOf(file, id) }] : [],
  );
}

function exportedBy(file: string, statement: Statement, locals: Map<string, Local>): [string, Local | undefined][] {
  if (statement.type === "ExportDefaultDeclaration") {
    const node = unwrap(statement.declaration);
    return [["default", definedBy(file, node)[0] ?? { name: "", node, at: placeOf(file, node) }]];
  }
  if (statement.type !== "ExportNamedDeclaration" || statement.exportKind === "type") return [];
  if (statement.declaration) return definedBy(file, statement.declaration).map((found) => [found.name, found]);
  const specifier = statement.source?.value;
  return statement.specifiers.flatMap((item): [string, Local | undefined][] => {
    if (item.type !== "ExportSpecifier" || item.exportKind === "type") return [];
    const imported = nameOf(item.local) ?? "";
    return [[nameOf(item.exported) ?? "", specifier === undefined ? locals.get(imported) : { specifier, imported }]];
  });
}

export interface ModuleClass {
  exportName: string;
  at: Location;
}

/** The one exported class whose name ends in `Module`. */
export function findModuleClass(source: ModuleSource, exports: Exports): ModuleClass {
  const classes = [...exports]
    .filter(([, { node }]) => node.type === "ClassDeclaration" || node.type === "ClassExpression")
    .map(([exportName, { name, node, at }]) => ({ exportName, name, node, at }));
  const named = classes.filter(({ exportName, name }) => name.endsWith("Module") || exportName.endsWith("Module"));
  const [first, ...others] = named;
  if (!first) {
    const [near] = classes;
    const advice = near?.name
      ? `rename ${near.name} to ${near.name}Module`
      : 'write "export class HelloModule extends loader.Module { … }"';
    const at = near?.at ?? { file: source.entry, line: 1 };
    throw new ModuleError(source.label, [{ at, message: `no class whose name ends in Module is exported; ${advice}` }]);
  }
  const rival = others.find(({ node }) => node !== first.node);
  if (rival) {
    const both = [first, rival].map(({ name, exportName }) => name || exportName).join(" and ");
    const message = `${both} are both exported, but a module has one class whose name ends in Module; export only one`;
    throw new ModuleError(source.label, [{ at: rival.at, message }]);
  }
  return { exportName: first.exportName, at: first.at };
}
