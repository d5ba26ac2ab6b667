// The fast way to print a listing. The lines of one flow differ only in a few numbers and the payload, so the format is
// asked once for a line with holes in their places:
//
//     {"frame":□,"time":□□,"vl":100,"bus":"A","sn":□,"src":"10.1.1.1", … ,"size":□,"length":□,"data":"□"}
//
// Each record then costs one row of numbers, and src/wasm/lines.ts fills the holes for a batch of rows. Nothing here knows
// a format. A record with details, such as signals, has a hole for its whole tail, which the format prints.
import { flowHash } from '../../../core/analysis/pipeline/flows.js';
import { type Datagram, NO_BYTES, UNKNOWN } from '../../../core/frame/datagram.js';
import type { Entry, View } from '../../../core/listing/entry.js';
import { detailsOf, hasOwnDetails } from '../../../core/listing/fields.js';
import { copyInto, toHex } from '../../../core/support/values.js';
import { startWasm, type WasmExports } from '../../../core/support/wasm.js';
import { out } from '../../process/output.js';

const nanoseconds = (nsec: number): string => `.${String(nsec).padStart(9, '0')}`;

/** The ways to print a number. src/wasm/lines.ts has the same, in the same order. */
const STYLES = {
  decimal: String,
  /** These two are for bytes. */
  hex: String,
  copy: String,
  nanoseconds,
  /** Without zeros at its end. */
  fraction: (nsec: number) => nanoseconds(nsec).replace(/\.?0*$/, ''),
  microseconds: (nsec: number) => nanoseconds(nsec).slice(0, -3),
  /** The time of day in UTC. */
  clock: (sec: number) => new Date(sec * 1000).toISOString().slice(11, 19),
  right5: (value: number) => String(value).padStart(5),
  left3: (value: number) => String(value).padEnd(3),
};

/** Gives the text of a field's number or bytes, or a hole for it. */
export type Print = (name: string, value: number | Uint8Array, style?: keyof typeof STYLES) => string;

export const printValue: Print = (_, value, style) =>
  typeof value !== 'number' ? toHex(value) : style ? STYLES[style](value) : `${value}`;

/** A short command ends before WebAssembly would repay the time that it takes to start. */
const RECORDS_BEFORE_TEMPLATES = 100;

/**
 * A format with a line for each record: its head, and then its tail. Both get every number and payload from `print`, and
 * pass users' text through `safe`. Where WebAssembly cannot start, every line is printed from them directly.
 */
export abstract class LineView implements View {
  private templates: Templates | undefined = undefined;
  private untilTemplates = RECORDS_BEFORE_TEMPLATES;

  /** `tailVaries` if the tail shows the payload in a way of its own, so that no template can hold it. */
  constructor(readonly tailVaries = false) {}

  /** Shows basic fields only, and depends on nothing but them and `shapeOf`. */
  abstract head(entry: Entry, print: Print): string;
  abstract tail(entry: Entry, print: Print): string;

  write(entry: Entry): void {
    if (this.templates?.write(entry)) return;
    out.text(this.head(entry, printValue) + this.tail(entry, printValue));
    if (--this.untilTemplates !== 0) return;
    const module = startWasm('lines') as LinesModule | undefined;
    this.templates = module && new Templates(module, this);
  }

  flush(): void {
    this.templates?.flush();
  }
}

/** The 32-bit words of a row, in the order that `Templates.write` stores them. */
const ROW = 'template frame sec nsec sn size length fragmentId fragmentOffset data dataSize tail tailSize'.split(' ');

/** A hole is its style and its offset in the row, between NULs. `safe` leaves no NUL in users' text. */
const printHole: Print = (name, value, style = typeof value === 'number' ? 'decimal' : 'hex') =>
  ROW.includes(name)
    ? `\0${Object.keys(STYLES).indexOf(style) + 256 * 4 * ROW.indexOf(name)}\0`
    : printValue(name, value, style);

function encodeTemplate(line: string): Buffer {
  const parts = line.split('\0');
  const bytes = Buffer.allocUnsafe(3 * line.length + 4);
  let at = 0;
  for (let i = 0; i < parts.length; i += 2) {
    const length = bytes.write(parts[i] ?? '', at + 4);
    bytes.writeInt32LE(length | (Number(parts[i + 1] ?? 0) << 16), at);
    at += 4 + length;
  }
  return bytes.subarray(0, at);
}

