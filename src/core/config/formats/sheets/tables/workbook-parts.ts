// A workbook is a zip archive of XML parts. The library that reads one trusts its sizes and gives every row all of its
// cells, so a small file could take gigabytes. This unpacks it first, under our limits, and keeps only what holds values.
import { crc32 } from 'node:zlib';
import { zipSync } from 'fflate';
import { fromBufferPromise } from 'yauzl';
import { LIMITS } from '../../../validation/source.js';

/** Why a workbook cannot be read at all. */
export class UnreadableWorkbook extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly hint: string,
  ) {
    super(message);
  }
}

const SAVE_AS = 'open it, and save it as an Excel workbook (.xlsx) or as CSV';
const MOST_PARTS = 5000;
/** Parts in different folders may have one name, as a chart's sheet1.xml and a table's do. */
const MOST_NAMESAKES = 4;
const WORKBOOK = /workbook\w*\.xml$/i;
const WITHOUT_VALUES =
  /(^|\/)(media|drawings|charts|pivot\w+|externalLinks|embeddings|printerSettings|customXml|tables|threadedComments|theme|worksheets\/_rels)\/|(calcChain|comments\d*)\.xml$/i;

export const notReadable = (message: string, hint: string): UnreadableWorkbook =>
  new UnreadableWorkbook('not-text', message, hint);

const tooLarge = (what: string): UnreadableWorkbook =>
  new UnreadableWorkbook('too-large', `the workbook ${what}`, 'copy the tables that are needed into a new workbook');

/** .xls files, and encrypted workbooks, are not zip archives but Microsoft's older compound files. */
function refuseCompoundFile(bytes: Buffer): never {
  if (bytes.includes('EncryptedPackage', 0, 'utf16le'))
    throw notReadable('the workbook is encrypted', 'open it with its password, and save a copy with none');
  throw notReadable("the file is in Office's old format, such as .xls", SAVE_AS);
}

