// Titles such as Name, Type, Size, Offset and LSB mean different things in different tables. These rules settle them by
// the other columns and by the cells. What they cannot settle is refused or left unread, never guessed.
import { parseIp } from '../../../../frame/addresses.js';
import { toInteger, toNumber } from '../../../../support/values.js';
import { quote } from '../../../../support/words.js';
import { foldName } from '../../../attributes.js';
import { textOf } from '../tables/sheet.js';
import { isValueOf } from './cells.js';
import { type Column, columnFor, columnHint, filledCells, type KnownTable, toColumn } from './columns.js';
import type { SheetContext } from './context.js';
import { measureOf } from './measures.js';
import { isNumberFamily, parseTypeWord } from './signal-types.js';
import { targetOf } from './targets.js';
import { splitUnit, wordsOf } from './titles.js';

type Rule = (table: KnownTable, context: SheetContext) => void;

const open = ({ columns }: KnownTable): Column[] => columns.filter(({ authority }) => authority !== 'user');
const titled = (table: KnownTable, ...words: string[]): Column[] =>
  open(table).filter(({ word }) => words.includes(word));
const holding = (table: KnownTable, ...titles: string[]): Column[] =>
  open(table).filter(({ target }) => titles.includes(target.title));
const hasOther = (table: KnownTable, column: Column, ...titles: string[]): boolean =>
  table.columns.some((other) => other !== column && titles.includes(other.target.title));
const hasKind = ({ columns }: KnownTable, kind: string, ...except: string[]): boolean =>
  columns.some(({ target }) => target.kind === kind && !except.includes(target.attribute));

function retarget(column: Column, title: string): void {
  column.target = targetOf(title);
  column.exact = column.title.text === title;
}

function drop(table: KnownTable, column: Column): void {
  table.columns = table.columns.filter((other) => other !== column);
}

function mostly(table: KnownTable, { index }: Pick<Column, 'index'>, test: (text: string) => boolean): boolean {
  const cells = filledCells(table, index).slice(0, 500);
  return 2 * cells.filter(test).length > cells.length;
}

/** Gives a meaning to the first unknown column whose title is one of these words. */
function adopt(table: KnownTable, words: string[], choose: (index: number) => string | undefined): void {
  for (const [index, title] of table.titles.entries()) {
    const { name, unit } = splitUnit(title.text.slice(0, 100)) ?? { name: title.text.slice(0, 100) };
    if (
      !words.includes(foldName(name)) ||
      table.ignored.has(index) ||
      table.columns.some((column) => column.index === index)
    )
      continue;
    const meaning = choose(index);
    if (meaning !== undefined)
      table.columns.push(toColumn(title, index, { target: targetOf(meaning), name, unit, released: false }));
  }
  table.columns.sort((a, b) => a.index - b.index);
}

const types: Rule = (table) => {
  for (const column of titled(table, 'type'))
    if (mostly(table, column, (text) => parseTypeWord(text) !== undefined && !isValueOf('port_type', text)))
      retarget(column, 'signal_type');
  // "Format" or "Message type" may hold something else altogether.
  for (const column of holding(table, 'signal_type', 'port_type')) {
    const fits = (text: string): boolean =>
      column.target.kind === 'port' ? isValueOf('port_type', text) : parseTypeWord(text) !== undefined;
    if (column.authority === 'usual' && hasOther(table, column, column.target.title) && !mostly(table, column, fits))
      drop(table, column);
  }
  for (const column of titled(table, 'encoding', 'coding', 'format', 'representation'))
    if (hasOther(table, column, 'signal_type')) retarget(column, 'signal_coding');
};

