import {
  BIT_NUMBERINGS,
  checkSheetOptions,
  type SheetOptions,
} from '../../core/config/formats/sheets/meaning/context.js';
import { AfdxError, usageError } from '../../core/support/errors.js';
import { asFlags } from '../../core/support/options.js';
import { keysOf } from '../../core/support/values.js';
import { quote } from '../../core/support/words.js';
import { choice, flagOf, text, type ValuesOf } from './values.js';

export const CONFIG_ARG = 'A workbook, CSV or XML; - is standard input';

/** A title may hold =, and an attribute does not. */
function parseColumn(word: string): { title: string; attribute: string } {
  const at = word.lastIndexOf('=');
  if (at < 1)
    throw new AfdxError('bad-value', `${quote(word)} is not TITLE=ATTRIBUTE`, "write it as 'Refresh=period (ms)'");
  return { title: word.slice(0, at).trim(), attribute: word.slice(at + 1).trim() };
}

const column = flagOf('TITLE=ATTRIBUTE', parseColumn);
const helpGroup = 'SPREADSHEET';

/** What a user can say of a document that it does not say itself. */
export const sheetFlags = {
  as: text('UNIT')({ summary: 'In a table of the whole network, be this unit', helpGroup }),
  around: text('UNIT')({
    summary: 'In a table of the whole network, be all but this unit: the bench around it',
    helpGroup,
  }),
  column: column({ summary: 'What the column with this title holds, or ignore', multiple: true, helpGroup }),
  'bit-numbering': choice(BIT_NUMBERINGS)({
    summary: "The end that a word's bits are counted from, and the first number; lsb0 by default",
    helpGroup,
  }),
};

export type SheetValues = Partial<ValuesOf<typeof sheetFlags>>;

export function sheetOptions(flags: SheetValues, files = 1): SheetOptions {
  const { as, around, column: columns, 'bit-numbering': bitNumbering } = flags;
  return checkSheetOptions({ as, around, columns, bitNumbering, shared: files > 1 }, asFlags());
}

/** For a command whose file is optional, when none is given. */
export function refuseSheetFlags(flags: SheetValues): void {
  const given = keysOf(sheetFlags).find((name) => flags[name] !== undefined);
  if (given)
    throw usageError(
      `--${given} says how to read a spreadsheet, and none is given`,
      'name the file, or leave the flag out',
    );
}
