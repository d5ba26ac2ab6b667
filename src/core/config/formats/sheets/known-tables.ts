// Decides which of a document's tables are about VLs, ports and signals, and accounts for all the rest.
import { quote, someOf } from '../../../support/words.js';
import { START } from '../../validation/source.js';
import { isAfdxSection, sectionColumns } from './joining/sections.js';
import { looksLikeValue } from './meaning/cells.js';
import {
  applyUnits,
  checkDuplicates,
  columnFor,
  type KnownTable,
  meaningOfAttribute,
  overrideOf,
  reportUnknown,
  titledColumns,
} from './meaning/columns.js';
import type { SheetContext, SheetOptions } from './meaning/context.js';
import { isUnit } from './meaning/measures.js';
import { settleColumns } from './meaning/neighbours.js';
import { noteSkipped } from './meaning/reading.js';
import { warnOfRemarks } from './meaning/remarks.js';
import { parseTypeWord } from './meaning/signal-types.js';
import { isNote, meaningOfTitle } from './meaning/titles.js';
import type { SheetContents } from './tables/find-tables.js';
import { type Row, type Sheet, type Table, textsOf, titlesAt, type Vocabulary } from './tables/sheet.js';

export function vocabularyOf(options: SheetOptions): Vocabulary {
  const meanings = new Map<string, string | undefined>();
  const lookUp = (title: string): string | undefined => {
    const override = overrideOf(options, title);
    if (override) return meaningOfAttribute(override.attribute)?.target.title ?? '';
    const meaning = meaningOfTitle(title);
    // A table's ID, or a signal's Length, is known only by the columns beside it.
    if (!meaning) return /^(id|length)\b.{0,10}$/i.test(title) ? title.toLowerCase() : isNote(title) ? '' : undefined;
    return meaning.target.title;
  };
  return {
    meaningOf(given) {
      const title = given.length > 100 ? '' : given.trim().replace(/\s+/g, ' ');
      if (title !== '' && !meanings.has(title)) meanings.set(title, lookUp(title));
      return meanings.get(title);
    },
    isUnit,
    isValue: looksLikeValue,
  };
}

/** Whether a table has a key, and something to say of it. */
function isOfUse(table: KnownTable): boolean {
  const { columns } = table;
  if (columns.some(({ target }) => target.kind === 'configuration')) return true;
  if (columnFor(table, 'vlid')) return columns.length > 1;
  if (columnFor(table, 'signal_name'))
    return columnFor(table, 'signal_type', 'signal_offset', 'signal_bit_offset', 'signal_byte_range') !== undefined;
  const hasKey = columns.some(
    ({ target, word }) =>
      ['vl_name', 'name', 'message', 'portid'].includes(target.title) && (word !== 'name' || columns.length > 2),
  );
  return (
    hasKey &&
    columnFor(
      table,
      'bag',
      'LMax',
      'direction',
      'port_type',
      'dest_port',
      'd_size',
      'period',
      'rate',
      'src_ip_address',
      'dst_ip_address',
    ) !== undefined
  );
}

/** Whether rows hold what only a table of VLs, ports or signals would. */
const holdsSettings = (rows: Row[]): Row | undefined =>
  rows.find((row) => {
    const texts = textsOf(row);
    const isSetting = (text: string): boolean =>
      /^(tx|rx|sampling|queuing|(10|224)(\.\d+){3})$/i.test(text) ||
      (looksLikeValue(text) && parseTypeWord(text) !== undefined);
    // A setting may also stand as a title with its value beside it.
    const [title = '', value = ''] = texts;
    if (
      texts.length === 2 &&
      /^\d/.test(value) &&
      /^(VL|port)$/.test(meaningOfTitle(title.replace(/:$/, ''))?.target.kind ?? '')
    )
      return true;
    return texts.length >= 3 && texts.some(isSetting) && texts.some((text) => /^\d+$/.test(text));
  });

