import { Ajv2020 } from "ajv/dist/2020.js";
import { openApiDocument } from "../../src/web/http/openapi.ts";
import { API_ROOT, ROUTES } from "../../src/web/http/routes.ts";

/** Each operation of a document, with its method and its path. */
export const operationsIn = (document) =>
  Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method: method.toUpperCase(), ...operation })),
  );

/** The document leaves objects open, for the fields of later versions. Today's answers must have none but its own. */
const closed = (document) =>
  JSON.parse(JSON.stringify(document), (_key, node) =>
    node?.type === "object" && node.properties ? { additionalProperties: false, ...node } : node,
  );

/** Holds answers to an OpenAPI document. Each check throws if the document does not describe what it is given. */
export class Contract {
  #ajv = new Ajv2020({ allowUnionTypes: true, validateFormats: false, keywords: ["components"] });
  #validators = new Map();

  constructor(document) {
    this.document = closed(document);
    this.operations = operationsIn(this.document);
    this.#ajv.addSchema({ components: this.document.components }, "api");
  }

  /** Throws if it is not a valid schema, or refers to one that the document lacks. */
  validatorOf(schema) {
    const text = JSON.stringify(schema).replaceAll('"#/components/', '"api#/components/');
    if (!this.#validators.has(text)) this.#validators.set(text, this.#ajv.compile(JSON.parse(text)));
    return this.#validators.get(text);
  }

  checkAnswer(method, target, { status, json }) {
    // A named account has the same routes under its own root.
    const path = target.split("?")[0].replace(/^(\/api\/v1)\/accounts\/[^/]+(?=\/)/, "$1");
    if (!path.startsWith(`${API_ROOT}/`) || method === "HEAD") return;
    const where = `${method} ${path}`;
    if (status >= 400) return this.#check(where, this.document.components.responses.Error, status, json);
    if (path === `${API_ROOT}/openapi.json`) return;
    const fits = (template) => new RegExp(`^${template.replace(/\{\w+\}/g, "[^/]+")}$`).test(path);
    const operation = this.operations.find((each) => each.method === method && fits(each.path));
    this.#check(where, operation?.responses[status], status, json);
  }

  /** For an operation that was performed without HTTP. One that has no route is not checked. */
  checkResult(name, result) {
    const operation = this.operations.find(({ operationId }) => operationId === name);
    const [status, json] = result === undefined ? [204] : [200, JSON.parse(JSON.stringify(result))];
    if (name in ROUTES) this.#check(name, operation?.responses[status], status, json);
  }

  #check(where, response, status, json) {
    if (!response) throw new Error(`${where} answered ${status}, which the OpenAPI document does not list.`);
    if (!response.content) return;
    const validate = this.validatorOf(response.content["application/json"].schema);
    if (validate(json)) return;
    const problems = validate.errors.map(
      (error) => `${error.instancePath} ${error.message} ${JSON.stringify(error.params)}`,
    );
    throw new Error(`${where} does not fit the OpenAPI document:\n${problems.join("\n")}\n${JSON.stringify(json)}`);
  }
}

const contracts = new Map();

/** Supervisors with the same operations have the same document, so it is made once for them all. */
export function contractOf(supervisor) {
  const served = Object.keys(ROUTES)
    .filter((name) => supervisor.admin.find(name))
    .join();
  if (!contracts.has(served)) contracts.set(served, new Contract(openApiDocument(supervisor, "keymoji")));
  return contracts.get(served);
}
