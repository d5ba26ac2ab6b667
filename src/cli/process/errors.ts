import { stripVTControlCharacters } from 'node:util';
import { AfdxError, EXIT_STATUS, toAfdxError, usageError } from '../../core/support/errors.js';
import { suggest } from '../../core/support/words.js';
import { errorInk, printError, safe, toJson } from './terminal.js';

export const IOM_RUN_FAILED = 125;

/** The parser's errors in one sentence, without its own advice. */
export function fromParser(error: unknown, command: string, flags: string[]): unknown {
  if (!(error instanceof Error)) return error;
  const lines = stripVTControlCharacters(error.message)
    .replace(/\s*See more help with --help\s*$/, '')
    .split('\n');
  const message = lines
    .map((line) => line.trim())
    .filter((line) => line !== '')
    .join(' ')
    .replace(/ Note: .* allows? multiple values\..*/, '')
    .replace(/^Parsing (--\S+) /, '$1: ')
    .replace(/^The following errors? occurred: /, '');
  if (error instanceof AfdxError) return new AfdxError(error.code, message, error.hint);
  const help = `see "afdx ${command} --help"`;
  const unknown = /^Nonexistent flags?: ([^\s,=]+)/.exec(message)?.[1];
  if (unknown !== undefined)
    return usageError(
      `"afdx ${command}" has no flag ${unknown}`,
      suggest(
        unknown,
        flags.map((flag) => `--${flag}`),
        help,
      ),
    );
  return usageError(message.charAt(0).toLowerCase() + message.slice(1).replace(/required flag /g, '$&--'), help);
}

/** Prints an error as its reader wants it, and returns its exit status. */
export function reportError(thrown: unknown, json: boolean): number {
  const { code, message, hint } = toAfdxError(thrown);
  if (json) printError(toJson({ error: { code, message, hint } }));
  else printError(`${errorInk.red.bold('error:')} ${safe(message)}\n  ${errorInk.cyan('hint:')} ${safe(hint)}`);
  if (process.env['DEBUG'] && thrown instanceof Error)
    printError((thrown.stack ?? '').split('\n').map(safe).join('\n'));
  return EXIT_STATUS[code];
}