async function unzip(bytes: Buffer): Promise<Map<string, Buffer>> {
  const zip = await fromBufferPromise(bytes, { lazyEntries: true, validateEntrySizes: true });
  if (zip.entryCount > MOST_PARTS) throw tooLarge(`has over ${MOST_PARTS} parts`);
  const parts = new Map<string, Buffer>();
  let unpacked = 0;
  for await (const entry of zip.eachEntry()) {
    const name = entry.fileName;
    if (name === 'content.xml') throw notReadable('the file is an OpenDocument file, such as .ods', SAVE_AS);
    if (name === 'xl/workbook.bin') throw notReadable('the file is a binary workbook (.xlsb)', SAVE_AS);
    if (!/\.(xml|rels)$/i.test(name) || WITHOUT_VALUES.test(name)) continue;
    if (entry.isEncrypted()) throw notReadable('the archive is encrypted', 'unpack it with its password');
    // The stream fails as soon as a part proves longer than it claims to be.
    if ((unpacked += entry.uncompressedSize) > LIMITS.unpackedBytes)
      throw tooLarge(`unpacks to over ${LIMITS.unpackedBytes >> 20} MB`);
    const part = Buffer.allocUnsafe(entry.uncompressedSize);
    let at = 0;
    for await (const chunk of (await zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>)
      at += chunk.copy(part, at);
    if (crc32(part) !== entry.crc32) throw new Error(`the checksum of ${name} is wrong`);
    parts.set(name, part);
  }
  return parts;
}

/** The elements of one name. No pattern here can pass a "<" and then fail, so that none takes quadratic time. */
const elementsIn = (xml: string, name: string): string[] =>
  xml.split(new RegExp(`<(?:\\w+:)?${name}(?=[\\s/>])`)).slice(1);

const attribute = (tag: string, name: string): string | undefined =>
  new RegExp(`^[^<>]*?\\s${name}=["']([^"'<]*)`).exec(tag)?.[1];

/** The cell styles that change what a cell says: those that strike it out, or may show its number as a date or with a unit. */
function tellingStyles(styles: string): Set<string> {
  const section = (name: string): string =>
    elementsIn(styles, name)[0]?.split(new RegExp(`</(?:\\w+:)?${name}>`))[0] ?? '';
  const struck = elementsIn(section('fonts'), 'font').map((font) => elementsIn(font, 'strike').length > 0);
  return new Set(
    elementsIn(section('cellXfs'), 'xf').flatMap((style, i) => {
      const format = Number(attribute(style, 'numFmtId') ?? 0);
      // Formats up to 8 are plain numbers, and 49 is text.
      return struck[Number(attribute(style, 'fontId'))] || (format > 8 && format !== 49) ? String(i) : [];
    }),
  );
}

function columnNumber(letters: string): number {
  let number = 0;
  for (let i = 0; i < letters.length; i++) number = 26 * number + (letters.charCodeAt(i) & 31);
  return number;
}

/** A sheet without its empty cells and plain styles, and the number of cells in the rectangle that holds the rest. */
function trimSheet(xml: string, styles: Set<string>): { part: Buffer; cells: number } {
  let [row, column, rows, columns] = [0, 0, 0, 0];
  const trim = (tag: string, name: string): string => {
    const reference = /\sr\s*=\s*["']([^"']*)/.exec(tag)?.[1];
    if (name === 'row') {
      [row, column] = [reference === undefined ? row + 1 : Number(reference), 0];
      if (!(row >= 0)) throw new Error('a row has no valid number');
      return tag;
    }
    // A cell with no reference stands after the one before it, so an empty one still counts.
    if (tag.endsWith('/>') && reference !== undefined) return '';
    const [, letters, digits] = /^([A-Z]{1,9})(\d+)$/i.exec(reference ?? '') ?? [];
    if (reference !== undefined && !letters) throw new Error('a cell has no valid reference');
    column = letters ? columnNumber(letters) : column + 1;
    [rows, columns] = [Math.max(rows, Number(digits ?? row)), Math.max(columns, column)];
    return tag.replace(/\ss="(\d+)"/, (whole, style: string) => (styles.has(style) ? whole : ''));
  };
  // A piece at a time, since replacing holds all its matches at once.
  const pieces: Buffer[] = [];
  for (let start = 0, end: number; start < xml.length; start = end) {
    end = xml.indexOf('<', start + 65_536);
    if (end < 0) end = xml.length;
    const piece = xml.slice(start, end).replace(/<(?:[\w.-]+:)?(c|row)(?=[\s/>])[^<>]*>/g, trim);
    pieces.push(Buffer.from(piece.replace(/<(?:\w+:)?col\s[^<>]*\/>/g, ''), 'latin1'));
  }
  return { part: Buffer.concat(pieces), cells: rows * columns };
}

/** The same workbook, uncompressed, and safe to give to the library; and whether it asks to be calculated when it is opened. */
export async function trimWorkbook(bytes: Buffer): Promise<{ archive: Uint8Array; recalculates: boolean }> {
  if (bytes[0] === 0xd0) refuseCompoundFile(bytes);
  const parts = await unzip(bytes);
  const textsOf = (pattern: RegExp): string[] =>
    [...parts].flatMap(([name, part]) => (pattern.test(name) ? part.toString('latin1') : []));
  if (![...parts.keys()].some((name) => WORKBOOK.test(name)))
    throw notReadable(
      'the file is an archive or a document, and not a workbook',
      'give the .xlsx, CSV or XML file itself',
    );
  const styles = tellingStyles(textsOf(/styles\d*\.xml$/i)[0] ?? '');
  let total = 0;
  for (const [name, whole] of parts) {
    if (!whole.includes('sheetData')) continue;
    const { part, cells } = trimSheet(whole.toString('latin1'), styles);
    if ((total += cells) > LIMITS.cells) throw tooLarge(`spreads over more than ${LIMITS.cells / 1e6} million cells`);
    parts.set(name, part);
  }
  // Each sheet that the workbook lists is read afresh, so one part must not stand for many.
  const workbooks = textsOf(WORKBOOK);
  const ids = workbooks.flatMap((xml) => elementsIn(xml, 'sheet')).map((tag) => attribute(tag, '\\w+:id'));
  const targets = textsOf(/workbook\w*\.xml\.rels$/i)
    .flatMap((xml) => elementsIn(xml, 'Relationship'))
    .map((tag) => attribute(tag, 'Target')?.split('/').at(-1) ?? '')
    .filter((target) => target !== '');
  if (new Set(ids).size < ids.length || new Set(targets).size + MOST_NAMESAKES < targets.length)
    throw new Error('several sheets share one part');
  const recalculates = workbooks.some((xml) => /fullCalcOnLoad=.(1|true)/.test(xml));
  return { archive: zipSync(Object.fromEntries(parts), { level: 0 }), recalculates };
}
