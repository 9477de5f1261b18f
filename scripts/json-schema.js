// Turns types, as TypeScript's checker has resolved them, into JSON Schema for what JSON.stringify makes of their values.
import { SymbolFlags, TypeFlags } from "typescript/sync";

const ABSENT = TypeFlags.Undefined | TypeFlags.Void;
const ANYTHING = TypeFlags.Any | TypeFlags.Unknown;
const PRIMITIVES = [
  [TypeFlags.String | TypeFlags.TemplateLiteral, "string"],
  [TypeFlags.Number, "number"],
  [TypeFlags.Boolean, "boolean"],
  [TypeFlags.Null, "null"],
  [TypeFlags.NonPrimitive, "object"],
];

const membersOf = (type) => (type.isUnionType() ? type.getTypes() : [type]);
const isAbsent = (type) => (type.flags & ABSENT) !== 0;
const isFromLibrary = (symbol) => symbol.declarations.every(({ path }) => /\/lib\.[\w.]+\.d\.ts$/.test(path));

export const mayBeAbsent = (type) => membersOf(type).some(isAbsent);
export const isAlwaysAbsent = (type) => membersOf(type).every(isAbsent);

/** One `enum` for the literals of each JSON type, which is what client generators know. */
function joinLiterals(choices) {
  const literals = choices.filter((choice) => choice.enum);
  const joined = [...new Set(literals.map(({ type }) => type))].map((type) => {
    const values = literals.filter((literal) => literal.type === type).flatMap((literal) => literal.enum);
    return type === "boolean" && values.length === 2 ? { type } : { type, enum: values };
  });
  return [...joined, ...choices.filter((choice) => !choice.enum)];
}

/** Whether the value of one field tells these objects apart. */
function isDiscriminated(choices) {
  return (choices[0].required ?? []).some((field) => {
    const tags = choices.map(({ required, properties }) => required?.includes(field) && properties[field].enum);
    return tags.every(Boolean) && new Set(tags.flat()).size === tags.flat().length;
  });
}

/** Writes schemas. An interface or a type alias becomes an entry of `components`, to which its uses refer. */
export class SchemaWriter {
  components = {};
  #typesByName = new Map();

  constructor(checker) {
    this.checker = checker;
  }

  /** `{ description }` from the symbol's doc comment, or nothing. */
  describe(symbol) {
    const text = this.checker.getDocumentationCommentOfSymbol(symbol).trim();
    return text ? { description: text.replace(/\r?\n(?![-\r\n])/g, " ") } : {};
  }

  /** `where` names the place of the type in errors. The schema leaves out `undefined`, which JSON cannot hold. */
  schemaOf(type, where) {
    const named = this.#nameOf(type);
    if (!named) return this.#expand(type, where);
    const { name, symbol } = named;
    const known = this.#typesByName.get(name);
    if (!known) {
      // The name is taken before the type is expanded, so that a type can hold itself.
      this.#typesByName.set(name, type);
      this.components[name] = { ...this.describe(symbol), ...this.#expand(type, name) };
    } else if (known.id !== type.id) throw new Error(`${where}: two types in results are named ${name}; rename one.`);
    return { $ref: `#/components/schemas/${name}` };
  }

  /** `Page<AuditEntry>` is named AuditEntryPage. Type arguments that are the defaults add nothing to a name. */
  #nameOf(type) {
    const alias = type.getAliasSymbol();
    const symbol = alias ?? (type.isObjectType() ? type.getSymbol() : undefined);
    if (!symbol || !(symbol.flags & (SymbolFlags.TypeAlias | SymbolFlags.Interface)) || isFromLibrary(symbol)) return;
    const argumentsOf = (of) => {
      if (alias) return of.getAliasTypeArguments();
      return of.isTypeReference() ? this.checker.getTypeArguments(of) : [];
    };
    const parameters = argumentsOf(this.checker.getDeclaredTypeOfSymbol(symbol));
    const prefixes = argumentsOf(type)
      .filter((given, index) => parameters[index] && parameters[index].getDefault()?.id !== given.id)
      .map((given) => this.#nameOf(given)?.name);
    return prefixes.includes(undefined) ? undefined : { name: prefixes.join("") + symbol.name, symbol };
  }

  #expand(type, where) {
    if (type.isErrorType()) throw new Error(`${where}: the type is not known; "npm run typecheck" says why.`);
    if (type.flags & ANYTHING) return {};
    const primitive = PRIMITIVES.find(([flags]) => type.flags & flags);
    if (primitive) return { type: primitive[1] };
    if (type.isLiteralType() && !type.isBigIntLiteralType()) return { type: typeof type.value, enum: [type.value] };
    if (type.isUnionType()) return this.#union(type, where);
    if (this.checker.isArrayType(type))
      return { type: "array", items: this.schemaOf(this.checker.getTypeArguments(type)[0], `${where}[]`) };
    if (this.#isRecord(type)) return this.#object(type, where);
    throw new Error(`${where}: ${this.checker.typeToString(type)} has no JSON Schema; use plain objects and arrays.`);
  }

  #isRecord(type) {
    if (type.isIntersectionType()) return type.getTypes().every((part) => this.#isRecord(part));
    if (!type.isObjectType() || this.checker.isArrayLikeType(type) || type.getCallSignatures().length > 0) return false;
    const symbol = type.getSymbol();
    // Date, Map and Promise are interfaces of the standard library.
    return (
      !symbol || !(symbol.flags & SymbolFlags.Class || (symbol.flags & SymbolFlags.Interface && isFromLibrary(symbol)))
    );
  }

  #union(type, where) {
    // The checker flattens `Named | null`, and keeps the union as it was written in its origin.
    const origin = type.getOrigin();
    const members = (origin?.isUnionType() ? origin : type).getTypes().filter((member) => !isAbsent(member));
    const all = joinLiterals(members.map((member) => this.schemaOf(member, where)));
    const choices = all.toSorted((a, b) => (a.type === "null") - (b.type === "null"));
    if (choices.length === 1) return choices[0];
    const isBare = (choice) => Object.keys(choice).join() === "type";
    if (choices.every(isBare)) return { type: choices.flatMap((choice) => choice.type) };
    return isDiscriminated(choices) ? { oneOf: choices } : { anyOf: choices };
  }

  #object(type, where) {
    const properties = {};
    const required = [];
    for (const field of type.getProperties()) {
      const held = this.checker.getTypeOfSymbol(field);
      if (isAlwaysAbsent(held)) continue;
      properties[field.name] = { ...this.schemaOf(held, `${where}.${field.name}`), ...this.describe(field) };
      if (!(field.flags & SymbolFlags.Optional || held.flags & ANYTHING || mayBeAbsent(held)))
        required.push(field.name);
    }
    const values = type.getStringIndexType() ?? type.getNumberIndexType();
    return {
      type: "object",
      ...(Object.keys(properties).length > 0 && { properties }),
      ...(required.length > 0 && { required }),
      ...(values && { additionalProperties: this.schemaOf(values, `${where}[]`) }),
    };
  }
}
