// Prose is skipped, but some of it says that the tables mean something else than they seem to.
import { quote } from '../../../../support/words.js';
import { isOwnCell, positionOf, type Sheet, textsOf, titlesAt } from '../tables/sheet.js';
import { columnFor, type KnownTable } from './columns.js';
import type { SheetContext } from './context.js';

const ANY = /endian|intel|msb|most sig|hex|numbered|counted|based/i;
const LITTLE_ENDIAN = /little[ -]?endian|\(intel\)|intel (byte )?(order|format)/i;
const OTHER_NUMBERING =
  /\b[01] ?(=|is|:) ?(the )?(msb|most sig)|\b(msb|most significant bit) ?(=|is|:|as) ?(bit )?[01]\b|\bmsb ?0\b|bits are (numbered|counted) from (1|the (left|m))/i;
const IN_HEX = /\b(are|is|in) (given in |written in )?hex/i;
const NOT_CURRENT = /\b(old|deleted|removed|obsolete|superseded|cancell?ed|template|backup|previous|future)\b/i;

export function warnOfRemarks(sheet: Sheet, tables: KnownTable[], { list, options }: SheetContext): void {
  const own = tables.filter((table) => table.sheet === sheet);
  const hasSignals = tables.some((table) => columnFor(table, 'signal_name'));
  for (const row of sheet.rows) {
    for (const [i, cell] of row.cells.entries()) {
      if (typeof cell !== 'string' || !ANY.test(cell) || !isOwnCell(row, i)) continue;
      const isProse = textsOf(row).length <= 2;
      const text = isProse ? textsOf(row).join(': ') : cell;
      const warn = (reading: string, hint: string): void =>
        list.doubt(positionOf(sheet, row, i), 'doubtful-remark', `it says ${quote(text)}, and ${reading}`, hint);
      if (
        hasSignals &&
        LITTLE_ENDIAN.test(text) &&
        !own.some((table) => columnFor(table, 'signal_byte_order')?.index === i)
      )
        warn(
          'every signal is read as big-endian',
          'make such signals opaque, since only big-endian numbers can be read',
        );
      if (hasSignals && options.bitNumbering === undefined && OTHER_NUMBERING.test(text))
        warn(
          'bits are read from 0 at the least significant end',
          'say how the document counts with --bit-numbering lsb0, lsb1, msb0 or msb1',
        );
      if (
        isProse &&
        IN_HEX.test(text) &&
        !own.some(({ columns }) => columns.some(({ measure }) => measure?.dimension === 'hex'))
      )
        warn(
          'numbers with no 0x are read as decimal',
          "put (hex) in those columns' titles, or add one such as --column 'VL ID=vlid (hex)'",
        );
    }
  }
  const [first] = own;
  if (first && NOT_CURRENT.test(sheet.name.replaceAll('_', ' ')))
    list.doubt(
      titlesAt(first),
      'doubtful-remark',
      'by its name the sheet no longer holds, and it is read all the same',
      'hide it or delete it, or else rename it',
    );
}
