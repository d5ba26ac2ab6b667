// Reads a command's words. Flags are declared in oclif's form, for help and completion, but oclif's parser sorts the
// operands and looks for flags inside values. Here each word is read once, from left to right:
//
//     afdx iom run --config b.xml -- echo --min 1 -h      operands: echo, --min, 1, -h
//     afdx send LOG --text=-h                             the text is -h
//     afdx send LOG --text -h                             refused, since a value may have been left out
import type { Command } from '@oclif/core';
import { AfdxError, usageError } from '../core/support/errors.js';
import { type OptionRules, refuseBadMix } from '../core/support/options.js';
import { quote, suggest } from '../core/support/words.js';

/** The parts of an oclif flag that say how it is read. */
export interface FlagSpec {
  type: 'boolean' | 'option';
  char?: string;
  aliases?: string[];
  multiple?: boolean;
  delimiter?: string;
  required?: boolean;
  env?: string;
  default?: unknown;
  exclusive?: string[];
  dependsOn?: string[];
  parse(text: string): Promise<unknown>;
}

export interface CommandSpec {
  /** Its words, as in "pcap check". */
  name: string;
  flags: Record<string, FlagSpec>;
  args: typeof Command.args;
  /** False if it takes any number of operands. */
  strict: boolean;
}

/** A command's words, sorted into flags and operands but not yet parsed. */
export interface CommandLine {
  /** The values of each flag that was given, and its spelling as it was typed. */
  flags: Map<string, { typed: string; values: string[] }>;
  operands: string[];
  /** The first word that is wrong. The others are read all the same, so that --json and --junit can report it. */
  mistake?: AfdxError;
}

export const HELP_FLAGS = ['--help', '-h'];

const helpHint = ({ name }: CommandSpec): string => `see "afdx ${name} --help"`;

/** Each way to write a flag, with the flag's name. */
function spellingsOf({ flags }: CommandSpec): Map<string, string> {
  const spellings = new Map(HELP_FLAGS.map((typed) => [typed, 'help']));
  for (const [name, { char, aliases = [] }] of Object.entries(flags)) {
    for (const long of [...aliases, name]) spellings.set(`--${long}`, name);
    if (char !== undefined) spellings.set(`-${char}`, name);
  }
  return spellings;
}

export function splitWords(words: readonly string[], command: CommandSpec): CommandLine {
  const spellings = spellingsOf(command);
  const line: CommandLine = { flags: new Map(), operands: [] };
  const refuse = (message: string, hint: string): void => void (line.mistake ??= usageError(message, hint));
  const rest = words.toReversed();
  for (let word = rest.pop(); word !== undefined; word = rest.pop()) {
    if (word === '--') line.operands = line.operands.concat(rest.splice(0).reverse());
    // As well as a name, a lone - and a negative number are operands.
    else if (!/^-\D/.test(word)) line.operands.push(word);
    else {
      const [, typed = '', equals, attached = ''] = /^(--[^=]*|-.)(=)?(.*)$/su.exec(word) ?? [];
      const name = spellings.get(typed);
      if (name === undefined) {
        const known = Object.keys(command.flags).map((flag) => `--${flag}`);
        const unknown = word.replace(/=.*/s, '');
        refuse(`"afdx ${command.name}" has no flag ${unknown}`, suggest(unknown, known, helpHint(command)));
        continue;
      }
      const { type, multiple } = command.flags[name] ?? {};
      const given = line.flags.get(name) ?? { typed, values: [] };
      line.flags.set(name, given);
      const next = rest.at(-1);
      if (type !== 'option') {
        if (equals)
          refuse(`${typed} takes no value, and was given ${quote(attached)}`, 'give it alone, or leave it out');
        // -qw FILE is -q -w FILE.
        else if (attached) rest.push(`-${attached}`);
      } else if (equals ?? attached) given.values.push(attached);
      else if (next === undefined) refuse(`${typed} needs a value`, helpHint(command));
      else if (spellings.has(next.replace(/=.*/s, ''))) {
        refuse(`${typed} needs a value, and ${next} is a flag`, `if that is its value, write ${typed}=${next}`);
        // Help would end with exit 0, as if the command had done its work.
        if (HELP_FLAGS.includes(next)) rest.pop();
      } else given.values.push(rest.pop() ?? '');
      if (given.values.length > 1 && !multiple) refuse(`${typed} is given twice`, 'give it once');
    }
  }
  return line;
}

/** `source` is the flag or the environment variable that the text came from. */
async function parseValue(flag: FlagSpec, source: string, text: string): Promise<unknown> {
  try {
    return await flag.parse(text);
  } catch (error) {
    throw error instanceof AfdxError ? new AfdxError(error.code, `${source}: ${error.message}`, error.hint) : error;
  }
}

async function valueOf(flag: FlagSpec, given: { typed: string; values: string[] } | undefined): Promise<unknown> {
  const { type, env = '', multiple, delimiter } = flag;
  if (type === 'boolean') return given !== undefined;
  if (!given) return process.env[env] ? parseValue(flag, env, process.env[env]) : flag.default;
  // The command prompt of Windows leaves single quotes in a word.
  const items = (list: string): string[] =>
    list.split(delimiter ?? '').map((item) => item.trim().replace(/^(["'])(.*)\1$/, '$2'));
  const values = [];
  for (const text of delimiter ? given.values.flatMap(items) : given.values)
    values.push(await parseValue(flag, given.typed, text));
  return multiple ? values : values[0];
}

/** The value of every flag that has one. It refuses a line that the command cannot take. */
export async function parseFlags(line: CommandLine, command: CommandSpec): Promise<Record<string, unknown>> {
  if (line.mistake) throw line.mistake;
  const values: Record<string, unknown> = {};
  const rules: Required<OptionRules<string>> = { excludes: {}, needs: {} };
  for (const [name, flag] of Object.entries(command.flags)) {
    const value = await valueOf(flag, line.flags.get(name));
    if (value !== undefined) values[name] = value;
    else if (flag.required) throw usageError(`--${name} is missing`, helpHint(command));
    rules.excludes[name] = flag.exclusive;
    // A flag needs all that it depends on, and a rule only one of those that it lists.
    const lacking = flag.dependsOn?.find((other) => !line.flags.has(other));
    if (lacking !== undefined) rules.needs[name] = [lacking];
  }
  const args = Object.entries(command.args);
  const [missing, { required = false, description = '' } = {}] = args[line.operands.length] ?? [];
  if (required) throw usageError(`${missing?.toUpperCase() ?? ''} is missing: ${description}`, helpHint(command));
  const extra = command.strict ? line.operands[args.length] : undefined;
  if (extra !== undefined) throw usageError(`unexpected argument ${quote(extra)}`, helpHint(command));
  refuseBadMix(Object.fromEntries(line.flags), rules, (name) => line.flags.get(name)?.typed ?? `--${name}`);
  return values;
}
