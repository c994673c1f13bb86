/** 1 is a problem in or with the input, and 2 is wrong usage. A file's own command may choose another. */
export type ExitCode = number;

/** Thrown to end the command with an exit code. It has no message if everything has already been printed. */
export class Exit extends Error {
  constructor(
    readonly code: ExitCode,
    message?: string,
  ) {
    super(message);
  }
}

export function wrongUsage(message: string): Exit {
  return new Exit(2, message);
}
