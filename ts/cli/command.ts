import type { Arguments, Flags } from './flags.js';

/** What a running command is given besides its arguments. */
export interface Session {
  readonly signal: AbortSignal;
  /** Moves the progress bar. */
  progress(activity: string, fraction: number): void;
}

/** What a command has to say, for programs and for people. */
export interface Outcome {
  readonly json: object;
  readonly lines: readonly string[];
  /** Standard output carries a file, so the words go to standard error. */
  readonly usedStdout?: boolean;
}

export interface Command {
  readonly summary: string;
  /** The positional arguments. */
  readonly operands: readonly string[];
  readonly example: string;
  /** By the heading that they have in the help. */
  readonly flags: Readonly<Record<string, Flags>>;
  /** Further lines of help. */
  epilogue?(args: Arguments): string[];
  run(args: Arguments, session: Session): Promise<Outcome>;
}
