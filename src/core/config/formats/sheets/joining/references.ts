// Rows of signals or messages name their port, which any table may define. They are resolved once all have been read.
import { quote, someOf, suggest } from '../../../../support/words.js';
import type { SourceElement } from '../../../validation/source.js';
import { columnFor, type KnownTable } from '../meaning/columns.js';
import type { SheetContext } from '../meaning/context.js';
import { noteAssumed, noteSkipped } from '../meaning/reading.js';
import { agree, type ElementIndex, valueOf } from './elements.js';

export interface PortReference {
  /** The keys and settings that the rows give, with their signals as its children. */
  port: SourceElement;
  /** The VL that the row names, and the one that stands above it. */
  vl?: SourceElement;
  near?: SourceElement;
  direction?: string;
  /** The headings above it, nearest first, and its sheet's name. With no key, one of these may name the port. */
  captions: string[];
  /** The nearest of them, if it stands between the table's rows. */
  heading?: string;
  table: KnownTable;
  /** The row has only a name, which may be that of no port. */
  mayBeHeading?: boolean;
}

function byKeys({ port, vl }: PortReference, index: ElementIndex): SourceElement[] {
  const lookUps = [
    ['name', 'name'],
    ['portid', 'portid'],
    ['message', 'name'],
    ['name', 'portid'],
    ['dest_port', 'dest_port'],
  ] as const;
  for (const [own, key] of lookUps) {
    if (
      !port.attributes.has(own) ||
      (own === 'dest_port' && ['name', 'message', 'portid'].some((name) => port.attributes.has(name)))
    )
      continue;
    const found = index
      .portsWith(key, valueOf(port, own), vl)
      .filter((one) => agree(one, port, 'portid') && (own !== 'portid' || agree(one, port, 'name')));
    const sameUdpPort = found.filter((one) => agree(one, port, 'dest_port'));
    if (found.length === 0) continue;
    // The key has done its work, and may be the port's other name, or its name in another case.
    if (own === 'name') port.attributes.delete(own);
    return sameUdpPort.length > 0 ? sameUdpPort : found;
  }
  return [];
}

/** By a heading such as "Message: AIR" or "3.2 AIR signals", or by the sheet's name. */
function byCaptions(
  { captions, heading, port, table, vl }: PortReference,
  index: ElementIndex,
  { list, reading }: SheetContext,
): SourceElement[] {
  for (const caption of captions) {
    const bare = caption
      .replace(/^([\d.]+ +)?((afdx )?(message|msg|port|signals)( name| of)?\b ?[:–-]? ?)?/i, '')
      .replace(/( [(–-].*|[ _](signals|message|port|layout|parameters))$/i, '');
    const found = [caption, bare].map((name) => index.portsWith('name', name, vl)).find((ports) => ports.length > 0);
    if (found && found.length > 0) {
      if (heading !== undefined && caption !== heading && caption !== table.sheet.name)
        list.doubt(
          port.at,
          'doubtful-row',
          `the rows under ${quote(heading)}, which names no port, are read as part of ${quote(caption)}`,
          'correct the heading, or add a column titled Port name',
        );
      noteAssumed(reading, 'signals with no port column belong to the port that their heading or sheet is named after');
      return found;
    }
    // Under a heading that claims to name a port, those further up do not count.
    if (/^(message|msg|port)\b/i.test(caption)) break;
  }
  return vl?.children.length === 1 ? vl.children : [];
}

function candidates(reference: PortReference, index: ElementIndex, context: SheetContext): SourceElement[] {
  const { port, near, direction, mayBeHeading } = reference;
  let found = byKeys(reference, index);
  if (found.length === 0 && (port.attributes.size === 0 || mayBeHeading)) {
    found = byCaptions(reference, index, context);
    if (found.length > 0) port.attributes.clear();
  }
  if (direction !== undefined)
    found = found.filter((one) => (valueOf(index.vlOfPort.get(one), 'direction') ?? direction) === direction);
  const nearby = found.filter((one) => index.vlOfPort.get(one) === near);
  return nearby.length > 0 ? nearby : found;
}

function reportUnknown(
  { port, table, captions }: PortReference,
  name: string | undefined,
  index: ElementIndex,
  { list }: SheetContext,
): void {
  if (name === undefined) {
    const at = port.children[0]?.row?.titlesAt ?? port.at;
    const where = captions[0] ? `, and none is named ${quote(captions[0])}` : '';
    list.error(
      at,
      'orphan-port',
      `no column gives the port of these rows${where}`,
      "add a column titled Port name; if a column holds it, add --column 'TITLE=name'",
    );
    return;
  }
  const lacksVl = columnFor(table, 'port_type') && !columnFor(table, 'vlid', 'vl_name');
  if (lacksVl) {
    list.error(
      port.row?.titlesAt ?? port.at,
      'orphan-port',
      `no column gives the VL of port ${quote(name)}`,
      "add a column titled VL ID; if a column holds it, add --column 'TITLE=vlid'",
    );
    return;
  }
  const names =
    index.vlOfPort.size > 5000 || list.hasErrors
      ? []
      : [...index.vlOfPort.keys()].flatMap((one) => valueOf(one, 'name') ?? []);
  const severity = table.section !== undefined && port.children.length === 0 ? 'warning' : 'error';
  list[severity](
    port.at,
    'orphan-port',
    `port ${quote(name)} is in no table of ports`,
    suggest(name, names, 'add it there, or correct it here'),
  );
}

export function resolveReferences(references: PortReference[], index: ElementIndex, context: SheetContext): void {
  for (const reference of references) {
    const { port, vl, table, mayBeHeading } = reference;
    const name =
      valueOf(port, 'name') ?? valueOf(port, 'message') ?? valueOf(port, 'portid') ?? valueOf(port, 'dest_port');
    const found = candidates(reference, index, context);
    const vls = found.map((one) => index.vlOfPort.get(one));
    // The two ends of a loopback have one layout.
    const isLoopback =
      vls.length === 2 &&
      valueOf(vls[0], 'vlid') === valueOf(vls[1], 'vlid') &&
      valueOf(vls[0], 'direction') !== valueOf(vls[1], 'direction');
    if (mayBeHeading && port.children.length === 0)
      noteSkipped(context.reading, table.sheet.name, port.at.line, 'heading, total or note', name);
    else if (found.length > 1 && !isLoopback) {
      const where = someOf(
        vls.map((one) => valueOf(one, 'vlid') ?? ''),
        4,
      );
      if (port.children.length > 0 || table.section === undefined)
        context.list.error(
          port.at,
          'ambiguous-port',
          `port ${quote(name ?? '')} could be that of VL ${where}`,
          'add a column with its VL id or its port id',
        );
    } else if (found.length > 0) {
      for (const one of found) {
        index.merge(one, port);
        for (const signal of port.children) one.children.push(signal);
      }
    } else if (vl && !columnFor(table, 'signal_name') && table.section === undefined) index.addPort(vl, port);
    else reportUnknown(reference, name, index, context);
  }
}
