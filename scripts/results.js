import { join } from "node:path";
import { API } from "typescript/sync";
import { isAlwaysAbsent, mayBeAbsent, SchemaWriter } from "./json-schema.js";
import { readJson, root } from "./stamp.js";

/**
 * What each route answers with, from the return type of its operation, for src/web/http/openapi.ts. `routesFile` exports
 * the table `ROUTES`, and `operationsFile` the interface `Operations`.
 */
export function resultSchemas(routesFile, operationsFile) {
  const api = new API({ cwd: root });
  try {
    // No result needs the DOM's or Node's declarations, which are most of what there is to read.
    const compilerOptions = { ...readJson(join(root, "tsconfig.json")).compilerOptions, lib: ["ES2023"], types: [] };
    const { options } = api.parseJsonConfigFileContent(
      { compilerOptions, files: [routesFile] },
      { configDirectory: root },
    );
    const { checker } = api.createProgram([routesFile, operationsFile], options).getProject();
    const exported = (file, name) => checker.getMemberInModuleExports(checker.getSymbolOfSourceFile(file), name);
    const operations = checker.getDeclaredTypeOfSymbol(exported(operationsFile, "Operations"));
    const writer = new SchemaWriter(checker);
    const results = {};
    for (const { name } of checker.getTypeOfSymbol(exported(routesFile, "ROUTES")).getProperties()) {
      const operation = operations.getProperty(name);
      if (!operation) throw new Error(`The route ${name} has no type; add it to the interface Operations.`);
      const result = checker.getTypeOfSymbol(operation).getCallSignatures()[0].getReturnType();
      results[name] = {
        ...writer.describe(operation),
        ...(!isAlwaysAbsent(result) && { schema: writer.schemaOf(result, name) }),
        mayBeEmpty: mayBeAbsent(result),
      };
    }
    return { results, components: writer.components };
  } finally {
    api.close();
  }
}
