import { extname } from 'node:path';
import type { ChalkInstance } from 'chalk';
import type { Format } from '../core/config/formats/write.js';
import { loadConfiguration } from '../core/config/load.js';
import { type Configuration, DEFAULT_SPEED_MBPS } from '../core/config/model.js';
import { placed, type Problem } from '../core/config/validation/problems.js';
import { validate, type Validation } from '../core/config/validation/validate.js';
import { AfdxError, usageError } from '../core/support/errors.js';
import { writeAtomically } from '../core/support/files.js';
import { plural } from '../core/support/words.js';
import { sheetOptions, type SheetValues } from './flags/sheets.js';
import { out } from './process/output.js';
import { errorInk, note, printError, safe, warn } from './process/terminal.js';

export function formatProblem(
  { file, line, column, severity, code, message, hint }: Problem,
  ink: ChalkInstance,
): string {
  const label = severity === 'error' ? ink.red.bold(severity) : ink.yellow(severity);
  return `${ink.bold(`${safe(file)}:${line}:${column}`)} ${label} ${safe(message)} ${ink.dim(`[${code}]`)}\n  ${ink.cyan('hint:')} ${safe(hint)}`;
}

/**
 * A validated configuration. Its problems go to stderr; with --json, errors go to stdout as `config validate` gives them.
 * `quiet` leaves out the warnings that have no bearing on values.
 */
export function requireValid(
  { config, problems }: Validation,
  options: { json?: boolean; quiet?: boolean },
): Configuration {
  const errors = problems.filter((problem) => problem.severity === 'error');
  const [first] = errors;
  if (options.json && first) out.json({ valid: false, problems });
  else
    for (const problem of problems.filter((one) => !options.quiet || one.severity === 'error' || one.affectsValues))
      printError(formatProblem(problem, errorInk));
  if (config) return config;
  const message = `${first?.file ?? 'the configuration'} has ${plural(errors.length, 'error')}`;
  throw new AfdxError(
    'invalid-config',
    options.json && first ? `${message}, the first ${placed(first)}` : message,
    'correct the file, then try again',
  );
}

export async function loadValid(
  path: string,
  options: SheetValues & { json?: boolean; quiet?: boolean; speed?: number },
  files = 1,
): Promise<Configuration> {
  return requireValid(await loadConfiguration(path, options.speed, sheetOptions(options, files)), options);
}

/** Sends a document to a file or stdout. With --json, stdout gets it as the field `name`, or the file's name. */
export async function emitDocument(
  name: string,
  content: string | Uint8Array,
  { output, json }: { output?: string; json?: boolean },
): Promise<void> {
  if (output === undefined || output === '-') {
    if (typeof content !== 'string') {
      if (json || process.stdout.isTTY)
        throw usageError('a workbook is not text, so it cannot be shown', 'add -o FILE.xlsx');
      out.bytes(content);
    } else if (json) out.json({ [name]: content });
    else out.text(content);
    return;
  }
  await writeAtomically(output, content);
  if (json) out.json({ file: output });
  else note(`wrote ${output}`);
}

const KIND_OF_EXTENSION: Record<string, string> = {
  '.xml': 'XML',
  '.csv': 'CSV',
  '.xlsx': 'a workbook',
  '.lua': 'Lua',
};

/** afdx tells formats apart by content, but a spreadsheet or Wireshark goes by the file's name. */
export function warnOfExtension(output: string | undefined, extension: string): void {
  const [named, written] = [extname(output ?? '').toLowerCase(), `.${extension}`].map((one) => KIND_OF_EXTENSION[one]);
  if (named && written && named !== written)
    warn(
      `${output ?? ''} holds ${written}, though its name says ${named}: end the name in .${extension}, or choose the format with "afdx config convert --to"`,
    );
}

/** Like emitDocument, for a configuration, which is written only if it reads back the same at `speed`. */
export async function emitConfiguration(
  config: Configuration,
  format: Format,
  options: { output?: string; json?: boolean; speed: number },
  notes?: Map<object, string[]>,
): Promise<void> {
  const { writeConfiguration } = await import('../core/config/formats/write.js');
  const extension = format === 'csv' || format === 'xlsx' ? format : 'xml';
  await emitDocument(extension, await writeConfiguration(config, format, options.speed, notes), options);
  warnOfExtension(options.output, extension);
  if (!validate('', DEFAULT_SPEED_MBPS, () => config).config)
    warn(
      `its VLs need more than ${DEFAULT_SPEED_MBPS} Mbit/s, and no file states a link rate: give --speed ${options.speed} to read it`,
    );
}
