// Walks a table's rows, and puts each with its VL and its port. A row that leaves a key blank goes with the row above.
import { formatIp, multicastIp } from '../../../../frame/addresses.js';
import { quote, suggest } from '../../../../support/words.js';
import type { Direction } from '../../../model.js';
import { createElement, lineName, type SourceElement } from '../../../validation/source.js';
import { columnFor, type KnownTable } from '../meaning/columns.js';
import type { SheetContext } from '../meaning/context.js';
import { noteAssumed, noteSkipped } from '../meaning/reading.js';
import { type RowContent, RowReader } from '../meaning/rows.js';
import { textsOf } from '../tables/sheet.js';
import { agree, type ElementIndex, valueOf } from './elements.js';
import type { Equipment } from './equipment.js';
import type { PortReference } from './references.js';
import type { SignalLayout } from './signal-layout.js';

/** What the tables of one document share while they are joined. */
export interface Joining extends SheetContext {
  index: ElementIndex;
  references: PortReference[];
  equipment?: Equipment;
  /** Some table has a direction or units, so that headings and sheets' names are not asked for one. */
  hasDirections: boolean;
}

const PORT_KEYS = ['name', 'message', 'portid', 'dest_port'];
/** The settings whose default is silent, and which a merged cell leaves blank below it once it is saved as CSV. */
const OFTEN_MERGED = [
  'dst_ip_address',
  'endsys_dest',
  'period',
  'subvl_id',
  'enabled',
  'depth',
  'network_select',
  'LMax',
  'frag_en',
];

function directionIn(text: string): Direction | undefined {
  const writes = /(?<![a-z])(tx|transmit(ted)?|transmission|outputs?|outgoing|sent)(?![a-z])/i.test(text);
  const reads = /(?<![a-z])(rx|received?|reception|inputs?|incoming)(?![a-z])/i.test(text);
  return writes === reads ? undefined : writes ? 'write' : 'read';
}

export class TableJoiner {
  dataRows = 0;
  private vl?: SourceElement;
  /** The VL that the rows name is not defined, which has been reported. */
  private vlIsUnknown = false;
  private port?: SourceElement;
  private portAbove?: SourceElement;
  /** Some port's VL id was left blank, as merged cells leave it in CSV. */
  private hasBlankKeys = false;
  /** A heading since the last key, after which a blank key may not mean "as above". */
  private heading?: string;
  private captions: string[];
  private lastHeading?: string;
  private direction?: { value: Direction; from: string };
  private readonly ownPorts = new Set<SourceElement>();
  private readonly hasVlKey: boolean;
  private readonly definesVls: boolean;
  private readonly definesPorts: boolean;

  constructor(
    private readonly table: KnownTable,
    private readonly layout: SignalLayout,
    private readonly joining: Joining,
  ) {
    this.hasVlKey = columnFor(table, 'vlid', 'vl_name') !== undefined;
    this.definesVls =
      columnFor(table, 'vlid') !== undefined &&
      (joining.index.root.children.length === 0 ||
        !joining.hasDirections ||
        columnFor(table, 'direction', 'source_unit', 'bag') !== undefined);
    this.definesPorts = this.hasVlKey && columnFor(table, 'port_type', 'dest_port') !== undefined;
    this.captions = [...table.captions.map((row) => textsOf(row).join(' ')).reverse(), table.sheet.name];
    for (const caption of table.section === undefined ? this.captions.toReversed() : [table.section])
      this.noteDirection(caption);
  }

  run(): void {
    const reader = new RowReader(this.table, this.joining);
    for (const row of this.table.rows) {
      const content = reader.read(row);
      if (content.is === 'data') this.addRow(content);
      else if (content.is === 'text') this.addText(content);
      else if (content.ends) {
        this.port = undefined;
        if (content.ends === 'VL') this.vl = undefined;
      }
    }
  }

  private noteDirection(text: string): void {
    const value = this.joining.hasDirections ? undefined : directionIn(text);
    if (value) this.direction = { value, from: text };
  }