/** A bit for each thing that changes a line's text, other than its flow and its holes. */
function shapeOf(entry: Entry, { sn, dataSize }: Datagram): number {
  const { frame } = entry;
  const shape =
    (entry.sec < 0 ? 1 : 0) |
    (sn === UNKNOWN ? 2 : 0) |
    (dataSize > 0 ? 0 : 4) |
    (hasOwnDetails(entry) ? (entry.changed ? 512 : 8) : 0);
  if (frame === undefined) return shape;
  const fragment = frame.moreFragments ? 16 : frame.fragmentOffset > 0 ? 32 : 0;
  return shape | fragment | (frame.afdx ? 64 : 128) | (entry.number > 0 ? 0 : 256);
}

type Flow = Pick<Datagram, 'vl' | 'bus' | 'protocol' | 'src' | 'dst' | 'srcPort' | 'dstPort' | 'echoType'>;

/** All that a template's text depends on, and where that text is. */
interface Template extends Flow {
  port: Entry['port'];
  shape: number;
  /** Undefined if even the head is too long for a template. */
  address: number | undefined;
  /** The tail is part of the text, and no hole. */
  hasTail: boolean;
  /** Another with the same hash. */
  next: Template | undefined;
}

const isFor = (template: Template, datagram: Datagram): boolean =>
  template.vl === datagram.vl &&
  template.bus === datagram.bus &&
  template.src === datagram.src &&
  template.dst === datagram.dst &&
  template.protocol === datagram.protocol &&
  template.echoType === datagram.echoType &&
  ((template.srcPort === datagram.srcPort && template.dstPort === datagram.dstPort) || template.echoType !== UNKNOWN);

const MOST_ROWS = 512;
const MOST_TEMPLATE_BYTES = 2048;
const MOST_PAYLOAD_BYTES = 1 << 16;
const LONGEST_GAP = 1024;
const BUCKETS = 1 << 16;
const LATEST = 1024;
const LONGEST_CHAIN = 8;

// The module's memory: its digits, rows, payloads and tails, templates, and finished lines. Lines are at most three times as
// long as their templates, where a hole takes 4 bytes, and their payloads in hex. That is 3.3 MB, so all fits its 16 MB.
const ROW_WORDS = ROW.length;
const ROWS_AT = 40_000;
const PAYLOADS_AT = ROWS_AT + 4 * ROW_WORDS * MOST_ROWS;
const TEMPLATES_AT = PAYLOADS_AT + MOST_PAYLOAD_BYTES;
const LINES_AT = TEMPLATES_AT + (8 << 20);

interface LinesModule extends WasmExports {
  start(): void;
  fill(rows: number, rowsEnd: number, rowSize: number, at: number): number;
}

class Templates {
  private readonly memory: Buffer;
  private readonly rows: Int32Array;
  private readonly buckets = new Array<Template | undefined>(BUCKETS).fill(undefined);
  /** By VL and bus, the template that was used last. Unlike the buckets, these stay in the processor's cache. */
  private readonly latest = new Array<Template | undefined>(LATEST).fill(undefined);
  private templatesEnd = TEMPLATES_AT;
  private rowsEnd = 0;
  /** Payloads that lie close together in `source` are copied as one span, gaps and all, to `payloadsEnd`. */
  private source = NO_BYTES;
  private spanStart = 0;
  private spanEnd = 0;
  private payloadsEnd = PAYLOADS_AT;

  constructor(
    private readonly module: LinesModule,
    private readonly format: LineView,
  ) {
    module.start();
    this.memory = Buffer.from(module.memory.buffer);
    this.rows = new Int32Array(module.memory.buffer, ROWS_AT);
  }

  /** False for a record that is too large for a template or a row, of which nothing is written. */
  write(entry: Entry): boolean {
    const { datagram, frame, number, sec, nsec } = entry;
    const { bytes, dataStart, dataSize } = datagram;
    if (dataSize > MOST_PAYLOAD_BYTES || number > 0xffffffff || sec > 0xffffffff || nsec >>> 0 >= 1e9) return false;
    const { address, hasTail } = this.templateFor(entry, datagram);
    if (address === undefined) return false;
    const tail = hasTail ? undefined : this.format.tail(entry, printValue);

    const { rows } = this;
    const fits = this.payloadsEnd + dataStart + dataSize - this.spanStart <= TEMPLATES_AT;
    if (!fits || bytes !== this.source || (dataStart - this.spanEnd) >>> 0 > LONGEST_GAP) this.startSpan(datagram);
    this.spanEnd = dataStart + dataSize;
    const row = this.rowsEnd;
    if (row === 0) out.defer(this.flush);
    rows[row] = address;
    rows[row + 1] = number;
    rows[row + 2] = sec;
    rows[row + 3] = nsec;
    rows[row + 4] = datagram.sn;
    rows[row + 5] = datagram.size;
    rows[row + 6] = entry.length;
    if (frame !== undefined) {
      rows[row + 7] = frame.ipId;
      rows[row + 8] = frame.fragmentOffset;
    }
    rows[row + 9] = this.payloadsEnd + dataStart - this.spanStart;
    rows[row + 10] = dataSize;
    this.rowsEnd = row + ROW_WORDS;

    if (tail !== undefined) this.addTail(row, tail);
    if (row === ROW_WORDS * (MOST_ROWS - 1)) this.flush();
    else if (!entry.bytesStayUntilFlush) this.copySpan();
    return true;
  }

