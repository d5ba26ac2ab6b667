import { decodeText, encodeText } from '../../support/encodings.js';
import { AfdxError, usageError } from '../../support/errors.js';
import { findVl, nextPortId, type Addition } from '../addition.js';
import type { Configuration, VlConfig } from '../model.js';
import { adoptLoosePorts } from '../validation/build.js';
import { ProblemList } from '../validation/problems.js';
import { addToCsv } from './sheets/csv-addition.js';
import type { Row } from './sheets/csv-writer.js';
import { isWorkbook, isXml, newlineOf } from './text.js';
import { readXml } from './xml/reader.js';
import { xmlElement } from './xml/writer.js';

/** The white space before `offset`, if nothing else precedes it on its line. */
function indentAt(text: string, offset: number): string | undefined {
  const lineStart = Math.max(text.lastIndexOf('\n', offset - 1), text.lastIndexOf('\r', offset - 1)) + 1;
  const before = text.slice(lineStart, offset);
  return before.trim() === '' ? before : undefined;
}

/** `vlIndex` is the new port's VL, or -1 for a new VL. */
function addToXml(text: string, attributes: Record<string, string>, vlIndex: number): string {
  const { root, extents } = readXml(text, new ProblemList(''));
  const vls = adoptLoosePorts(root, new ProblemList(''));
  const parent = vls[vlIndex] ?? root;
  const extent = extents.get(parent);
  if (!extent) throw new Error('an element has no extent');
  const indentOf = (element = root): string | undefined => indentAt(text, extents.get(element)?.start ?? 0);
  const outer = indentOf(parent) ?? '';
  const sibling = parent.children.at(-1);
  const inner = (sibling && indentOf(sibling)) ?? outer + ((vls[0] && indentOf(vls[0])) ?? '  ');
  const eol = newlineOf(text);
  // A port within the VL would come before those that stand beside it, and so change the ids that their positions give.
  const loose = parent !== root && sibling && root.children.includes(sibling) ? extents.get(sibling) : undefined;
  if (loose) {
    const port = xmlElement('port', { ...attributes, vlid: parent.attributes.get('vlid')?.text ?? '' }).join('');
    return text.slice(0, loose.end) + eol + inner + port + text.slice(loose.end);
  }
  const line = inner + xmlElement(parent === root ? 'VL' : 'port', attributes).join('') + eol;
  if (extent.startTagEnd === extent.end) {
    return `${text.slice(0, extent.end - 2).trimEnd()}>${eol}${line}${outer}</${extent.tag}>${text.slice(extent.end)}`;
  }
  const endTag = text.lastIndexOf('<', extent.end - 1);
  const indent = indentAt(text, endTag);
  const at = endTag - (indent?.length ?? 0);
  return text.slice(0, at) + (indent === undefined ? eol + line + outer : line) + text.slice(at);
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
  if (isWorkbook(bytes))
    throw usageError(
      'a workbook is not changed in place, since its formulas and layout would be lost',
      'add the row in your spreadsheet, or work on a copy from "afdx config convert --to compact"',
    );
  const decoded = decodeText(bytes);
  const vl = addition.parent && findVl(config, addition.parent);
  let { attributes } = addition;
  let text: string;
  // A sheet gains a column for portid only if the port's position is already another's id.
  if (vl && (isXml(decoded.text) || nextPortId(vl) !== vl.ports.length + 1))
    attributes = { ...attributes, portid: attributes['portid'] ?? String(nextPortId(vl)) };
  if (isXml(decoded.text)) text = addToXml(decoded.text, attributes, vl ? config.vls.indexOf(vl) : -1);
  else text = addToCsv(decoded.text, vl ? portRow(vl, config, attributes) : { VL: attributes });
  const edited = encodeText({ ...decoded, text });
  if (edited) return edited;
  throw new AfdxError(
    'bad-value',
    `the file is in ${decoded.encoding}, which cannot hold that name`,
    'save the file as UTF-8, or use another name',
  );
}
