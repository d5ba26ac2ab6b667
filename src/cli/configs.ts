import { loadConfiguration } from '../core/config/load.js';
import type { Configuration } from '../core/config/model.js';
import type { Validation } from '../core/config/validation/validate.js';
import { AfdxError } from '../core/support/errors.js';
import { writeAtomically } from '../core/support/files.js';
import { plural } from '../core/support/words.js';
import { out } from './process/output.js';
import { errorInk, note, printError } from './process/terminal.js';
import { formatProblem } from './views/problems.js';

/** A validated configuration. Its problems go to stderr; with --json, errors go to stdout as `config validate` gives them. */
export function requireValid(
  { config, problems }: Validation,
  options: { json?: boolean; quiet?: boolean },
): Configuration {
  const errors = problems.filter((problem) => problem.severity === 'error');
  const [first] = errors;
  if (options.json && first) out.json({ valid: false, problems });
  else for (const problem of options.quiet ? errors : problems) printError(formatProblem(problem, errorInk));
  if (config) return config;
  const message = `${first?.file ?? 'the configuration'} has ${plural(errors.length, 'error')}`;
  throw new AfdxError(
    'invalid-config',
    options.json && first ? `${message}, the first on line ${first.line}: ${first.message}` : message,
    'correct the file, then try again',
  );
}

export async function loadValid(
  path: string,
  options: { json?: boolean; quiet?: boolean; speed?: number },
): Promise<Configuration> {
  return requireValid(await loadConfiguration(path, options.speed), options);
}

/** Sends a document to a file or stdout. With --json, stdout gets it as the field `name`, or the file's name. */
export async function emitDocument(
  name: string,
  text: string,
  { output, json }: { output?: string; json?: boolean },
): Promise<void> {
  if (output === undefined || output === '-') {
    if (json) out.json({ [name]: text });
    else out.text(text);
    return;
  }
  await writeAtomically(output, text);
  if (json) out.json({ file: output });
  else note(`wrote ${output}`);
}
