import type { TemplateOptions } from "../loader/load-templates";

export interface Flags {
  readonly port?: string;
  readonly "smtp-port"?: string;
  readonly host?: string;
  readonly "allow-host"?: string[];
  readonly strict?: boolean;
  readonly clients?: boolean;
  readonly out?: string;
  readonly check?: boolean;
  readonly to?: string[];
  readonly from?: string;
  readonly data?: string;
  readonly locale?: string;
  readonly url?: string;
  readonly verbose?: boolean;
  readonly connection?: string;
  readonly name?: string;
  readonly all?: boolean;
  readonly json?: boolean;
}

/** Resolves to the exit code. An error that it throws is printed as it is, and gives 1. */
export type Command = (
  operands: string[],
  flags: Flags,
  options: TemplateOptions,
) => Promise<number>;

/** The command was called wrongly, which gives exit code 2. */
export class UsageError extends Error {
  constructor(message: string, pointToHelp = true) {
    super(pointToHelp ? `${message} See postwright --help.` : message);
  }
}
