/** One thing that a module will be able to do. */
export type Ability =
  /** `routes`: what `webhook` serves, such as `POST /hooks/alerts/alert`. */
  | { kind: "permission"; permission: string; routes?: string[] }
  | { kind: "readsMessages" }
  | { kind: "readsEvents"; eventType: string }
  | { kind: "listens"; name: string }
  | { kind: "changesHandlers" }
  | { kind: "runsOnSchedule" }
  | { kind: "providesLibrary" }
  /** It can call a module that has these permissions. */
  | { kind: "usesLibrary"; module: string; permissions: string[] };

/** All that the owner should know before a module is installed. Confirming `id` installs exactly these files. */
export interface Review {
  id: string;
  name: string;
  version: string;
  description: string;
  author?: string | undefined;
  source: string;
  /** The parts of `source`, for a module that came in a message. */
  message?: { fileName: string; sender: string } | undefined;
  /** SHA-256 of the module's files. */
  hash: string;
  commands: { name: string; aliases: string[]; help: string; allowedFor: string[] }[];
  /** Those of its command names that another module already has, and will keep. */
  clashes: string[];
  dependencies: string[];
  requires: Record<string, string>;
  /** `isNew`: the installed version cannot do this. */
  abilities: (Ability & { isNew: boolean })[];
  /** The installed module of this name, whose data and settings the new one gets. */
  replaces?: { version: string; author?: string | undefined } | undefined;
  /** Data that an uninstalled module of this name left. It is inherited by default only when `isSame`. */
  keptData?: { version: string; author?: string | undefined; isSame: boolean } | undefined;
}

export interface Installed {
  name: string;
  version: string;
}

/** A message with a file, and how long after a command it was sent. That is negative for one sent before it. */
export interface NearbyFile {
  eventId: string;
  offsetMs: number;
}

export interface InstallOperations {
  /** The file that the one who asks posted closest to the time of their command, in its room and thread. */
  "install.findFile": (input: { timestamp: number; threadId?: string | undefined }) => NearbyFile | undefined;
  /** Reviews the file in a message of the room in which it is asked. */
  "install.reviewMessage": (input: { eventId: string }) => Review;
  "install.reviewUrl": (input: { url: string }) => Review;
  "install.reviewFile": (input: { name: string; base64: string }) => Review;
  "install.confirm": (input: { id: string; inheritData?: boolean | undefined }) => Installed;
  "install.discard": (input: { id: string }) => void;
  "modules.rollback": (input: { module: string }) => Installed;
  "modules.uninstall": (input: { module: string; keepData: boolean }) => void;
  "modules.enable": (input: { module: string }) => Installed;
  "modules.disable": (input: { module: string }) => Installed;
  /** Reads one module from its files again; or, with none named, all that are new, changed or gone. */
  "modules.reload": (input: { module?: string | undefined }) => {
    loaded: string[];
    removed: string[];
    problems: string[];
  };
}
