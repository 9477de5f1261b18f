// A write's origin says on whose behalf it is sent. Each origin has its own share of the queue, and the parties behind
// them take turns at the homeserver's budget. A bare user id is the origin of the host's own notices to that user, and
// a bare module key that of what a module sends of its own accord. User ids start with "@", and module keys never do.

/** What scripts send through the command line or the HTTP API. No module's key has a colon. */
export const SCRIPT_ORIGIN = ":scripts";

/** A module's answers to what a user asked of it. */
export const answerOrigin = (userId: string, module: string): string => `${userId} ${module}`;

/** What a module sends because of an event that was not addressed to it, as a watcher does. */
export const overheardOrigin = (userId: string, module: string): string => `${module} ${userId}`;

/** Whether a person is waiting for it. */
export const isAskedFor = (origin: string): boolean => origin.startsWith("@");

/** Who takes turns. All that one user has asked for is one party, so that their answers keep their order. */
export function partyOf(origin: string): string {
  const end = isAskedFor(origin) ? origin.indexOf(" ") : -1;
  return end < 0 ? origin : origin.slice(0, end);
}
