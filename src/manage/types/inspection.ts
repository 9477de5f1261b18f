import type { Page, Paging } from "../../base/page.ts";

export interface OpenKeyboard {
  id: string;
  module: string;
  roomId: string;
  messageId: string | null;
  buttons: string[];
  expiresAt: number | null;
}

export interface OpenDialog {
  module: string;
  /** Empty in the "user" scope. */
  roomId: string;
  /** Empty in the "room" scope. */
  userId: string;
  state: string;
  /** Null for a built-in module's dialog, and cut text when it is too long to show. */
  data: unknown;
  expiresAt: number | null;
}

/** The bot's work in one span of time. */
export interface Sample {
  at: number;
  /** The most writes that waited for the homeserver. */
  queued: number;
  commands: number;
  /** Null when no command ran. */
  medianMs: number | null;
  slowestMs: number | null;
}

export interface InspectionOperations {
  /** A value that is too long to show is cut, and marked. With `collection`, the items are its documents, by id. */
  "data.list": (
    input: { module: string; collection?: string | undefined; prefix?: string | undefined } & Paging,
  ) => Page<{
    key: string;
    json: string;
    isCut: boolean;
  }> & {
    collections: { name: string; count: number }[];
  };
  "keyboards.list": (input: { module?: string | undefined } & Paging) => Page<OpenKeyboard>;
  "keyboards.close": (input: { id: string }) => void;
  "dialogs.list": (input: { module?: string | undefined } & Paging) => Page<OpenDialog>;
  "dialogs.end": (input: { module: string; roomId: string; userId: string }) => void;
  /** The last hour, oldest first. */
  "status.history": (input: object) => { stepMs: number; samples: Sample[] };
}