const names: Rule = (table) => {
  for (const column of titled(table, 'message', 'messagename')) retarget(column, 'message');
  const lastName = titled(table, 'name').at(-1);
  if (lastName && columnFor(table, 'signal_type') && !columnFor(table, 'signal_name'))
    retarget(lastName, 'signal_name');
  // Where one stands twice, or in a table of VLs alone, the first is the VL's.
  const hasPorts = hasKind(table, 'port', 'name', 'enabled', 'message') || hasKind(table, 'signal');
  for (const attribute of ['name', 'enabled']) {
    const [column] = titled(table, attribute).filter(({ target }) => target.kind === 'port');
    if (!column || !columnFor(table, 'vlid', 'bag')) continue;
    if (!hasPorts || hasOther(table, column, attribute, attribute === 'name' ? 'message' : ''))
      retarget(column, `vl_${attribute}`);
  }
  adopt(table, ['id', 'identifier'], () => {
    if (!columnFor(table, 'vlid') && columnFor(table, 'bag') && !hasPorts) return 'vlid';
    return columnFor(table, 'port_type') && !columnFor(table, 'portid', 'name', 'message', 'signal_name')
      ? 'portid'
      : undefined;
  });
  const isId = (text: string): boolean => toInteger(text) !== undefined;
  for (const column of titled(table, 'vl', 'virtuallink'))
    if (hasOther(table, column, 'vlid') && filledCells(table, column.index).length > 0 && !mostly(table, column, isId))
      retarget(column, 'vl_name');
};

/** "Source" may hold units, addresses or the numbers of end systems. */
const endpoints: Rule = (table) => {
  for (const column of holding(table, 'source_unit', 'dest_unit'))
    if (mostly(table, column, (text) => parseIp(text.replace(/:\d+$/, '')) !== undefined))
      retarget(column, column.target.title === 'source_unit' ? 'src_ip_address' : 'dst_ip_address');
  for (const column of holding(table, 'endsys_src', 'endsys_dest'))
    if (column.unit === undefined && mostly(table, column, (text) => /^\p{L}/u.test(text)))
      retarget(column, column.target.title === 'endsys_src' ? 'source_unit' : 'dest_unit');
  // A partition's name says nothing of its number.
  for (const column of holding(table, 'part_src', 'part_dest'))
    if (
      column.authority === 'usual' &&
      column.unit === undefined &&
      mostly(table, column, (text) => /^\p{L}/u.test(text))
    )
      drop(table, column);
  for (const column of titled(table, 'messageid', 'msgid'))
    if (hasOther(table, column, 'portid', 'name', 'message')) drop(table, column);
  for (const column of holding(table, 'network_a', 'network_b'))
    if (!hasOther(table, column, column.target.title === 'network_a' ? 'network_b' : 'network_a')) drop(table, column);
};

const sizes: Rule = (table) => {
  const hasSignals = columnFor(table, 'signal_name') !== undefined;
  const hasPorts = columnFor(table, 'port_type') !== undefined;
  for (const column of titled(table, 'byte', 'bytes', 'byteoffset', 'byteposition'))
    if (hasSignals && filledCells(table, column.index).some((text) => BIT_RANGE.test(text)))
      retarget(column, 'signal_byte_range');
  const isSignals = (column?: Column): boolean =>
    hasSignals &&
    (!hasPorts ||
      table.columns.some(
        (other) => other !== column && other.target.title === 'd_size' && other.index < (column?.index ?? Infinity),
      ));
  for (const column of titled(table, 'size', 'datasize')) if (isSignals(column)) retarget(column, 'signal_length');
  adopt(table, ['length', 'len', 'width'], (index) => {
    if (isSignals() || (hasSignals && index > (columnFor(table, 'signal_name')?.index ?? 0))) return 'signal_length';
    return hasPorts && !columnFor(table, 'd_size') ? 'd_size' : undefined;
  });
  adopt(table, ['maxsize', 'maxlength', 'maximumsize'], () =>
    hasPorts && !columnFor(table, 'd_size') ? 'd_size' : undefined,
  );
  for (const column of titled(table, 'bytes')) if (!hasSignals && hasPorts) retarget(column, 'd_size');
  for (const column of holding(table, 'signal_size', 'signal_bits', 'signal_length')) {
    const words = wordsOf(column.title.text);
    if (!column.exact) retarget(column, 'signal_length');
    if (column.target.title === 'signal_length') column.unit ??= words.find((word) => /^(bits?|bytes?)$/.test(word));
  }
  for (const column of holding(table, 'rate')) if (/freq/.test(column.word)) column.unit ??= 'Hz';
  for (const column of holding(table, 'signal_offset'))
    if (measureOf(column.unit ?? '')?.name === 'bits') retarget(column, 'signal_bit_offset');
};

