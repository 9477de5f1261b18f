// Puts zod's stock messages, which are written for programmers, into plain words in the run's language.
import { fill, inLanguage } from "./i18n/words.ts";
import { type IssueWords, TRANSLATIONS, WORDS } from "./issue-words.ts";

export interface Issue {
  message: string;
  path?: readonly unknown[] | undefined;
}

/** What zod adds to an issue. Each code has only some of these. */
interface ZodIssue extends Issue {
  code?: string;
  expected?: string;
  origin?: string;
  format?: string;
  inclusive?: boolean;
  exact?: boolean;
  values?: unknown[];
  minimum?: unknown;
  maximum?: unknown;
  divisor?: unknown;
  prefix?: string;
  suffix?: string;
  includes?: string;
}

type Key = keyof IssueWords;

// An issue does not say who wrote its message, so zod's own are known by their wording. Any other is the author's.
const STOCK_MESSAGES = [
  /^Invalid input(?:: expected (?:\w+, received .+|".*"|[\w.-]+))?$/s,
  /^Invalid option: expected one of /,
  /^Too (?:small|big): expected \w+ to (?:be|have) (?:[<>]|exactly )/,
  /^Invalid string: must (?:start with "|end with "|include "|match pattern \/)/,
  /^Invalid number: must be a multiple of /,
  /^Invalid (?:email address|URL|emoji|[GU]UID|ULID|nanoid|cuid2?|JWT|IBAN|E\.164 number|MAC address)$/,
  /^Invalid (?:ISO (?:date|time|datetime|duration)|IPv[46] (?:address|range)|base64(?:url)?-encoded string)$/,
];

const TYPES: Record<string, Key> = {
  string: "needText",
  number: "needNumber",
  int: "needInteger",
  bigint: "needInteger",
  boolean: "needYesOrNo",
  array: "needList",
  tuple: "needList",
  object: "needObject",
  record: "needObject",
};

const FORMATS: Record<string, Key> = {
  email: "needEmail",
  url: "needUrl",
  date: "needDate",
  time: "needTime",
  datetime: "needDateTime",
  starts_with: "startWith",
  ends_with: "endWith",
  includes: "include",
};

export function issueWords(): IssueWords {
  return inLanguage(WORDS, TRANSLATIONS);
}

/** The issue, with its message in plain words unless the schema's author wrote it. */
export function inPlainWords(issue: ZodIssue): Issue {
  const { code, message, path, minimum, maximum, divisor, prefix, suffix, includes, values = [] } = issue;
  if (code === undefined || !STOCK_MESSAGES.some((stock) => stock.test(message))) return issue;
  const plain = fill(issueWords()[keyOf(issue)], {
    limit: code === "too_big" ? maximum : (minimum ?? divisor),
    text: prefix ?? suffix ?? includes,
    values: values.join(", "),
  });
  return { path, message: path?.length ? plain : plain.charAt(0).toUpperCase() + plain.slice(1) };
}

function keyOf(issue: ZodIssue): Key {
  switch (issue.code) {
    case "invalid_type":
      return TYPES[issue.expected ?? ""] ?? (issue.message.endsWith("received undefined") ? "needValue" : "doesNotFit");
    case "too_small":
    case "too_big":
      return keyOfBound(issue);
    case "invalid_format":
      return FORMATS[issue.format ?? ""] ?? "needFormat";
    case "invalid_value":
      return "needOneOf";
    case "not_multiple_of":
      return "multipleOf";
    default:
      return "doesNotFit";
  }
}

function keyOfBound({ code, origin, inclusive, exact, minimum }: ZodIssue): Key {
  const isLow = code === "too_small";
  const side = isLow ? "AtLeast" : "AtMost";
  switch (origin) {
    case "number":
    case "int":
    case "bigint":
      return inclusive ? `number${side}` : isLow ? "numberAbove" : "numberBelow";
    case "string":
      return exact ? "textExactly" : isLow && minimum === 1 ? "needText" : `text${side}`;
    case "array":
    case "set":
      return exact ? "listExactly" : `list${side}`;
    default:
      return "doesNotFit";
  }
}
