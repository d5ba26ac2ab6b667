import { finished } from 'node:stream/promises';
import { parse } from 'csv-parse';
import { decodeText } from '../../support/encodings.js';
import { AfdxError, messageOf } from '../../support/errors.js';
import { readUpTo } from '../../support/files.js';
import { toNumber } from '../../support/values.js';
import { mapInTurns } from '../../support/waiting.js';
import { quote } from '../../support/words.js';

const MOST_BYTES = 4 << 20;
const MOST_ROWS = 100_000;
/** A spreadsheet's error, such as #REF! or #N/A, is not a comment. */
const COMMENT = /^#(?![A-Z/\d]+[!?]$|N\/A$|#+$)/;
const FORM = 'give each row a time in seconds and a value, as in "2.5,35000"';

const CHUNK = 4096;

/** Yields to the event loop between chunks: an IOM started with `--sim` reads tables itself, and must still handle Ctrl-C. */
async function parseCsv(text: string, delimiter: string): Promise<string[][]> {
  const records: string[][] = [];
  const parser = parse({ delimiter, record_delimiter: ['\r\n', '\n', '\r'], trim: true, relax_column_count: true });
  parser.on('data', (record: string[]) => records.push(record));
  const bytes = Buffer.from(text);
  const chunks = Array.from({ length: Math.ceil(bytes.length / CHUNK) }, (_, i) =>
    bytes.subarray(i * CHUNK, (i + 1) * CHUNK),
  );
  await Promise.all([finished(parser), mapInTurns(chunks, (chunk) => parser.write(chunk)).then(() => parser.end())]);
  return records;
}

/** The rows of a CSV file of seconds and values, which may have a header row. */
export async function readTable(file: string): Promise<[number, string][]> {
  const refuse = (cause: string, hint = FORM): never => {
    throw new AfdxError('bad-value', `table ${file}: ${cause}`, hint);
  };
  const bytes = await readUpTo(file, MOST_BYTES);
  if (bytes.length > MOST_BYTES) refuse(`it is over ${MOST_BYTES >> 20} MB`, 'thin it out');
  const { text } = decodeText(bytes);
  const delimiter = ['\t', ';'].find((mark) => text.includes(mark)) ?? ',';
  const records = await parseCsv(text, delimiter).catch((error: unknown) => refuse(messageOf(error)));
  const rows: [number, string][] = [];
  let hasTitles = false;
  let row = 0;
  await mapInTurns(records, (record) => {
    row++;
    const cells = record.map((cell) =>
      /^[+-]?\d+,\d+$/.test(cell) && delimiter === ';' ? cell.replace(',', '.') : cell,
    );
    const [time = '', value = ''] = cells;
    if (cells.every((cell) => cell === '') || COMMENT.test(time)) return;
    if (cells.slice(2).some(Boolean) || value === '') refuse(`row ${row} does not have two cells`);
    const seconds = toNumber(time);
    if (seconds === undefined && rows.length === 0 && !hasTitles && toNumber(value) === undefined) {
      hasTitles = true;
      if (/(?<![a-z])([mµun]s(ec)?|milli\w*|micro\w*|min(utes)?|h(ours)?)(?![a-z])/i.test(time))
        refuse(`its times are titled ${quote(time)}, and must be in seconds`);
    } else if (seconds === undefined || seconds < 0) refuse(`row ${row}: ${quote(time)} is not a number of seconds`);
    else if (seconds < (rows.at(-1)?.[0] ?? 0)) refuse(`row ${row} goes back in time`, 'sort the rows by time');
    else rows.push([seconds, value]);
  });
  if (rows.length === 0 || rows.length > MOST_ROWS) refuse(`it must have from 1 to ${MOST_ROWS} rows`);
  return rows;
}