function skipRows(sheet: Sheet, rows: Row[], what: string, context: SheetContext, titles?: Table): void {
  const namesSetting = titles?.titles.some(({ text }) =>
    meaningOfTitle(text)?.target.attribute.match(/^(vlid|scale|resolution|bias|bag|period)$/),
  );
  const suspect = holdsSettings(rows) ?? (namesSetting ? rows[0] : undefined);
  const titleTexts = titles?.titles.map(({ text }) => text).filter(Boolean);
  for (const row of rows)
    noteSkipped(context.reading, sheet.name, row.line, what, titleTexts?.join(', ') ?? textsOf(row).join(' '));
  if (!suspect || titles?.section !== undefined) return;
  const at = { sheet: sheet.name, line: titles?.titleRows[0]?.line ?? suspect.line, column: 1 };
  context.list.doubt(
    at,
    'unknown-table',
    'these rows look like settings, but are skipped, since they are not under a row of known titles',
    "give each setting a column in a table, and say what unknown titles mean with --column 'TITLE=ATTRIBUTE'",
  );
}

function refuseAll(contents: (SheetContents & { sheet: Sheet })[], { list }: SheetContext): never {
  const table = contents.flatMap(({ tables }) => tables).find(({ section }) => section === undefined);
  const row = table?.titleRows[0] ?? contents.flatMap(({ loose }) => loose).find((one) => textsOf(one).length > 2);
  const sheet = contents.find(({ sheet: one }) => row && one.rows.includes(row))?.sheet;
  if (!row || !sheet)
    return list.abandon(
      START,
      'no-header',
      'the file is not XML, and has no row of titles that names a VL id column',
      'title the columns, as in: VL ID, Direction, BAG (ms), Port name, Port type',
    );
  return list.abandon(
    { sheet: sheet.name, line: row.line, column: 1 },
    'no-header',
    `no column gives the VL id; the titles seem to be ${someOf(textsOf(row).map(quote), 12)}`,
    "title it VL ID, or add --column 'TITLE=vlid', and likewise for other titles",
  );
}

export function knownTables(contents: (SheetContents & { sheet: Sheet })[], context: SheetContext): KnownTable[] {
  const found = contents.flatMap(({ sheet, tables }) =>
    tables.map((table): KnownTable => {
      if (isAfdxSection(table)) return sectionColumns(table, context);
      const known = { ...table, ...titledColumns(table, context.options) };
      if (table.section !== undefined) known.columns = [];
      else if (!sheet.hidden) settleColumns(known, context);
      return known;
    }),
  );
  const useful = found.filter((table) => isOfUse(table) || isAfdxSection(table));
  const known = useful.filter(({ sheet }) => !sheet.hidden);
  for (const table of useful.filter(({ sheet }) => sheet.hidden))
    context.list.doubt(
      titlesAt(table),
      'hidden-sheet',
      'the sheet is hidden, so its table is skipped',
      'show the sheet if it still holds, or delete it',
    );
  if (!known.some((table) => columnFor(table, 'vlid'))) refuseAll(contents, context);
  const isKnown = new Set(known);
  for (const { sheet } of contents) if (!sheet.hidden) warnOfRemarks(sheet, known, context);
  for (const { sheet, loose } of contents) {
    if (sheet.hidden) for (const row of sheet.rows) noteSkipped(context.reading, sheet.name, row.line, 'hidden sheet');
    else skipRows(sheet, loose, 'outside any table', context);
  }
  for (const table of found) {
    if (isKnown.has(table)) {
      applyUnits(table, context);
      checkDuplicates(table, context);
      reportUnknown(table, context);
    } else if (table.section !== 'ICMP' && !table.sheet.hidden)
      skipRows(
        table.sheet,
        table.rows,
        table.section === undefined ? 'a table of something else' : `section ${table.section.slice(0, 60)}`,
        context,
        table,
      );
  }
  return known;
}