const BIT_RANGE = /^\[?\d+ ?(\.\.+|[:–-]|to) ?\d+\]?$/;

const positions: Rule = (table, { list }) => {
  const ask = (column: Column, one: string, other: string, readings: string): void => {
    list.error(
      column.title.at,
      'ambiguous-column',
      `${quote(column.title.text)} could be ${readings}`,
      `say which with ${columnHint(column.title, one)} or ${columnHint(column.title, other)}`,
    );
  };
  for (const column of holding(table, 'signal_bit', 'signal_length'))
    if (/bit/.test(column.word) && filledCells(table, column.index).some((text) => BIT_RANGE.test(text)))
      retarget(column, 'signal_bit_range');
  for (const column of holding(table, 'signal_bit')) {
    if (!/^[lm]sb$/i.test(column.unit ?? '')) continue;
    if (/^m/i.test(column.unit ?? '')) retarget(column, 'signal_msb');
    column.unit = undefined;
  }
  for (const column of titled(table, 'position', 'signalposition', 'pos'))
    if (measureOf(column.unit ?? '')?.name === 'bytes') retarget(column, 'signal_offset');
    else if (column.unit === undefined && !columnFor(table, 'signal_offset')) drop(table, column);
  for (const column of titled(table, 'offset')) {
    if (column.target.title !== 'signal_offset' || measureOf(column.unit ?? '')?.dimension === 'size') continue;
    const afterScale = table.columns.some(
      ({ index, target }) => index === column.index - 1 && /scale|resolution/.test(target.attribute),
    );
    if (hasOther(table, column, 'signal_offset', 'signal_bit_offset') || titled(table, 'offset')[0] !== column) {
      if (titled(table, 'offset').length === 1 || afterScale) retarget(column, 'signal_bias');
      if (
        column.target.attribute === 'bias' &&
        !columnFor(table, 'signal_scale', 'signal_resolution', 'signal_lsb') &&
        filledCells(table, column.index).every((text) => /^\d+$/.test(text))
      )
        list.doubt(
          column.title.at,
          'doubtful-column',
          `${quote(column.title.text)} is read as the bias, though no column has a scale`,
          `confirm it with ${columnHint(column.title, 'signal_bias')}, or add ${columnHint(column.title, 'signal_bit')}`,
        );
    } else if (afterScale && holding(table, 'signal_bit').some(({ authority }) => authority === 'usual'))
      ask(column, 'signal_offset', 'signal_bias', 'a place in the message or the bias');
  }
  // With no bytes beside them, bits count from the start of the message.
  for (const column of holding(table, 'signal_bit'))
    if (!columnFor(table, 'signal_offset', 'signal_byte_range') && column.authority === 'usual')
      retarget(column, 'signal_bit_offset');
  for (const column of holding(table, 'signal_bit_offset'))
    if (columnFor(table, 'signal_offset')) retarget(column, 'signal_bit');
  for (const column of titled(table, 'lsb', 'signallsb')) {
    const cells = filledCells(table, column.index);
    const arePositions = cells.every((text) => /^\d+(\.0+)?$/.test(text) && Number(text) <= 64);
    const msb = columnFor(table, 'signal_msb');
    if (
      !arePositions ||
      (column.unit !== undefined && measureOf(column.unit)?.name !== 'bits') ||
      (!msb && columnFor(table, 'signal_bit', 'signal_bit_range'))
    ) {
      // Beside an MSB of 2048, an LSB of 0.0625 is that bit's weight.
      if (
        msb &&
        mostly(table, column, (text) => /^\d+$/.test(text)) &&
        filledCells(table, msb.index).every((text) => !(Number(text) > 64))
      )
        continue;
      retarget(column, 'signal_resolution');
      if (msb && msb.authority !== 'user') drop(table, msb);
    } else if (
      !msb &&
      cells.length > 0 &&
      !cells.some((text) => Number(text) === 0) &&
      !columnFor(table, 'signal_scale', 'signal_resolution')
    ) {
      if (cells.every((text) => text === '1') && !columnFor(table, 'signal_length'))
        retarget(column, 'signal_resolution');
      else ask(column, 'signal_lsb', 'signal_resolution', "a bit's number or its weight");
    }
  }
};

