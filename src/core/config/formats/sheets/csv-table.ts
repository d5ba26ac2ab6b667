import { CsvError, parse } from 'csv-parse/sync';
import { LIMITS, START, type ProblemList } from '../../validation/source.js';
import { readHeader, type Column } from './columns.js';

/** A CSV file split into cells, with its header found. Rows are counted as a spreadsheet counts them. */
export interface CsvTable {
  delimiter: string;
  rows: string[][];
  headerIndex: number;
  columns: (Column | undefined)[];
}

const HEADER_WITHIN_ROWS = 100;

export function splitCsv(text: string, delimiter: string, most: number): string[][] {
  const options = {
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
  };
  return parse(text, { ...options, to: most, max_record_size: 1 << 16 });
}

/** Of the three delimiters and the first rows, the header is where the most known titles stand beside a VL id. */
function findHeader(text: string): Omit<CsvTable, 'rows'> | undefined {
  let best: Omit<CsvTable, 'rows'> | undefined;
  let mostKnown = 1;
  const lines = text.slice(0, 1 << 18).split(/\r\n|\n|\r/, HEADER_WITHIN_ROWS);
  for (const delimiter of [',', ';', '\t']) {
    // A broken quote further down must not hide the header, so ever shorter beginnings are tried.
    let rows: string[][] | undefined;
    for (let count = lines.length; !rows && count > 0; count--) {
      try {
        rows = splitCsv(lines.slice(0, count).join('\n'), delimiter, count);
      } catch {
        continue;
      }
    }
    for (const [headerIndex, row] of (rows ?? []).entries()) {
      const columns = readHeader(row.slice(0, LIMITS.attributes));
      const known = new Set(columns.flatMap((column) => column?.title ?? []));
      if (known.size > mostKnown && known.has('vlid'))
        [best, mostKnown] = [{ delimiter, headerIndex, columns }, known.size];
    }
  }
  return best;
}

export function readTable(text: string, list: ProblemList): CsvTable {
  const header =
    findHeader(text) ??
    list.abandon(
      START,
      'no-header',
      'the file is neither XML nor CSV with a header row that names a VL id column',
      'title the columns, as in: VL ID, Direction, BAG (ms), Port name, Port type',
    );
  let rows: string[][];
  try {
    rows = splitCsv(text.endsWith('\x1a') ? text.slice(0, -1) : text, header.delimiter, LIMITS.elements + 1);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const at = { line: Number(error['records']) + 1, column: Number(error['index']) + 1 };
    const cause =
      error.code === 'CSV_MAX_RECORD_SIZE'
        ? 'it is over 64 kB long, or a quote is not closed'
        : 'a quote is not closed';
    return list.abandon(
      at,
      'malformed-csv',
      `row ${at.line} cannot be read: ${cause}`,
      'close the quote, and double any quote inside a cell',
    );
  }
  if (rows.length > LIMITS.elements)
    list.abandon(START, 'too-large', `the file has over ${LIMITS.elements} rows`, 'split the configuration');
  return { ...header, rows };
}
