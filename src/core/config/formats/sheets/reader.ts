// Reads an interface control document in two steps that know little of each other. tables/ cuts a CSV file or a workbook
// into plain tables. meaning/ says what their columns and cells are, and joining/ puts their rows together by their keys.
import { quote, someOf } from '../../../support/words.js';
import { foldName } from '../../attributes.js';
import { columnLetters, type SourceElement, START } from '../../validation/source.js';
import { ElementIndex, highestSubVl } from './joining/elements.js';
import { Equipment } from './joining/equipment.js';
import { addResponders, icmpColumns } from './joining/icmp-section.js';
import { type Joining, TableJoiner } from './joining/join.js';
import { resolveReferences } from './joining/references.js';
import { settleSections } from './joining/sections.js';
import { SignalLayout } from './joining/signal-layout.js';
import { knownTables, vocabularyOf } from './known-tables.js';
import { columnFor, type KnownTable, overrideOf } from './meaning/columns.js';
import type { SheetContext } from './meaning/context.js';
import { findTables } from './tables/find-tables.js';
import { type Sheet, titlesAt } from './tables/sheet.js';

/** Tables that define VLs are read before those that only name them. */
function turnOf(table: KnownTable): number {
  if (!columnFor(table, 'vlid')) return columnFor(table, 'vl_name') ? 2 : 3;
  if (!columnFor(table, 'direction', 'source_unit', 'bag')) return 2;
  return table.columns.some(({ target }) => target.kind === 'port') ? 1 : 0;
}

/** Decides whether the document is one of the whole network, and if it is not, leaves its units unread. */
function equipmentOf(tables: KnownTable[], context: SheetContext): Equipment | undefined {
  const { options, list } = context;
  const hasDirections = tables.some((table) => columnFor(table, 'direction'));
  const withUnits = tables.find(
    (table) =>
      columnFor(table, 'source_unit', 'dest_unit') ?? (columnFor(table, 'equipment') && columnFor(table, 'direction')),
  );
  if (withUnits && (!hasDirections || (options.as ?? options.around) !== undefined)) {
    const first = tables.find((table) => columnFor(table, 'source_unit') && columnFor(table, 'vlid')) ?? withUnits;
    // A signal's or a message's own source says nothing of its VL.
    for (const table of tables) if (!columnFor(table, 'vlid', 'vl_name')) dropUnits(table);
    return new Equipment(titlesAt(first), context);
  }
  for (const table of tables) {
    const column = columnFor(table, 'equipment');
    const units = new Set(
      column && columnFor(table, 'direction')
        ? table.rows.map(({ cells }) => String(cells[column.index] ?? '').trim()).filter(Boolean)
        : [],
    );
    if (column && units.size > 1)
      list.doubt(
        column.title.at,
        'which-unit',
        `the rows of ${someOf([...units])} are all read as one unit's`,
        'add --as UNIT to be one of them, or --around UNIT to stand in for all the others',
      );
    dropUnits(table);
  }
  return undefined;
}

function dropUnits(table: KnownTable): void {
  table.columns = table.columns.filter(
    ({ target }) => !['source_unit', 'dest_unit', 'equipment'].includes(target.title),
  );
}

function describe(table: KnownTable, rows: number, { reading }: SheetContext): void {
  reading.tables.push({
    sheet: table.sheet.name || undefined,
    row: titlesAt(table).line,
    rows,
    columns: table.titles.flatMap(({ text }, index) => {
      const column = table.columns.find((one) => one.index === index);
      return text === ''
        ? []
        : { column: columnLetters(index), title: text, attribute: column?.target.title, unit: column?.measure?.name };
    }),
  });
}

/** What only the joined rows can give: a port's name from its message's, and the number of sub-VLs. */
function complete(vl: SourceElement, tables: KnownTable[]): void {
  for (const { attributes } of vl.children) {
    const message = attributes.get('message');
    if (message && !attributes.has('name')) attributes.set('name', message);
  }
  if (vl.attributes.has('n_subvl') || tables.some((table) => columnFor(table, 'n_subvl')?.exact)) return;
  const highest = highestSubVl(vl);
  if (highest > 1 && highest <= 4) vl.attributes.set('n_subvl', { text: String(highest), at: vl.at });
}

/** Refuses an option that the file has no use for, since it was surely meant to change something. */
export function checkOptionsUsed({ options, list }: SheetContext, titles: string[], hasUnits: boolean): void {
  const severity = options.shared ? 'warning' : 'error';
  if (!hasUnits && (options.as ?? options.around) !== undefined)
    list[severity](
      START,
      'which-unit',
      `${options.as === undefined ? '--around' : '--as'} needs columns of source and destination units, and the file has none`,
      "name them with --column 'TITLE=source_unit' and 'TITLE=dest_unit'; for the other end of one unit's file, use \"afdx config convert --mirror\"",
    );
  const used = new Set(titles.map((title) => foldName(overrideOf(options, title)?.title ?? '')));
  for (const { title } of options.columns ?? [])
    if (!used.has(foldName(title)))
      list[severity](
        START,
        'unknown-column',
        `--column names ${quote(title)}, and no column has that title`,
        titles.length > 0
          ? `the titles are ${someOf([...new Set(titles)].map(quote), 30)}`
          : 'leave out --column, which is for sheets',
      );
}

/** The elements that a document's sheets give. */
export function readSheets(sheets: Sheet[], context: SheetContext): SourceElement {
  const vocabulary = vocabularyOf(context.options);
  const contents = sheets.map((sheet) => ({ sheet, ...findTables(sheet, vocabulary) }));
  const tables = knownTables(contents, context);
  const equipment = equipmentOf(tables, context);
  const allTables = contents.flatMap((one) => one.tables);
  const titles = allTables.flatMap((table) => table.titles.map(({ text }) => text)).filter(Boolean);
  checkOptionsUsed(context, titles, equipment !== undefined);
  // A column that is in doubt would put an error on each of its rows.
  context.list.abandonIfErrors();
  const index = new ElementIndex(context.list);
  const hasDirections = equipment !== undefined || tables.some((table) => columnFor(table, 'direction'));
  const joining: Joining = { ...context, index, references: [], equipment, hasDirections };
  const rowCounts = new Map<KnownTable, number>();
  for (const table of tables.toSorted((a, b) => turnOf(a) - turnOf(b))) {
    const layout = new SignalLayout(table, context);
    const joiner = new TableJoiner(table, layout, joining);
    joiner.run();
    layout.finish();
    rowCounts.set(table, joiner.dataRows);
  }
  for (const table of tables) describe(table, rowCounts.get(table) ?? 0, context);
  resolveReferences(joining.references, index, context);
  const { root } = index;
  if (tables.some(({ section }) => section !== undefined)) settleSections(root, context);
  for (const table of allTables.filter(({ section }) => section === 'ICMP')) {
    const sides = icmpColumns(table);
    addResponders(sides, index, context);
    describe({ ...sides.read, columns: [...sides.read.columns, ...sides.write.columns] }, table.rows.length, context);
  }
  for (const vl of root.children) complete(vl, tables);
  for (const { name, rows, hidden } of sheets.filter((sheet) => !tables.some((table) => table.sheet === sheet)))
    if (!hidden && rows[0] && index.portsWith('name', name).some(({ children }) => children.length === 0))
      context.list.doubt(
        { sheet: name, line: rows[0].line, column: 1 },
        'unknown-table',
        'the sheet is named after a port, and has no table of signals that can be read',
        'give each signal a row, under titles such as Signal, Type and Byte offset',
      );
  if (equipment) root.children = equipment.select(root.children);
  return root;
}