const signalDetails: Rule = (table) => {
  adopt(table, ['status'], (index) =>
    columnFor(table, 'signal_offset') && mostly(table, { index }, (text) => toInteger(text) !== undefined)
      ? 'signal_status'
      : undefined,
  );

  for (const column of titled(table, 'fs', 'functionalstatus', 'fsb'))
    if (!mostly(table, column, (text) => toInteger(text) !== undefined)) drop(table, column);
  // Without signals, "Max" or "Address" is about something else.
  if (!columnFor(table, 'signal_name', 'signal_type'))
    table.columns = table.columns.filter(({ target, authority }) => target.kind !== 'signal' || authority !== 'usual');
};

/** Whether lengths are in bits or in bytes, going by the rows whose type has a width of its own. */
function unitOfLengths(table: KnownTable, column: Column): 'bits' | 'bytes' | undefined {
  const [type, position] = [
    columnFor(table, 'signal_type'),
    columnFor(table, 'signal_bit', 'signal_lsb', 'signal_bit_range'),
  ];
  const evidence = new Set<'bits' | 'bytes'>();
  const hints = new Set<'bits' | 'bytes' | undefined>();
  for (const { cells } of table.rows) {
    const length = toNumber(textOf(cells[column.index]));
    const word = parseTypeWord(textOf(cells[type?.index ?? -1]));
    const placed = textOf(cells[position?.index ?? -1]) !== '';
    if (length === undefined || !word || /string|char|opaque/.test(word.family)) continue;
    const widths = word.family === 'float' && word.bits === undefined ? [32, 64] : [word.bits];
    if (widths.includes(length)) evidence.add('bits');
    else if (widths.includes(8 * length) && (!placed || word.family === 'float')) evidence.add('bytes');
    else if (placed || length > 8) hints.add('bits');
    else hints.add(isNumberFamily(word) && [1, 2, 4].includes(length) ? 'bytes' : undefined);
  }
  if (evidence.size === 0 && hints.size === 0) return 'bytes';
  const units = evidence.size > 0 ? [...evidence] : [...hints].filter(Boolean);
  return units.length === 1 ? units[0] : undefined;
}

const lengths: Rule = (table, { list }) => {
  for (const column of table.columns.filter(
    ({ target, unit }) => target.title === 'signal_length' && unit === undefined,
  )) {
    column.unit = unitOfLengths(table, column);
    if (column.unit !== undefined) continue;
    const { title } = column;
    list.error(
      title.at,
      'ambiguous-column',
      `${quote(title.text)} could be in bits or in bytes`,
      `say which with ${columnHint(title, 'signal_length (bits)')} or ${columnHint(title, 'signal_length (bytes)')}`,
    );
  }
  for (const column of holding(table, 'rate')) {
    if (column.unit !== undefined || !filledCells(table, column.index).some((text) => toNumber(text) !== undefined))
      continue;
    const { title } = column;
    list.doubt(
      title.at,
      'unknown-column',
      `${quote(title.text)} could be in Hz or in ms, so it is ignored`,
      `say which with ${columnHint(title, 'rate (Hz)')} or ${columnHint(title, 'period (ms)')}`,
    );
    table.ignored.add(column.index);
    drop(table, column);
  }
};

export function settleColumns(table: KnownTable, context: SheetContext): void {
  for (const rule of [types, names, endpoints, sizes, positions, signalDetails, lengths]) rule(table, context);
}
