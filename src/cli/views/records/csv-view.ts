import type { Entry, View } from '../../../core/listing/entry.js';
import { type Decoded, decodePayload, type Field, FIELDS, memberTitle } from '../../../core/listing/fields.js';
import { codecOf, type Signal } from '../../../core/signals/signal.js';
import { own, type SignalValues } from '../../../core/signals/values.js';
import { usageError } from '../../../core/support/errors.js';
import { csvText } from '../../../core/support/markup.js';
import { out } from '../../process/output.js';
import { safe } from '../../process/terminal.js';
import { LineView, type Print, printValue } from './templates.js';

export interface CsvOptions extends Partial<Record<'frames' | 'live' | 'ede' | 'changes', boolean>> {
  /** Keep a spreadsheet from taking text or hex for a number. */
  spreadsheet?: boolean;
  ports: readonly { signals: readonly Signal[] }[];
}

type Cell = string | number | bigint | boolean | undefined;
type Column = Required<Field> & { name: string; titles: string[] };

const text = (value: string | undefined): string | undefined => value && csvText(safe(value));

/** The fields that CSV shows, from left to right. */
const COLUMNS: Column[] = FIELDS.flatMap(({ name, read, csv }) =>
  csv ? { name, read, csv, titles: csv.members?.map((member) => memberTitle(name, member)) ?? [name] } : [],
).sort((a, b) => a.csv.place - b.csv.place);
const titlesOf = (columns: Column[]): string[] => columns.flatMap(({ titles }) => titles);
const columnsFor = (options: CsvOptions): Column[] => COLUMNS.filter(({ csv }) => !csv.when || options[csv.when]);

/** A signal with one of these names is titled `signals.NAME`. One called `changed` keeps its title, as scripts expect. */
const RESERVED_TITLES = new Set(titlesOf(COLUMNS).filter((title) => title !== 'changed'));

function cellOf(title: string, value: unknown, print: Print, marksHex = false): string {
  if (typeof value === 'number') return print(title, value);
  if (typeof value === 'boolean') return String(value);
  if (value instanceof Uint8Array) return (marksHex && value.length > 0 ? '0x' : '') + print(title, value);
  if (typeof value === 'string') return marksHex ? `0x${value}` : (text(value) ?? '');
  return Array.isArray(value) ? (text(value.join(' ')) ?? '') : '';
}

/** The cells of some columns, each after a comma. */
function cellsOf(columns: Column[], entry: Entry, decoded: Decoded, print: Print, spreadsheet = false): string {
  let cells = '';
  for (const { name, read, csv, titles } of columns) {
    const value = read(entry, decoded);
    if (value === undefined) cells += `,${csv.absent ?? ''}`.repeat(titles.length);
    else if (name === 'time') cells += `,${print('sec', entry.sec)}${print('nsec', entry.nsec, 'nanoseconds')}`;
    else
      for (let i = 0; i < titles.length; i++) {
        const member = csv.members ? (value as Record<string, unknown>)[csv.members[i] ?? ''] : value;
        cells += `,${cellOf(titles[i] ?? '', member, print, spreadsheet && csv.hex)}`;
      }
  }
  return cells;
}

type Aspect = 'value' | 'status' | 'label' | 'outOfRange';
type SignalColumn = { place: number; signal: Signal; aspect: Aspect };

