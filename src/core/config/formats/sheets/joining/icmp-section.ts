// In the sectioned format, a row of the ICMP section is an echo responder: an address, and the VLs of requests and replies.
import { MAX_FRAME, MIN_FRAME, FRAME_OVERHEAD } from '../../../../frame/sizes.js';
import { quote } from '../../../../support/words.js';
import type { Direction } from '../../../model.js';
import { cellName, createElement, type SourceElement } from '../../../validation/source.js';
import { type Column, type KnownTable, toColumn } from '../meaning/columns.js';
import type { SheetContext } from '../meaning/context.js';
import { RowReader } from '../meaning/rows.js';
import { targetOf } from '../meaning/targets.js';
import { wordsOf } from '../meaning/titles.js';
import type { Table } from '../tables/sheet.js';
import { agree, type ElementIndex, valueOf } from './elements.js';

const SETTINGS: [RegExp, string][] = [
  [/\bbag\b/, 'bag'],
  [/\bnetwork\b/, 'network_select'],
  [/\b(frame size|mfs|lmax|size)\b/, 'LMax'],
  [/^(?!.*\bsub\b).*\bvl( id| number)?$|\bvl id\b/, 'vlid'],
];

/** The columns of each side. A title that names no side goes with the VL id to its left. */
export function icmpColumns(table: Table): Record<Direction, KnownTable> {
  const columns: Record<Direction, Column[]> = { read: [], write: [] };
  let side: Direction | undefined;
  for (const [index, title] of table.titles.entries()) {
    const words = wordsOf(title.text.slice(0, 100)).join(' ');
    const own = /\b(reply|response|tx)\b/.test(words)
      ? 'write'
      : /\b(received?|request|rx)\b/.test(words)
        ? 'read'
        : undefined;
    const ours = /\bdest ip\b|\bip dest\b/.test(words)
      ? 'dst_ip_address'
      : SETTINGS.find(([pattern]) => pattern.test(words) && !/\bbuffer|\bsub vl|network id/.test(words))?.[1];
    if (ours === 'vlid') side = own;
    const list = columns[ours === 'dst_ip_address' ? 'read' : (own ?? side ?? 'read')];
    if (
      ours === undefined ||
      (ours !== 'dst_ip_address' && !(own ?? side)) ||
      list.some(({ target }) => target.title === ours)
    )
      continue;
    list.push(toColumn(title, index, { target: targetOf(ours), name: title.text, released: false }));
  }
  return {
    read: { ...table, columns: columns.read, ignored: new Set() },
    write: { ...table, columns: columns.write, ignored: new Set() },
  };
}

/** The VL that a row names. One that has rows of its own keeps their settings. */
function vlOf(cells: SourceElement, direction: Direction, index: ElementIndex, { list }: SheetContext): SourceElement {
  const id = valueOf(cells, 'vlid') ?? '';
  const known = index.vlsWithId(id).find((vl) => valueOf(vl, 'direction') === direction);
  const size = cells.attributes.get('LMax');
  if (!known) {
    cells.attributes.set('direction', { text: direction, at: cells.at });
    if (size && (Number(size.text) < MIN_FRAME || Number(size.text) > MAX_FRAME)) {
      const lmax = Math.min(MAX_FRAME, Math.max(MIN_FRAME, Number(size.text) + FRAME_OVERHEAD));
      list.doubt(
        size.at,
        'derived-value',
        `VL ${id}: ${size.text} cannot be its LMax, so ${lmax} is worked out from it`,
        'check it against the network',
      );
      cells.attributes.set('LMax', { ...size, text: String(lmax) });
    }
    return index.addVl(cells);
  }
  for (const [name, value] of cells.attributes) {
    const own = known.attributes.get(name);
    if (own && name !== 'spelled' && !agree(known, cells, name))
      list.warning(
        value.at,
        'conflicting-rows',
        `VL ${id}: ${name} ${quote(value.text)} contradicts ${quote(own.text)} in ${cellName(own.at)}, which stands`,
        'make them agree',
      );
  }
  return known;
}

export function addResponders(sides: Record<Direction, KnownTable>, index: ElementIndex, context: SheetContext): void {
  const [requests, replies] = [new RowReader(sides.read, context), new RowReader(sides.write, context)];
  for (const row of sides.read.rows) {
    const [request, reply] = [requests, replies]
      .map((reader) => reader.read(row))
      .map((content) => (content.is === 'data' ? content.elements : {}));
    const address = request?.port?.attributes.get('dst_ip_address');
    if (!address || !request?.VL?.attributes.has('vlid') || !reply?.VL?.attributes.has('vlid')) {
      const at = { sheet: sides.read.sheet.name, line: row.line, column: 1 };
      context.list.doubt(
        at,
        'doubtful-row',
        'the ICMP row is left out, since it lacks an address or a VL',
        'fill in its dest IP, Received VL Id and Reply VL id',
      );
      continue;
    }
    const [inward, outward] = [vlOf(request.VL, 'read', index, context), vlOf(reply.VL, 'write', index, context)];
    const replyId = valueOf(outward, 'vlid') ?? '';
    if ((valueOf(inward, 'ICMP_VLID') ?? replyId) === replyId)
      inward.attributes.set('ICMP_VLID', { text: replyId, at: reply.VL.at });
    else
      context.list.doubt(
        reply.VL.at,
        'conflicting-rows',
        `echo requests on VL ${valueOf(inward, 'vlid') ?? ''} are answered on VL ${valueOf(inward, 'ICMP_VLID') ?? ''}, and not on ${replyId} too`,
        'give each received VL one reply VL',
      );
    // With no ICMP port of its own, the reply VL answers from the address that was asked, to whoever asked.
    outward.attributes.set('ICMP_en', { text: 'yes', at: reply.VL.at });
    if (
      inward.children.some(
        (port) => valueOf(port, 'port_type') === 'ICMP' && port.attributes.get('dst_ip_address')?.text === address.text,
      )
    )
      continue;
    const portid =
      inward.children.reduce(
        (most, port) => Math.max(most, Number(valueOf(port, 'portid')) || 0),
        inward.children.length,
      ) + 1;
    index.addPort(
      inward,
      createElement('port', address.at, { port_type: 'ICMP', dst_ip_address: address.text, portid: String(portid) }),
    );
  }
}