  private addText({ text, at, column }: RowContent & { is: 'text' }): void {
    const { index, reading, references } = this.joining;
    const [named] = column?.target.kind === 'VL' ? index.vlsNamed(text) : [];
    if (named) [this.vl, this.port, this.heading] = [named, undefined, undefined];
    else if (column?.target.kind === 'port' && columnFor(this.table, 'signal_name')) {
      // It may be the name of the port whose signals follow.
      this.port = createElement('port', at, { [column.target.attribute]: text });
      references.push({ port: this.port, captions: [text], table: this.table, mayBeHeading: true });
      this.heading = undefined;
    } else {
      noteSkipped(reading, at.sheet ?? '', at.line, 'heading, total or note', text);
      this.noteDirection(text);
      this.heading = this.lastHeading = text;
      this.captions = [text, ...this.captions.slice(0, 4)];
      if (!columnFor(this.table, ...PORT_KEYS)) this.port = undefined;
      // "VL 101" or "1O1" is no mere heading, and the rows below it are not those of the VL above.
      if (/^\d|\bVL\W?\d/i.test(text) && !/^\d+(\.\d+)*[.)]? \p{L}/u.test(text))
        [this.vl, this.port] = [undefined, undefined];
    }
  }

  private addRow({ elements, at, spare, noVl }: RowContent & { is: 'data' }): void {
    const { configuration, VL: cells, port, signal } = elements;
    const { index, list, equipment } = this.joining;
    this.dataRows++;
    if (configuration) index.merge(index.root, configuration);
    if (!cells && !port && !signal) return;
    const destinations = cells && equipment?.takeDestinations(cells);
    const hasKey = cells !== undefined && ['vlid', 'name'].some((name) => cells.attributes.has(name));
    if (cells && this.hasVlKey) this.enterVl(cells, hasKey, port);
    const keyAt = { ...at, column: (columnFor(this.table, 'vlid', 'vl_name')?.index ?? 0) + 1 };
    const startsPort = port !== undefined && (port.attributes.has('port_type') || port.attributes.has('dest_port'));
    if (this.vlIsUnknown) return;
    if (this.hasVlKey && !this.vl && (startsPort || !signal || cells)) {
      list.error(keyAt, 'orphan-port', 'the row has no VL id, and no VL stands above it', 'fill in the VL id');
      return;
    }
    if (noVl && this.vl)
      list.doubt(
        keyAt,
        'doubtful-row',
        `the row has no VL, and is read as part of VL ${valueOf(this.vl, 'vlid') ?? ''} above it`,
        'fill in its VL id, or delete the row',
      );
    else if (this.heading !== undefined && !hasKey && (startsPort ? this.hasVlKey : !port && this.port !== undefined))
      list.doubt(
        keyAt,
        'doubtful-row',
        `the row follows ${quote(this.heading)}, and is read as part of the ${startsPort ? 'VL' : 'port'} above that`,
        `fill in its ${startsPort ? 'VL id' : 'port'}`,
      );
    this.heading = undefined;
    if (port) this.enterPort(port, signal !== undefined, hasKey, cells);
    if (destinations && this.vl) equipment?.addDestinations(destinations, this.vl, port && this.port);
    if (signal && !spare) this.addSignal(signal, cells);
  }

  private enterVl(cells: SourceElement, hasKey: boolean, port: SourceElement | undefined): void {
    const { index, reading } = this.joining;
    if (this.direction && hasKey) {
      cells.attributes.set('direction', { text: this.direction.value, at: cells.at });
      if (this.table.section === undefined)
        noteAssumed(reading, `the VLs under ${quote(this.direction.from)} are ${this.direction.value} VLs`);
    }
    const before = this.vl;
    if (hasKey) this.vl = this.findVl(cells, port);
    if (this.vl) index.merge(this.vl, cells);
    if (this.vl !== before) this.port = this.definesPorts ? this.vl?.children.at(-1) : undefined;
  }

  private findVl(cells: SourceElement, port: SourceElement | undefined): SourceElement | undefined {
    const { index, list } = this.joining;
    const { attributes } = cells;
    // A column titled VL may hold names, even ones such as VL100 that could be ids.
    const spelled = attributes.get('spelled');
    if (
      spelled &&
      !attributes.has('name') &&
      index.vlsNamed(spelled.text).length > 0 &&
      !(this.definesVls && /^\d+$/.test(valueOf(cells, 'vlid') ?? ''))
    ) {
      attributes.delete('vlid');
      attributes.set('name', spelled);
    }
    const [id, name] = [valueOf(cells, 'vlid'), valueOf(cells, 'name')];
    const isOtherBus = (vl: SourceElement): boolean =>
      [vl, cells]
        .map((one) => valueOf(one, 'network_select'))
        .sort()
        .join() === 'A,B';
    const candidates = (id === undefined ? index.vlsNamed(name) : index.vlsWithId(id)).filter(
      (vl) => agree(vl, cells, 'direction') && !isOtherBus(vl),
    );
    this.vlIsUnknown = false;
    // With a table to itself, a row goes on with the VL above. A row of another table has no such order to go by.
    if (this.vl && candidates.includes(this.vl) && (this.definesVls || candidates.length === 1)) return this.vl;
    // VLs of one id or name are told apart by the row's port.
    const hasPort = (vl: SourceElement): boolean =>
      PORT_KEYS.some((key) => port?.attributes.has(key) && index.portsWith(key, valueOf(port, key), vl).length > 0);
    const owners =
      candidates.length > 1 && !this.definesPorts && candidates.some(hasPort) ? candidates.filter(hasPort) : candidates;
    if (owners.length > 1)
      list.error(
        cells.at,
        'ambiguous-port',
        `the row could belong to either VL ${id ?? name ?? ''}`,
        'fill in its direction and network',
      );
    if (owners[0]) return owners[0];
    if (this.definesVls) return id === undefined ? this.vl : this.addVl(cells);
    this.vlIsUnknown = true;
    const { text, at } = attributes.get('spelled') ??
      attributes.get('vlid') ??
      attributes.get('name') ?? { text: '', at: cells.at };
    const severity = this.table.section === undefined ? 'error' : 'warning';
    list[severity](
      at,
      'orphan-port',
      `VL ${quote(text)} is in no table of VLs`,
      suggest(text, id === undefined || spelled ? index.vlNames : [], 'add it there, or correct it here'),
    );
    return undefined;
  }

  private addVl(cells: SourceElement): SourceElement {
    const above = this.vl;
    const vl = this.joining.index.addVl(cells);
    if (above && agree(above, cells, 'direction') && this.portAbove && this.hasBlankKeys) this.warnOfBlanks(above, vl);
    return vl;
  }

  private enterPort(
    cells: SourceElement,
    hasSignal: boolean,
    hasVlKey: boolean,
    vlCells: SourceElement | undefined,
  ): void {
    const { index, references } = this.joining;
    const { vl } = this;
    const key = PORT_KEYS.find((name) => cells.attributes.has(name));
    const known = this.findPort(cells, key, hasSignal);
    const isOnlyKeys = [...cells.attributes.keys()].every((name) => PORT_KEYS.includes(name));
    if (known) index.merge((this.port = known), cells);
    else if (vl && this.definesPorts && !(isOnlyKeys && hasSignal)) {
      this.hasBlankKeys ||= !hasVlKey;
      if (!hasVlKey && this.portAbove && index.vlOfPort.get(this.portAbove) === vl)
        this.warnOfBlanks(this.portAbove, cells);
      this.ownPorts.add((this.port = this.portAbove = index.addPort(vl, cells)));
    } else {
      this.port = cells;
      references.push({
        port: cells,
        vl: hasVlKey || !hasSignal ? vl : undefined,
        near: vl,
        direction: valueOf(vlCells, 'direction') ?? this.direction?.value,
        captions: this.captions,
        table: this.table,
      });
    }
  }

  /** The port that a row goes on with. Without a signal, a second row of one name is mostly a second port. */
  private findPort(cells: SourceElement, key: string | undefined, hasSignal: boolean): SourceElement | undefined {
    const { port, vl } = this;
    const { index, equipment } = this.joining;
    const [keyCell, portsKey] = [cells.attributes.get(key ?? ''), port?.attributes.get(key ?? '')];
    const isMerged = keyCell !== undefined && keyCell.at === portsKey?.at;
    const isSameKey = key === undefined || valueOf(port, key) === valueOf(cells, key);
    if (
      port &&
      (hasSignal || isMerged) &&
      isSameKey &&
      agree(port, cells, 'portid') &&
      (this.definesPorts || agree(port, cells, ...PORT_KEYS))
    )
      return port;
    if (!vl || key === undefined || !this.definesPorts) return undefined;
    const mayRepeat = hasSignal || equipment !== undefined || this.table.section !== undefined;
    return index
      .portsWith(key, valueOf(cells, key), vl)
      .find(
        (one) =>
          (mayRepeat || !this.ownPorts.has(one)) &&
          agree(
            one,
            cells,
            key === 'message' ? key : 'name',
            'portid',
            'dest_port',
            'src_port',
            'src_ip_address',
            'dst_ip_address',
          ),
      );
  }

  private warnOfBlanks(above: SourceElement, element: SourceElement): void {
    for (const name of OFTEN_MERGED) {
      const [value, at] = [above.attributes.get(name), element.row?.cellOf(element.kind, name)];
      if (!value || !at || element.attributes.has(name) || !agree(above, element, 'port_type')) continue;
      const usual = [
        formatIp(multicastIp(Number(valueOf(this.vl, 'vlid')))),
        name === 'enabled' ? 'true' : 'false',
        'AB',
        '1518',
        name === 'subvl_id' ? '1' : '0',
      ];
      if (usual.includes(value.text) || usual.includes(valueOf(above, name) ?? '')) continue;
      const title = this.table.titles[at.column - 1]?.text ?? name;
      this.joining.list.doubt(
        at,
        'blank-cell',
        `${quote(title)} is blank, so it takes its default and not the ${value.text} of ${lineName(value.at)}`,
        'if the cells were merged, fill it in or give the workbook itself; if the default is meant, write it',
      );
    }
  }

  private addSignal(signal: SourceElement, vlCells: SourceElement | undefined): void {
    const { references, list } = this.joining;
    if (!this.port && !columnFor(this.table, ...PORT_KEYS)) {
      this.port = createElement('port', signal.at);
      references.push({
        port: this.port,
        vl: this.vl,
        direction: valueOf(vlCells, 'direction'),
        captions: this.captions,
        heading: this.lastHeading,
        table: this.table,
      });
    }
    if (this.port) this.layout.add(signal, this.port);
    else
      list.error(
        signal.at,
        'misplaced-element',
        'the row has a signal but no port',
        'put it on or below the row of its port',
      );
  }
}
