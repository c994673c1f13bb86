/** 1 is a problem in or with the input, and 2 is wrong usage. A file's own command may choose another. */
export type ExitCode = number;

/** Ends the command. Without a message, all that there is to say has been printed. */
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
