import type { Interfaces } from '@oclif/core';
import { type Addition, withAddition } from '../../core/config/addition.js';
import { type AttributeName, attributesOf } from '../../core/config/attributes.js';
import { addToFile } from '../../core/config/formats/edit.js';
import { readBackFault } from '../../core/config/formats/write.js';
import { parseDocument, readConfigurationFile } from '../../core/config/load.js';
import type { NamedValue } from '../../core/signals/codec.js';
import { AfdxError, usageError } from '../../core/support/errors.js';
import { withLock } from '../../core/support/file-lock.js';
import { writeAtomically } from '../../core/support/files.js';
import { keysOf, parseDurationMs } from '../../core/support/values.js';
import { requireValid } from '../configs.js';
import { withBoard } from '../connect.js';
import { out } from '../process/output.js';
import { note, warn } from '../process/terminal.js';
import { boardFlags, file, flagOf, speedFlag, type ValuesOf } from './values.js';

/** The largest file takes many seconds to read twice, and more on a busy host. */
const LONGEST_EDIT_MS = 120_000;

export const ABOUT_ADDING =
  "A board's traffic is not disturbed, and a file keeps its comments and layout. An addition that would be invalid changes nothing. Each flag also goes by its XML attribute's name.";

export const targetFlags = {
  file: file({ summary: 'Add to this XML or CSV file, not to the running board' }),
  ...speedFlag,
  ...boardFlags,
};

type AttributeFlag = Interfaces.OptionFlag<NamedValue | undefined>;

/**
 * Flags for attributes, from a table of flag name to attribute and value placeholder. Each goes by its attribute's own name
 * too. Times are in ms, or take a unit.
 */
export function attributeFlags<K extends 'VL' | 'port', N extends string>(
  kind: K,
  table: Record<N, [AttributeName<K>, string]>,
): Record<N, AttributeFlag> {
  const entries = Object.entries<[AttributeName<K>, string]>(table).map(([flag, [name, helpValue]]) => {
    const spec = attributesOf(kind)[name];
    const timed = spec?.kind === 'milliseconds' || name === 'bag';
    const parse = (text: string): NamedValue => ({
      name,
      value: timed && /[smh]$/.test(text) ? String(parseDurationMs(text)) : text,
    });
    const aliases = [...new Set([name, name.toLowerCase().replaceAll('_', '-')])].filter((alias) => alias !== flag);
    return [flag, flagOf(helpValue, parse)({ summary: spec?.about, aliases })];
  });
  return Object.fromEntries(entries) as Record<N, AttributeFlag>;
}

/** The attributes that such flags gave, in the table's order. */
export function givenAttributes<N extends string>(
  table: Record<N, unknown>,
  flags: Record<N, NamedValue | undefined>,
): Record<string, string> {
  const given = keysOf(table).flatMap((flag) => flags[flag] ?? []);
  return Object.fromEntries(given.map(({ name, value }) => [name, value]));
}

async function addInPlace(path: string, addition: Addition, speed: number, json: boolean): Promise<void> {
  const bytes = await readConfigurationFile(path);
  const before = await parseDocument(bytes, path, speed);
  const config = requireValid(before, { json, quiet: true });
  const wanted = withAddition(config, addition, speed);
  const edited = addToFile(bytes, config, addition);
  const after = await parseDocument(edited, path, speed);
  // A VL that does not state ICMP_en gets it with its first ICMP port.
  const vls = wanted.vls.map((vl, i) => ({ ...vl, icmp: vl.icmp || after.config?.vls[i]?.icmp === true }));
  const fault = readBackFault(after, { ...wanted, vls });
  if (fault !== undefined)
    throw new AfdxError(
      'invalid-config',
      `the addition cannot be written to ${path}: ${fault}`,
      'add it in an editor, or work on a copy from "afdx config convert --to compact"',
    );
  await writeAtomically(path, edited);
  const known = new Set(before.problems.map(({ code }) => code));
  for (const { code, message } of after.problems) if (!known.has(code)) warn(message);
}

/** Makes an addition to a file or a board. One that would be invalid changes nothing. */
export async function add(
  addition: Addition,
  what: string,
  flags: ValuesOf<typeof targetFlags> & { json: boolean },
): Promise<void> {
  const { file: path, speed, json } = flags;
  if (path === undefined) {
    const handle = await withBoard(flags, (board) => board.extend(addition));
    if (json) out.json({ handle });
    else note(`added ${what} to board ${flags.dev}, with handle ${handle}`);
    return;
  }
  if (path === '-') throw usageError('--file changes a file in place, so it cannot be standard input', 'name a file');
  await withLock(path, () => addInPlace(path, addition, speed, json), LONGEST_EDIT_MS);
  if (json) out.json({ file: path });
  else note(`added ${what} to ${path}`);
}
