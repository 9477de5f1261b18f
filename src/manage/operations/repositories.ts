import validRange from "semver/ranges/valid.js";
import * as z from "zod";
import { type Operation, operation } from "../operation.ts";
import { Catalog, type CatalogParts } from "../repositories/catalog.ts";
import { Repositories, type RepositoriesParts } from "../repositories/repositories.ts";
import { moduleNamed } from "./modules.ts";

const url = z.string().max(2048);
const range = z
  .string()
  .max(300)
  .refine((text) => validRange(text) !== null, 'is not a version or a range of them; write one like "^1.0.0"');

export function repositoryOperations(parts: RepositoriesParts & CatalogParts): Operation[] {
  const { registry } = parts;
  const repositories = new Repositories(parts);
  const catalog = new Catalog(repositories, parts);
  return [
    operation("repositories.list", {
      role: "owner",
      kind: "read",
      summary: "Lists the repositories",
      input: z.object({}),
      run: () => repositories.list(),
    }),
    operation("repositories.add", {
      role: "owner",
      kind: "task",
      summary: "Checks a repository and adds it",
      input: z.object({ url }),
      run: (input, _actor, commit) => repositories.add(input.url, commit),
    }),
    operation("repositories.remove", {
      role: "owner",
      kind: "write",
      summary: "Removes a repository, and leaves its modules installed",
      input: z.object({ url }),
      run: (input) => repositories.remove(input.url),
    }),
    operation("repositories.search", {
      role: "owner",
      kind: "read",
      summary: "Searches the names, descriptions and tags of the repositories' modules",
      input: z.object({ query: z.string().max(200), limit: z.int().min(1).max(200) }),
      run: ({ query, limit }) => catalog.search(query, limit),
    }),
    operation("repositories.review", {
      role: "owner",
      kind: "task",
      summary: "Reviews a module from a repository",
      input: z.object({ name: z.string().max(200), range: range.optional(), repository: url.optional() }),
      run: (wanted) => catalog.lookUp(wanted),
    }),
    operation("repositories.updates", {
      role: "owner",
      kind: "read",
      summary: "Looks for newer versions of one module, or of all",
      input: z.object({ module: z.string().optional() }),
      run: ({ module }) => catalog.updates(module === undefined ? registry.modules : [moduleNamed(registry, module)]),
    }),
  ];
}
