// The sectioned format: a section for each kind of row, with titles of its own. Those of other buses are skipped.
import {
  MAX_FRAME,
  MAX_FRAGMENTS,
  MAX_MESSAGE,
  messageCapacity,
  MIN_FRAME,
  FRAME_OVERHEAD,
} from '../../../../frame/sizes.js';
import { toBoolean } from '../../../../support/values.js';
import { quote, someOf } from '../../../../support/words.js';
import type { SourceElement } from '../../../validation/source.js';
import { filledCells, type KnownTable, overrideOf, titledColumns, toColumn } from '../meaning/columns.js';
import type { SheetContext } from '../meaning/context.js';
import { noteAssumed } from '../meaning/reading.js';
import { targetOf } from '../meaning/targets.js';
import { splitUnit, wordsOf } from '../meaning/titles.js';
import type { Table } from '../tables/sheet.js';
import { highestSubVl, valueOf } from './elements.js';

/** Each title's words, as titles.ts spells them, with our title for it and the unit that the format leaves unsaid. */
type Titles = [RegExp, string, string?][];

const VL_TITLES: Titles = [
  [/^vl id$/, 'vlid'],
  [/^vl name$/, 'vl_name'],
  [/^network select/, 'network_select'],
  [/^bag$/, 'bag', 'ms'],
  [/^max frame size$/, 'frame_size'],
  [/^count sub vls?$/, 'n_subvl'],
  [/^sub vl id$/, 'subvl_id'],
  [/^([tr]x )?port id$/, 'portid'],
  [/^port (master )?name$/, 'name'],
  [/^port type$/, 'service'],
  [/^port characteristics?$/, 'port_type'],
  [/^ip frag/, 'fragments'],
  [/^src ip/, 'src_ip_address'],
  [/^dest ip/, 'dst_ip_address'],
  [/^src udp/, 'src_port'],
  [/^dest udp/, 'dest_port'],
  [/^buffer size$/, 'd_size'],
  [/^rma?$/, 'RM_en'],
  [/^ic( active)?$/, 'IC_en'],
  [/^skew max$/, 'skew_max', 'µs'],
];

const MESSAGE_TITLES: Titles = [
  [/^vl( name)?$/, 'vl_name'],
  [/^([tr]x )?port( id)?$/, 'name'],
  [/^message name$/, 'message'],
  [/^message size$/, 'message_size'],
  [/^message transmission rate$/, 'message_period', 'ms'],
  [/^fs address( message)?$/, 'signal_status'],
  [/^signal count bits?$/, 'signal_length', 'bits'],
  [/^signal address$/, 'signal_offset'],
  [/^signal position$/, 'signal_bit'],
  [/^(float|integer) (operational )?min$/, 'signal_min'],
  [/^(float|integer) (operational )?max$/, 'signal_max'],
  [/^(float|integer) (operational )?unit$/, 'signal_unit'],
  [/^(float |integer |signal )?(operational )?resolution$/, 'signal_resolution'],
  [/^bool(ean)? true state$/, 'signal_true'],
  [/^bool(ean)? false state$/, 'signal_false'],
  [/^enumerate state$/, 'signal_label'],
  [/^enumerate value$/, 'signal_code'],
];

/** The format has both parameters and signals, which other documents' titles do not tell apart. */
const SIGNAL_TITLES: Titles = [
  [/^signal[ _]name$/i, 'signal_name'],
  [/^signal[ _]type$/i, 'signal_type'],
];

export const isAfdxSection = ({ section = '' }: Table): boolean => /^AFDX_(IN|OUT)PUT_(VL|MESSAGE)$/.test(section);

/** A section's columns. The many that it has for wiring and documentation are skipped without a word. */
export function sectionColumns(table: Table, { options, reading, list }: SheetContext): KnownTable {
  const { columns: named } = titledColumns(table, options);
  const titles = table.section?.endsWith('VL') ? VL_TITLES : MESSAGE_TITLES;
  const known: KnownTable = { ...table, columns: [], ignored: new Set() };
  for (const [index, title] of table.titles.entries()) {
    const { name, unit: stated } = splitUnit(title.text.slice(0, 100)) ?? { name: title.text.slice(0, 100) };
    const words = wordsOf(name).join(' ');
    const [, ours, usual] =
      SIGNAL_TITLES.find(([pattern]) => pattern.test(name)) ??
      titles.find(([pattern]) => pattern.test(words) && !/^param/i.test(name)) ??
      [];
    if (title.text !== '' && overrideOf(options, title.text))
      known.columns.push(...named.filter((column) => column.index === index));
    else if (ours !== undefined) {
      known.columns.push({
        ...toColumn(title, index, { target: targetOf(ours), name, unit: stated ?? usual, released: false }),
        exact: false,
      });
      if (usual && !stated && ours !== 'bag' && filledCells(table, index).length > 0)
        noteAssumed(reading, `${quote(title.text)} is in ${usual}`);
    } else if (/coding|logic|scal|factor|lsb|endian|string format/.test(words)) continue;
    known.ignored.add(index);
  }
  const address = known.columns.find(({ target }) => target.title === 'signal_offset');
  if (address && filledCells(table, address.index).length > 0)
    list.doubt(
      address.title.at,
      'doubtful-column',
      "no public file confirms this format's signals: addresses are read as bytes from the start of the message, and positions as bits from 0 at the least significant end of a 32-bit word",
      'check some values against the unit; --bit-numbering changes how bits are counted',
    );
  return known;
}

