/** Who has chosen what. Options are counted from 0. */
export interface Ballots {
  /** Each voter's options, oldest first. */
  votes: Record<string, number[]>;
  /** The options on which each voter's reactions stand, where the bot leaves them there. */
  taps: Record<string, number[]>;
}

export interface Tap {
  voter: string;
  option: number;
  /** A `toggle` is a press that leaves no reaction behind, so that only the same press can undo it. */
  action: "choose" | "withdraw" | "toggle";
  /** Whether the voter's reaction stays on the message until they remove it. */
  stays: boolean;
}

/** The ballots after a tap. A voter who already has `most` options gives up the oldest. */
export function cast({ votes, taps }: Ballots, { voter, option, action, stays }: Tap, most: number): Ballots {
  const chooses = action === "toggle" ? !votes[voter]?.includes(option) : action === "choose";
  const changed = (all: Ballots["votes"], limit: number): Ballots["votes"] => {
    const { [voter]: before = [], ...rest } = all;
    const own = [...before.filter((other) => other !== option), ...(chooses ? [option] : [])].slice(-limit);
    return own.length > 0 ? { ...rest, [voter]: own } : rest;
  };
  return { votes: changed(votes, most), taps: stays ? changed(taps, Number.POSITIVE_INFINITY) : taps };
}

export function countOf({ votes }: Ballots, option: number): number {
  return Object.values(votes).filter((own) => own.includes(option)).length;
}

/** How many reactions on an option are no longer votes for it. */
export function staleTapsOn({ votes, taps }: Ballots, option: number): number {
  return Object.entries(taps).filter(([voter, own]) => own.includes(option) && !votes[voter]?.includes(option)).length;
}