  /** Turns the rows into lines, and gives them to the output. */
  readonly flush = (): void => {
    if (this.rowsEnd === 0) return;
    this.copySpan();
    const end = this.module.fill(ROWS_AT, ROWS_AT + 4 * this.rowsEnd, 4 * ROW_WORDS, LINES_AT);
    this.rowsEnd = 0;
    this.payloadsEnd = PAYLOADS_AT;
    out.bytes(this.memory.subarray(LINES_AT, end));
  };

  private addTail(row: number, tail: string): void {
    this.copySpan();
    const fits = this.payloadsEnd + 3 * tail.length <= TEMPLATES_AT;
    this.rows[row + 11] = this.payloadsEnd;
    this.payloadsEnd += this.rows[row + 12] = fits ? this.memory.write(tail, this.payloadsEnd) : 0;
    if (!fits) out.text(tail);
  }

  private startSpan({ bytes, dataStart, dataSize }: Datagram): void {
    this.copySpan();
    if (this.payloadsEnd + dataSize > TEMPLATES_AT) this.flush();
    this.source = bytes;
    this.spanStart = this.spanEnd = dataStart;
  }

  private copySpan(): void {
    const size = this.spanEnd - this.spanStart;
    copyInto(this.memory, this.payloadsEnd, this.source, this.spanStart, size);
    this.payloadsEnd += size;
    this.spanStart = this.spanEnd;
  }

  private templateFor(entry: Entry, datagram: Datagram): Template {
    const shape = shapeOf(entry, datagram);
    const place = (2 * datagram.vl + datagram.bus) & (LATEST - 1);
    const latest = this.latest[place];
    if (latest !== undefined && latest.shape === shape && latest.port === entry.port && isFor(latest, datagram))
      return latest;
    return (this.latest[place] = this.findTemplate(entry, datagram, shape));
  }

  private findTemplate(entry: Entry, datagram: Datagram, shape: number): Template {
    const bucket = (flowHash(datagram) + 2 * shape + datagram.bus) & (BUCKETS - 1);
    let chain = 0;
    for (let template = this.buckets[bucket]; template !== undefined; template = template.next, chain++)
      if (template.shape === shape && template.port === entry.port && isFor(template, datagram)) return template;
    if (chain >= LONGEST_CHAIN) this.buckets[bucket] = undefined;
    return this.addTemplate(entry, shape, bucket);
  }

  private addTemplate(entry: Entry, shape: number, bucket: number): Template {
    const { format, buckets } = this;
    if (this.templatesEnd + MOST_TEMPLATE_BYTES > LINES_AT) {
      this.flush();
      buckets.fill(undefined);
      this.latest.fill(undefined);
      this.templatesEnd = TEMPLATES_AT;
    }
    // Of the details, only a fragment's have holes.
    const isPlain =
      !format.tailVaries && !hasOwnDetails(entry) && Object.keys(detailsOf(entry)).every((name) => name === 'fragment');
    const head = format.head(entry, printHole);
    const whole = isPlain ? encodeTemplate(head + format.tail(entry, printHole)) : undefined;
    const hasTail = whole !== undefined && whole.length <= MOST_TEMPLATE_BYTES;
    const bytes = hasTail ? whole : encodeTemplate(head + printHole('tail', NO_BYTES, 'copy'));
    const address = bytes.length <= MOST_TEMPLATE_BYTES ? this.templatesEnd : undefined;
    if (address !== undefined) this.memory.set(bytes, address);
    this.templatesEnd += Math.min(bytes.length, MOST_TEMPLATE_BYTES);
    const { vl, bus, protocol, src, dst, srcPort, dstPort, echoType } = entry.datagram;
    const [{ port }, next] = [entry, buckets[bucket]];
    const made = { vl, bus, protocol, src, dst, srcPort, dstPort, echoType, port, shape, address, hasTail, next };
    return (buckets[bucket] = made);
  }
}
