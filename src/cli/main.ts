import { isUtf8 } from 'node:buffer';
import { existsSync, readFileSync } from 'node:fs';
import type { Config } from '@oclif/core';
import { EXIT_STATUS, toAfdxError, usageError } from '../core/support/errors.js';
import { builtFile } from '../core/support/paths.js';
import { VERSION } from '../core/support/version.js';
import { nearest, quote } from '../core/support/words.js';
import { type CommandLine, type CommandSpec, HELP_FLAGS, splitWords } from './command-line.js';
import { Interrupted, interruption } from './process/interruption.js';
import { out } from './process/output.js';
import { errorInk, printError, safe, toJson } from './process/terminal.js';

const PLUGIN_COMMANDS = ['help', 'autocomplete'];

interface Runnable {
  readonly spec: CommandSpec;
  execute(line: CommandLine): Promise<void>;
}
type CommandClass = (new (argv: string[], config: Config) => Runnable) & { id: string };
export type CommandTable = Record<string, () => Promise<{ default: CommandClass }>>;
/** `import()`, which a script from the code cache does not have. */
export type LoadModule = (url: string) => Promise<unknown>;

/** The command that the words name; undefined for a topic or for nothing. Anything else is refused, with a suggestion. */
function findCommand(argv: string[], names: string[]): string | undefined {
  const words = argv.slice(0, 2).filter((_, i) => !argv.slice(0, i + 1).some((word) => word.startsWith('-')));
  const typed = words.join(' ').replaceAll(':', ' ');
  const found = names.find((name) => [typed, words[0]?.replaceAll(':', ' ')].includes(name));
  if (found === 'help' && words.length > 1) findCommand(argv.slice(1), names);
  const inTopic = names.filter((name) => name.startsWith(`${typed.split(' ')[0] ?? ''} `));
  if (found !== undefined) return found;
  const [first = ''] = words;
  if (words.length === 0 || (words.length === 1 && inTopic.length > 0)) {
    const next = argv[words.length];
    if (next === undefined || HELP_FLAGS.includes(next)) return undefined;
    throw usageError(`a command must come before ${next}`, `"${['afdx', ...words].join(' ')} --help" lists them`);
  }
  // "afdx decode" is most likely "afdx pcap decode", and "afdx sned ALT" is "afdx send".
  const byVerb = names.find((name) => name.endsWith(` ${first}`));
  const oneWord = names.filter((name) => !name.includes(' '));
  const byFirst = nearest(first, oneWord, Math.min(3, first.length >> 1));
  const guess =
    inTopic.length > 0
      ? nearest(typed, inTopic)
      : (byVerb ?? nearest(typed, names, 2) ?? byFirst ?? nearest(typed, names));
  const hint = guess === undefined ? '"afdx --help" lists the commands' : `did you mean "afdx ${guess}"?`;
  throw usageError(`${quote(inTopic.length > 0 ? typed : first)} is not a command`, hint);
}

/** Loading oclif's configuration would take longer than most commands do, and they need only these two parts of it. */
function createCommand(name: string, { default: Class }: { default: CommandClass }, words: string[]): Runnable {
  Class.id = name.replace(' ', ':');
  const config: Partial<Config> = { bin: 'afdx', version: VERSION };
  return new Class(words, config as Config);
}

/** Node replaces bytes that are not UTF-8, so such a word would name another file, or reach a program changed. */
function refuseOtherEncodings(argv: string[]): void {
  const changed = argv.find((word) => word.includes('\ufffd'));
  if (changed !== undefined && existsSync('/proc/self/cmdline') && !isUtf8(readFileSync('/proc/self/cmdline')))
    throw usageError(
      `${quote(changed)} is not UTF-8, and cannot be passed on as it was typed`,
      'give such bytes with --hex or in a script, and give such a file another name',
    );
}

const IOM_RUN_FAILED = 125;

/** Prints an error as its reader wants it, and returns its exit status. */
function reportError(thrown: unknown, json: boolean): number {
  const { code, message, hint } = toAfdxError(thrown);
  if (json) printError(toJson({ error: { code, message, hint } }));
  else printError(`${errorInk.red.bold('error:')} ${safe(message)}\n  ${errorInk.cyan('hint:')} ${safe(hint)}`);
  if (process.env['DEBUG'] && thrown instanceof Error)
    printError((thrown.stack ?? '').split('\n').map(safe).join('\n'));
  return EXIT_STATUS[code];
}

/** Runs the command line and ends the process. */
export async function main(argv: string[], commands: CommandTable, load: LoadModule): Promise<never> {
  let command: string | undefined;
  let line: CommandLine | undefined;
  const fail = (error: unknown): number => {
    if (error instanceof Interrupted) return error.status;
    const status = reportError(error, line?.flags.has('json') ?? argv.includes('--json'));
    return command === 'iom run' ? IOM_RUN_FAILED : status;
  };
  process.on('uncaughtException', (error) => process.exit(fail(error)));
  // Writes report their errors through their callbacks. oclif's own listener would turn a full disk into a crash.
  const ignoreWriteErrors = (): void => {
    for (const stream of [process.stdout, process.stderr])
      stream.removeAllListeners('error').on('error', () => undefined);
  };
  ignoreWriteErrors();

  let status: number | undefined;
  try {
    command = findCommand(argv, [...Object.keys(commands), ...PLUGIN_COMMANDS]);
    const loadCommand = commands[command ?? ''];
    const runOclif = async (words: string[]): Promise<void> =>
      ((await load(builtFile('help.js').href)) as typeof import('./help.js')).runOclif(words, !loadCommand);
    if (command !== undefined && loadCommand) {
      const words = argv.slice(argv[0]?.replaceAll(':', ' ') === command ? 1 : 2);
      const runnable = createCommand(command, await loadCommand(), words);
      ignoreWriteErrors();
      line = splitWords(words, runnable.spec);
      refuseOtherEncodings(words);
      await (line.flags.has('help') ? runOclif([...command.split(' '), '--help']) : runnable.execute(line));
    } else await runOclif(argv);
  } catch (error) {
    // What was printed before the error comes before it.
    await out.flush().catch(() => undefined);
    status = fail(
      PLUGIN_COMMANDS.includes(command ?? '') && error instanceof Error && 'oclif' in error
        ? usageError(error.message.split('\n')[0] ?? '', `see "afdx ${command ?? ''} --help"`)
        : error,
    );
  }
  try {
    await out.flush();
  } catch (error) {
    if (!(error instanceof Interrupted)) status ??= fail(error);
  }
  // A verdict keeps its exit status even if the reader has gone, so a closed pipe gives 0 only when nothing else set a status.
  status ??= interruption()?.status || Number(process.exitCode ?? 0);
  if (status === 0)
    await new Promise((resolve) =>
      process.stdout.writableLength > 0 && !interruption() ? process.stdout.write('', resolve) : resolve(undefined),
    );
  if (process.stderr.writableLength > 0) await new Promise((resolve) => process.stderr.write('', resolve));
  return process.exit(status);
}
