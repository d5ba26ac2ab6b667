import { EXIT_STATUS, toAfdxError } from '../../core/support/errors.js';
import { errorInk, printError, safe, toJson } from './terminal.js';

export const IOM_RUN_FAILED = 125;

/** Prints an error as its reader wants it, and returns its exit status. */
export function reportError(thrown: unknown, json: boolean): number {
  const { code, message, hint } = toAfdxError(thrown);
  if (json) printError(toJson({ error: { code, message, hint } }));
  else printError(`${errorInk.red.bold('error:')} ${safe(message)}\n  ${errorInk.cyan('hint:')} ${safe(hint)}`);
  if (process.env['DEBUG'] && thrown instanceof Error)
    printError((thrown.stack ?? '').split('\n').map(safe).join('\n'));
  return EXIT_STATUS[code];
}
