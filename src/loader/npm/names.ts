const NAME = /^(?:@[a-z0-9][\w.-]*\/)?[a-z0-9_][\w.-]*$/i;

/** What a dependency on Keymoji's own zod leads to, in place of a package's id. */
export const OWN_ZOD = "zod";

export function isPackageName(name: string): boolean {
  return name.length <= 214 && NAME.test(name);
}

/** `"@scope/name@^2"` as a name and a range. */
export function splitDependency(dependency: string): [name: string, range: string] {
  const at = dependency.indexOf("@", 1);
  return at < 0 ? [dependency, "*"] : [dependency.slice(0, at), dependency.slice(at + 1)];
}

/** `"@scope/name/file"` as a name and `"./file"`. A bare name has the subpath `"."`. */
export function splitSpecifier(specifier: string): [name: string, subpath: string] {
  const name = specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
  return [name, `.${specifier.slice(name.length)}`];
}

/** The declared dependencies that Keymoji does not supply itself. */
export function toFetch(declared: string[]): string[] {
  return declared.filter((dependency) => !["zod", "keymoji"].includes(splitDependency(dependency)[0]));
}
