import { detailsOf, hasDetails, own, type Details } from '../../../core/listing/details.js';
import type { Entry, View } from '../../../core/listing/entry.js';
import { codecOf, type Signal } from '../../../core/signals/signal.js';
import { usageError } from '../../../core/support/errors.js';
import { out } from '../../process/output.js';
import { type Cell, type Column, type ColumnOptions, recordColumns, RESERVED_TITLES, text } from './csv-columns.js';
import { CsvStart } from './csv-start.js';

export interface CsvOptions extends ColumnOptions {
  ports: readonly { signals: readonly Signal[] }[];
}

const LINE_FEED = 10;

type Aspect = 'value' | 'status' | 'label' | 'outOfRange';

/** For a spreadsheet, an apostrophe keeps text that starts like a number or a date as text. */
function textCell(value: string | undefined, spreadsheet: boolean): Cell {
  const cell = text(value);
  return spreadsheet && typeof cell === 'string' ? cell.replace(/^"?(?= *[.,]?\d)/, "$&'") : cell;
}

function signalCell(signal: Signal, aspect: Aspect, details: Details, spreadsheet = false): Cell {
  const { name } = signal;
  if (aspect === 'status') return own(details.signalStatus, name);
  if (aspect === 'label') return textCell(own(details.signalLabels, name), spreadsheet);
  const value = own(details.signals, name);
  if (aspect === 'outOfRange') return value === undefined ? undefined : (details.outOfRange?.includes(name) ?? false);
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

const cellsOf = (columns: Column[], entry: Entry, details: Details): string =>
  columns.map(([, cell]) => cell(entry, details) ?? '').join(',');

/** CSV with a row for each record, and a column for each signal. A row costs its own signals and a copy of its commas. */
export class CsvView implements View {
  private readonly start: CsvStart;
  /** The record's own columns after those that `start` writes. */
  private readonly columns: Column[];
  private readonly isPlain: boolean;
  private readonly places: Map<string, number>;
  private readonly commas: Buffer;
  private readonly layouts = new WeakMap<object, { place: number; signal: Signal; aspect: Aspect }[]>();

  constructor(private readonly options: CsvOptions) {
    const columns = signalColumns(options.ports);
    const own = recordColumns(options);
    this.start = new CsvStart(options);
    this.columns = own.slice(own.findIndex(([title]) => title === 'data') + 1);
    this.isPlain = ![options.live, options.ede, options.changes].includes(true);
    this.places = new Map(columns.map((column, i) => [column, i + 1]));
    this.commas = Buffer.alloc(columns.length, ',');
    out.line([...own.map(([title]) => title), ...columns.map(titleOf)].join(','));
  }

  write(entry: Entry): void {
    this.start.write(entry);
    if (!this.isPlain || hasDetails(entry)) {
      this.writeDetails(entry);
      return;
    }
    this.start.writePlainEnd(entry);
    if (this.commas.length > 0) out.bytes(this.commas);
    out.byte(LINE_FEED);
  }

  private writeDetails(entry: Entry): void {
    const details = detailsOf(entry, this.options.ede ?? false);
    let line = `,${cellsOf(this.columns, entry, details)}`;
    let at = 0;
    const moveTo = (place: number): void => {
      if (place - at < 64) line += ','.repeat(place - at);
      else {
        out.text(line);
        out.bytes(this.commas.subarray(at, place));
        line = '';
      }
      at = place;
    };
    for (const { place, signal, aspect } of entry.port && details.signals ? this.layout(entry.port) : []) {
      moveTo(place);
      line += String(signalCell(signal, aspect, details, this.options.spreadsheet) ?? '');
    }
    moveTo(this.commas.length);
    out.line(line);
  }

  /** Where a port's signals stand, from left to right. */
  private layout(port: CsvOptions['ports'][number]): { place: number; signal: Signal; aspect: Aspect }[] {
    let layout = this.layouts.get(port);
    if (!layout) {
      layout = port.signals
        .flatMap((signal) =>
          [...new Set<Aspect>([...aspectsOf(signal), 'status'])].map((aspect) => ({
            place: this.places.get(`${aspect} ${signal.name}`) ?? 0,
            signal,
            aspect,
          })),
        )
        .filter(({ place }) => place > 0)
        .sort((a, b) => a.place - b.place);
      this.layouts.set(port, layout);
    }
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
    const kept = ['frame', 'time', 'port', 'vl', 'bus', 'sn', 'problems', 'fresh', 'ageMs', 'refresh', 'lost'];
    this.columns = recordColumns(options).filter(([title]) => kept.includes(title));
    out.line(`${this.columns.map(([title]) => title).join(',')},signal,value,unit,label,status,outOfRange`);
  }

  write(entry: Entry): void {
    const { spreadsheet = false } = this.options;
    const details = detailsOf(entry, false);
    if (!details.signals) return;
    const start = cellsOf(this.columns, entry, details);
    for (const signal of entry.port?.signals ?? []) {
      const cell = (aspect: Aspect): Cell => signalCell(signal, aspect, details, spreadsheet);
      const [name, unit] = [textCell(signal.name, spreadsheet), textCell(signal.unit, spreadsheet)];
      out.line([start, name, cell('value'), unit, cell('label'), cell('status'), cell('outOfRange')].join(','));
    }
  }
}
