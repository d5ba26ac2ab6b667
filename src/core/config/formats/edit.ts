import { decodeText, encodeText } from '../../support/encodings.js';
import { AfdxError } from '../../support/errors.js';
import { findVl, nextPortId, type Addition } from '../addition.js';
import { isXml } from '../load.js';
import type { Configuration, VlConfig } from '../model.js';
import { ProblemList } from '../validation/source.js';
import { COLUMNS, isTime } from './sheets/columns.js';
import { readTable, splitCsv } from './sheets/csv-table.js';
import { csvCell, type Row } from './sheets/csv-writer.js';
import { readXml } from './xml/reader.js';
import { xmlElement } from './xml/writer.js';

const newlineOf = (text: string): string => /\r\n|\n|\r/.exec(text)?.[0] ?? '\n';

/** The white space before `offset`, if nothing else precedes it on its line. */
function indentAt(text: string, offset: number): string | undefined {
  const lineStart = Math.max(text.lastIndexOf('\n', offset - 1), text.lastIndexOf('\r', offset - 1)) + 1;
  const before = text.slice(lineStart, offset);
  return before.trim() === '' ? before : undefined;
}

/** `vlIndex` is the new port's VL, or -1 for a new VL. */
function addToXml(text: string, attributes: Record<string, string>, vlIndex: number): string {
  const { root, extents } = readXml(text, new ProblemList(''));
  const vls = root.children.filter((element) => element.kind === 'VL');
  const parent = vls[vlIndex] ?? root;
  const extent = extents.get(parent);
  if (!extent) throw new Error('an element has no extent');
  const indentOf = (element = root): string | undefined => indentAt(text, extents.get(element)?.start ?? 0);
  const outer = indentOf(parent) ?? '';
  const sibling = parent.children.at(-1);
  const inner = (sibling && indentOf(sibling)) ?? outer + ((vls[0] && indentOf(vls[0])) ?? '  ');
  const eol = newlineOf(text);
  const line = inner + xmlElement(parent === root ? 'VL' : 'port', attributes).join('') + eol;
  if (extent.startTagEnd === extent.end) {
    return `${text.slice(0, extent.end - 2).trimEnd()}>${eol}${line}${outer}</${extent.tag}>${text.slice(extent.end)}`;
  }
  const endTag = text.lastIndexOf('<', extent.end - 1);
  const indent = indentAt(text, endTag);
  const at = endTag - (indent?.length ?? 0);
  return text.slice(0, at) + (indent === undefined ? eol + line + outer : line) + text.slice(at);
}

/** Appends a row, and to the header any column that the row needs. */
function addToCsv(text: string, row: Row): string {
  const { columns, delimiter, headerIndex, rows } = readTable(text, new ProblemList(''));
  const missing = COLUMNS.filter(
    (column) => csvCell(row, column) !== '' && !columns.some((known) => known?.title === column.title),
  );
  const cells = [...columns, ...missing].map((column) => {
    const cell = column ? csvCell(row, column) : '';
    if (cell === '' || !column) return cell;
    if (column.hex) return Number(cell).toString(16);
    if (!isTime(column)) return cell;
    // Exactly three decimals could be read as thousands.
    return String(Number((Number(cell) * (column.divisor ?? 1)).toPrecision(12))).replace(/\.\d{3}$/, '$&0');
  });
  // Cells may hold line breaks, so the header ends as many breaks down as the rows up to it have.
  const breaks = /\r\n|\n|\r|$/g;
  const inner =
    splitCsv(text, delimiter, headerIndex + 1)
      .flat()
      .join()
      .split(/\r\n|\n|\r/).length - 1;
  let headerEnd = 0;
  for (let i = 0; i <= headerIndex + inner; i++) headerEnd = breaks.exec(text)?.index ?? text.length;
  const titles = missing
    .map(({ kind, title }) => delimiter + (kind === 'port' && title === 'name' ? 'port_name' : title))
    .join('');
  const body = text.slice(0, headerEnd) + titles + text.slice(headerEnd);
  const eol = newlineOf(text);
  return body + (/[\r\n]$/.test(body) || rows.length === 0 ? '' : eol) + cells.join(delimiter) + eol;
}

function portRow(vl: VlConfig, config: Configuration, port: Record<string, string>): Row {
  const independent = config.vls.some(
    (other) => other !== vl && other.id === vl.id && other.direction === vl.direction,
  );
  return {
    VL: { vlid: String(vl.id), direction: vl.direction, ...(independent && { network_select: vl.buses }) },
    port,
  };
}

/** A valid file with an addition made, keeping its comments, layout, line ends and encoding. */
export function addToFile(bytes: Buffer, config: Configuration, addition: Addition): Buffer {
  const decoded = decodeText(bytes);
  const vl = addition.parent && findVl(config, addition.parent);
  let { attributes } = addition;
  let text: string;
  if (isXml(decoded.text)) {
    if (vl) attributes = { ...attributes, portid: attributes['portid'] ?? String(nextPortId(vl)) };
    text = addToXml(decoded.text, attributes, vl ? config.vls.indexOf(vl) : -1);
  } else text = addToCsv(decoded.text, vl ? portRow(vl, config, attributes) : { VL: attributes });
  const edited = encodeText({ ...decoded, text });
  if (edited) return edited;
  throw new AfdxError(
    'bad-value',
    `the file is in ${decoded.encoding}, which cannot hold that name`,
    'save the file as UTF-8, or use another name',
  );
}