const numberOf = (element: SourceElement, name: string): number => Number(valueOf(element, name));

function set(element: SourceElement, name: string, value: string | number, from = name): void {
  element.attributes.set(name, { text: String(value), at: (element.attributes.get(from) ?? element).at });
}

/** Returns whether the port can be used. */
function settlePort(port: SourceElement, writes: boolean, { list }: SheetContext): boolean {
  const { attributes } = port;
  if (attributes.get('dst_ip_address')?.text === '0.0.0.0') attributes.delete('dst_ip_address');
  const isService = /sap|service access/i.test(valueOf(port, 'service') ?? '');
  if (isService && valueOf(port, 'port_type') !== 'Sampling') set(port, 'port_type', 'SAP', 'service');
  const type = valueOf(port, 'port_type');
  if (type === 'SAP' && numberOf(port, 'dest_port') === 0) attributes.delete('dest_port');
  if (type === 'Sampling') {
    for (const [ours, theirs] of [
      ['d_size', 'message_size'],
      ['period', 'message_period'],
    ] as const)
      if (numberOf(port, theirs) > 0) set(port, ours, numberOf(port, theirs), theirs);
  }
  if (attributes.has('dest_port') || type === 'ICMP' || (writes && type === 'SAP')) return true;
  const subject = `port ${valueOf(port, 'name') ?? valueOf(port, 'portid') ?? ''} has no destination UDP port`;
  const at = port.row?.cellOf('port', 'dest_port');
  if (!at || type === 'Sampling') return true;
  if (writes) set(port, 'port_type', 'SAP');
  list.doubt(
    at,
    'doubtful-row',
    `${subject}, so it is ${writes ? 'read as a SAP port' : 'left out'}`,
    'fill it in, if it has one',
  );
  return writes;
}

/** "Max frame size" often repeats each port's buffer size. It is the LMax only if it is one value that all the ports fit. */
function settleSizes(vl: SourceElement, { list }: SheetContext): void {
  const ports = vl.children;
  const subject = `VL ${valueOf(vl, 'vlid') ?? ''}`;
  const stated = [...new Set(ports.map((port) => numberOf(port, 'frame_size')).filter((size) => size > 0))];
  const sizeOf = (port: SourceElement): number => numberOf(port, 'd_size') || 0;
  const allowed = (port: SourceElement): boolean | undefined =>
    toBoolean(valueOf(port, 'fragments')?.replace(/^y$/i, 'yes').replace(/^n$/i, 'no') ?? '');
  const oneFrame = messageCapacity(MAX_FRAME, 1);
  const mayFragment = (port: SourceElement): boolean =>
    valueOf(port, 'port_type') !== 'Sampling' && (allowed(port) ?? sizeOf(port) > oneFrame);
  if (ports.some(mayFragment)) set(vl, 'frag_en', 'yes');
  for (const port of ports) {
    const most = mayFragment(port) ? MAX_MESSAGE : oneFrame;
    if (sizeOf(port) <= most) continue;
    list.doubt(
      port.attributes.get('d_size')?.at ?? port.at,
      'derived-value',
      `${subject}: a buffer of ${sizeOf(port)} bytes is more than one message of its port can be, so ${most} is used`,
      'give the size of the message',
    );
    set(port, 'd_size', most);
  }
  const fits = (lmax: number): boolean =>
    ports.every((port) => sizeOf(port) <= messageCapacity(lmax, mayFragment(port) ? MAX_FRAGMENTS : 1));
  const [only = 0] = stated;
  const cell = ports.map((port) => port.attributes.get('frame_size')).find(Boolean);
  if (!cell) return;
  const isLmax =
    stated.length === 1 &&
    only >= MIN_FRAME &&
    only <= MAX_FRAME &&
    fits(only) &&
    !ports.some((port) => sizeOf(port) === only);
  const needed = ports.reduce(
    (most, port) => Math.max(most, sizeOf(port) + FRAME_OVERHEAD, numberOf(port, 'frame_size') || 0),
    MIN_FRAME,
  );
  const lmax = isLmax ? only : Math.min(MAX_FRAME, needed);
  vl.attributes.set('LMax', { text: String(lmax), at: cell.at });
  if (!isLmax)
    list.doubt(
      cell.at,
      'derived-value',
      `${subject}: its frame size (${someOf(stated.map(String), 4) || cell.text}) cannot be its LMax, so ${lmax} is worked out from its ports' sizes`,
      'check it against the network, since "pcap check" and the load depend on it',
    );
}

export function settleSections(root: SourceElement, context: SheetContext): void {
  for (const vl of root.children) {
    vl.children = vl.children.filter((port) => settlePort(port, valueOf(vl, 'direction') === 'write', context));
    settleSizes(vl, context);
    const subVls = vl.children.map((port) => numberOf(port, 'subvl_id'));
    // Some documents count sub-VLs from 0.
    if (subVls.includes(0) && subVls.some((id) => id > 0))
      for (const port of vl.children)
        if (port.attributes.has('subvl_id')) set(port, 'subvl_id', numberOf(port, 'subvl_id') + 1);
    const highest = highestSubVl(vl);
    if (highest > Math.max(1, numberOf(vl, 'n_subvl'))) {
      context.list.warning(
        vl.attributes.get('n_subvl')?.at ?? vl.at,
        'derived-value',
        `VL ${valueOf(vl, 'vlid') ?? ''} has a port on sub-VL ${highest}, so it is given that many`,
        'correct its number of sub-VLs',
      );
      set(vl, 'n_subvl', highest);
    }
  }
}