/** For a spreadsheet, an apostrophe keeps text that starts like a number or a date as text. */
function textCell(value: string | undefined, spreadsheet: boolean): Cell {
  const cell = text(value);
  return spreadsheet && typeof cell === 'string' ? cell.replace(/^"?(?= *[.,]?\d)/, "$&'") : cell;
}

function signalCell(signal: Signal, aspect: Aspect, values: SignalValues, spreadsheet = false): Cell {
  const { name } = signal;
  if (aspect === 'status') return own(values.signalStatus, name);
  if (aspect === 'label') return textCell(own(values.signalLabels, name), spreadsheet);
  const value = own(values.signals, name);
  if (aspect === 'outOfRange') return value === undefined ? undefined : (values.outOfRange?.includes(name) ?? false);
  // A spreadsheet keeps 15 digits of a number.
  if (spreadsheet && typeof value === 'bigint' && String(value).length > 15) return `'${value}`;
  if (typeof value !== 'string') return value;
  return spreadsheet && codecOf(signal).kind === 'hex' ? `0x${value}` : textCell(value, spreadsheet);
}

function aspectsOf({ status, values, min, max }: Signal): Aspect[] {
  const aspects: Aspect[] = ['value'];
  if (status !== undefined) aspects.push('status');
  if (values) aspects.push('label');
  if ((min ?? max) !== undefined) aspects.push('outOfRange');
  return aspects;
}

/** The signal columns of the wide form, in order, each as "ASPECT NAME". Labels and ranges come after all the values. */
export function signalColumns(ports: CsvOptions['ports']): string[] {
  const signals = ports.flatMap((port) => port.signals);
  const wanted = new Set(signals.flatMap((signal) => aspectsOf(signal).map((aspect) => `${aspect} ${signal.name}`)));
  const names = [...new Set(signals.map(({ name }) => name))];
  return [
    ...names.flatMap((name) => [`value ${name}`, `status ${name}`]),
    ...names.flatMap((name) => [`label ${name}`, `outOfRange ${name}`]),
  ].filter((column) => wanted.has(column));
}

function titleOf(column: string): Cell {
  const [aspect] = column.split(' ', 1) as [Aspect];
  const name = column.slice(aspect.length + 1);
  const title = RESERVED_TITLES.has(name) || /:(status|label|outOfRange)$/.test(name) ? `signals.${name}` : name;
  return text(aspect === 'value' ? title : `${title}:${aspect}`);
}

/** CSV with a row for each record, and a column for each signal. A row costs its own signals and a copy of its commas. */
export class CsvView extends LineView {
  private readonly headColumns: Column[];
  private readonly tailColumns: Column[];
  private readonly places: Map<string, number>;
  private readonly commas: string;
  private readonly layouts = new WeakMap<object, SignalColumn[]>();

  constructor(private readonly options: CsvOptions) {
    super(options.ede);
    const [columns, signals] = [columnsFor(options), signalColumns(options.ports)];
    const tailStart = columns.findIndex(({ name }) => name === 'data') + 1;
    [this.headColumns, this.tailColumns] = [columns.slice(0, tailStart), columns.slice(tailStart)];
    this.places = new Map(signals.map((column, i) => [column, i + 1]));
    this.commas = ','.repeat(signals.length);
    out.line([...titlesOf(columns), ...signals.map(titleOf)].join(','));
  }

  head(entry: Entry, print: Print): string {
    return cellsOf(this.headColumns, entry, {}, print, this.options.spreadsheet).slice(1);
  }

  tail(entry: Entry, print: Print): string {
    const { ede, spreadsheet } = this.options;
    const decoded = decodePayload(entry, ede);
    let cells = cellsOf(this.tailColumns, entry, decoded, print, spreadsheet);
    let at = 0;
    if (entry.port && decoded.values)
      for (const { place, signal, aspect } of this.layout(entry.port)) {
        cells += this.commas.slice(at, place) + String(signalCell(signal, aspect, decoded.values, spreadsheet) ?? '');
        at = place;
      }
    return `${cells}${this.commas.slice(at)}\n`;
  }

  /** Where a port's signals have their columns, from left to right. */
  private layout(port: CsvOptions['ports'][number]): SignalColumn[] {
    const known = this.layouts.get(port);
    if (known) return known;
    // Any signal may be unreadable, so it fills a status column that only its namesake of another port has asked for.
    const columnsOf = (signal: Signal): SignalColumn[] =>
      [...new Set<Aspect>([...aspectsOf(signal), 'status'])].flatMap((aspect) => {
        const place = this.places.get(`${aspect} ${signal.name}`);
        return place === undefined ? [] : { place, signal, aspect };
      });
    const layout = port.signals.flatMap(columnsOf).sort((a, b) => a.place - b.place);
    this.layouts.set(port, layout);
    return layout;
  }
}

/** CSV with a row for each value of a signal. */
export class LongCsvView implements View {
  private readonly columns: Column[];

  constructor(private readonly options: CsvOptions) {
    if (options.ports.every(({ signals }) => signals.length === 0))
      throw usageError(
        '--long lists signals, and none of these ports has any',
        'use a configuration with signals, or leave out --long',
      );
    this.columns = columnsFor(options).filter(({ csv }) => csv.long);
    out.line(`${titlesOf(this.columns).join(',')},signal,value,unit,label,status,outOfRange`);
  }

  write(entry: Entry): void {
    const { spreadsheet = false } = this.options;
    const { values } = decodePayload(entry);
    if (!values) return;
    const start = cellsOf(this.columns, entry, { values }, printValue).slice(1);
    for (const signal of entry.port?.signals ?? []) {
      const cell = (aspect: Aspect): Cell => signalCell(signal, aspect, values, spreadsheet);
      const [name, unit] = [textCell(signal.name, spreadsheet), textCell(signal.unit, spreadsheet)];
      out.line([start, name, cell('value'), unit, cell('label'), cell('status'), cell('outOfRange')].join(','));
    }
  }
}
