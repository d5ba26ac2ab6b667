import { UNKNOWN } from '../frame/datagram.js';
import { ETHERNET_LINK } from '../frame/link-types.js';
import type { CaptureInterface, Recording } from './interface.js';
import { type FrameSink, Unwrapper } from './links/unwrapper.js';
import { WINDOW_US } from './ordering/clock-steps.js';
import { markOf } from './ordering/opening-traffic.js';
import { Reorderer, type Timeline } from './ordering/reorder.js';
import { type FileOptions, type Packet, type PacketSink, type RecordSink } from './packet.js';
import { Float, Int } from './rows.js';
import { type Scanner, scanRows, theScanner } from './scanner.js';

/** How far a file's clock is ahead of the first file's: by `offsetUs` at its Unix time `atUs`, and gaining `drift`. */
export interface ClockError {
  atUs: number;
  offsetUs: number;
  drift: number;
}

export const clockErrorAt = ({ atUs, offsetUs, drift }: ClockError, timeUs: number): number =>
  offsetUs + drift * (timeUs - atUs);

/** The survey of a busy capture is cut short, to keep memory down. */
const MOST_SURVEYED = 30_000;
/** After this many packets, an interface's FCS, trailer and resolution are known. */
const PACKETS_TO_LEARN = 256;
/** Calling WebAssembly for fewer records than this costs more than it saves. */
const FEW_RECORDS = 4;

type NoteCode = Parameters<PacketSink['note']>[1];

/** Takes what one file's parser finds. Each packet becomes a row, once any recorder's header or tunnel is off. */
export class RowSink implements RecordSink {
  readonly reorderer: Reorderer;
  readonly unwrapper: Unwrapper;
  readonly recordings: Recording[] = [];
  /** How many packets were not read, by cause; and what else there is to say, with how often like things were said. */
  readonly unreadPackets = new Map<string, number>();
  readonly remarks = new Map<string, { message: string; code?: NoteCode; count: number }>();
  /** While set, packets are held back and each interface's `opening` is filled in. */
  isSurveying = false;
  latest: { sec: number; nsec: number } | undefined = undefined;
  /** How many rows have their header numbers. */
  scanned = 0;
  /** Where the slice that is being parsed starts in the file's buffer, and whether the scanner has a copy of it. */
  private sliceStart = 0;
  private isSliceCopied = false;
  /** How often in this slice the scanner has found few ordinary records. */
  private misses = 0;
  private surveyStartUs = NaN;
  private onlyVls: Uint8Array | undefined;

  constructor(
    private readonly fileName: string,
    private readonly fileIndex: number,
    readonly isLive: boolean,
    private readonly timeline: Timeline,
    private readonly options: FileOptions,
    private readonly clockError: ClockError | undefined,
  ) {
    this.reorderer = new Reorderer(timeline, fileIndex, isLive);
    // Several files are numbered through, which takes all their packets.
    this.onlyVls = timeline.files === 1 ? options.onlyVls : undefined;
    const frames: FrameSink = {
      add: (packet) => this.addFrame(packet),
      begin: (recording) => this.beginRecording(recording),
      describe: (source) => this.admit(source),
      leaveOut: () => this.reorderer.number++,
      unread: (why) => this.unread(why),
      note: (message, code) => this.note(message, code),
    };
    this.unwrapper = new Unwrapper(frames, options.interfaces);
  }

  /** Whether frames of unwanted VLs are being skipped. */
  get isSkipping(): boolean {
    const interfaces = this.recordings.at(-1)?.interfaces ?? [];
    return (
      this.onlyVls !== undefined &&
      !this.isSurveying &&
      interfaces.every(({ packets }) => packets === 0 || packets >= PACKETS_TO_LEARN)
    );
  }

  startSlice(start: number): void {
    this.sliceStart = start;
    this.isSliceCopied = false;
    this.misses = 0;
  }

  takeOrdinary(format: 'pcap' | 'pcapng', sources: readonly CaptureInterface[], start: number, end: number): number {
    const { reorderer, onlyVls } = this;
    const { rows } = reorderer;
    const scanner = this.misses < FEW_RECORDS && !this.clockError && theScanner();
    if (!scanner || end - this.sliceStart > scanner.bytes.length || !this.describeTo(scanner, sources)) return start;
    this.scan();
    if (!this.isSliceCopied) scanner.bytes.set(rows.bytes.subarray(this.sliceStart, end));
    if (onlyVls && scanner.vlsOf !== onlyVls) scanner.vls.set((scanner.vlsOf = onlyVls));
    this.isSliceCopied = true;
    const { module, latestUs } = scanner;
    const { isSkipping } = this;
    if (isSkipping) reorderer.saveTimes(latestUs);
    const count = format === 'pcap' ? 0 : sources.length;
    const { baseSec } = this.timeline;
    const stop = module.cut(this.sliceStart, start, end, count, baseSec, isSkipping, this.options.macPrefix);
    if (module.ranBack.value === 1) {
      // A packet that is stamped too late holds up those behind it, whatever its VL, so from here on each needs a row.
      this.onlyVls = undefined;
      return this.takeOrdinary(format, sources, start, end);
    }
    const [first, records] = [rows.count, module.records.value];
    if (records < FEW_RECORDS) this.misses++;
    if (records === 0) return stop;
    reorderer.addRows(scanner.ints.subarray(0, module.rowCount.value * Int.row), records);
    for (let i = 0; i < sources.length; i++)
      (sources[i] as CaptureInterface).packets += scanner.sources[4 * i + 3] as number;
    for (let row = first; this.isSurveying && row < rows.count; row++)
      this.survey(row, rows.bytes, rows.int(row, Int.start));
    if (isSkipping) reorderer.restoreTimes(latestUs);
    this.scanned = rows.count;
    const last = rows.count - 1;
    if (last >= first) this.latest = { sec: rows.float(last, Float.sec), nsec: rows.int(last, Int.nsec) };
    return stop;
  }

  /** Gives header numbers to the rows that were made one by one. */
  scan(): void {
    const { rows } = this.reorderer;
    if (this.scanned === rows.count) return;
    scanRows(rows, this.scanned);
    this.scanned = rows.count;
    this.isSliceCopied = false;
  }

  add(packet: Packet): void {
    if (packet.timed) this.latest = { sec: packet.sec, nsec: packet.nsec };
    this.unwrapper.add(packet);
  }

  begin(recording: Recording): void {
    this.unwrapper.begin(recording);
  }

  describe(source: CaptureInterface): void {
    this.unwrapper.describe(source);
  }

  unread(why: string): void {
    this.reorderer.number++;
    this.unreadPackets.set(why, (this.unreadPackets.get(why) ?? 0) + 1);
  }

  note(message: string, code?: NoteCode): void {
    const key = message.replace(/\d+/g, '');
    const remark = this.remarks.get(key) ?? { message, code, count: 0 };
    this.remarks.set(key, remark);
    remark.count++;
  }

  endSurvey(): void {
    this.isSurveying = false;
    for (const { interfaces } of this.recordings) for (const { opening } of interfaces) opening.end();
  }

  /** No more will be parsed. */
  close(): void {
    const { clockError } = this;
    this.endSurvey();
    this.reorderer.release(true);
    for (const recording of this.recordings) {
      recording.closed = true;
      if (!clockError) continue;
      for (const source of recording.interfaces) {
        source.statedStartUs &&= source.statedStartUs - clockErrorAt(clockError, source.statedStartUs);
        source.statedEndUs &&= source.statedEndUs - clockErrorAt(clockError, source.statedEndUs);
      }
    }
  }

  /** Tells the scanner which interfaces have nothing to unwrap, convert or count. False if none has. */
  private describeTo({ sources: table }: Scanner, sources: readonly CaptureInterface[]): boolean {
    let isAny = false;
    for (let i = 0; i < sources.length && 4 * sources.length <= table.length; i++) {
      const { id, index, linkType, tickUs, offsetSec, packetDrops, placedDrops } = sources[i] as CaptureInterface;
      const isPlain = linkType === ETHERNET_LINK && (tickUs === 1 || tickUs === 0.001) && offsetSec === 0;
      const isOrdinary = isPlain && id !== UNKNOWN && packetDrops === placedDrops && 4 * index < table.length;
      table[4 * i] = isOrdinary ? id : UNKNOWN;
      table[4 * i + 1] = this.reorderer.byBus ? UNKNOWN : index;
      table[4 * i + 2] = tickUs === 1 ? 1000 : 1;
      table[4 * i + 3] = 0;
      isAny ||= isOrdinary;
    }
    // The first packet fixes the time from which all others count.
    return isAny && !Number.isNaN(this.timeline.baseSec);
  }

  private beginRecording(recording: Recording): void {
    const { fileName, fileIndex, recordings } = this;
    const previous = recordings.at(-1);
    if (previous) previous.closed = true;
    recordings.push(Object.assign(recording, { fileName, fileIndex, fileCount: this.timeline.files }));
    this.reorderer.setInterfaces(0);
  }

  private admit(source: CaptureInterface): void {
    const { timeline, reorderer } = this;
    const { recording } = source;
    source.id = timeline.interfaces.push(source) - 1;
    source.peers = timeline.open;
    timeline.open.push(source);
    recording.interfaces.push(source);
    if (!source.parent) reorderer.setInterfaces(source.index + 1, recording.findsInterfaces);
    // It takes a look ahead to see which interfaces are one tap. A live stream of two is not held up for that.
    const fewest = this.isLive || source.bus !== UNKNOWN ? 3 : 2;
    const mayHaveMore = recording.findsInterfaces && fewest === 2;
    const hasPackets = reorderer.steps.newestUs > -Infinity;
    if (!hasPackets && (source.index + 1 >= fewest || timeline.files > 1 || mayHaveMore)) this.isSurveying = true;
  }

  private addFrame(packet: Packet): void {
    const { reorderer, clockError } = this;
    const { source, bytes, start } = packet;
    if (clockError) {
      const errorUs = clockErrorAt(clockError, packet.sec * 1e6 + packet.nsec / 1000);
      const wholeSec = Math.trunc(errorUs / 1e6);
      const nsec = packet.nsec - Math.round((errorUs - wholeSec * 1e6) * 1000);
      const carry = Math.floor(nsec / 1e9);
      packet.sec = Math.max(0, packet.sec - wholeSec + carry);
      packet.nsec = (nsec - carry * 1e9) | 0;
    }
    const declared = source.parent ?? source;
    packet.dropped = declared.packetDrops - declared.placedDrops;
    declared.placedDrops = declared.packetDrops;
    const { rows } = reorderer;
    const isInBuffer = bytes === rows.bytes;
    // A packet with bytes of its own holds none of the file's.
    reorderer.add(packet, isInBuffer ? start : this.sliceStart);
    source.packets++;
    if (this.isSurveying) this.survey(rows.count - 1, bytes, start);
    if (!isInBuffer || !packet.timed || packet.dropped > 0)
      rows.keep(rows.count - 1, isInBuffer ? packet.copy() : packet);
  }

  /** Shows a row to its interface's `opening`. The survey takes the first two windows of the file. */
  private survey(row: number, bytes: Uint8Array, start: number): void {
    const { rows, timesUs } = this.reorderer;
    const source = rows.interfaceOf(row);
    const timeUs = timesUs[row] as number;
    const number = rows.float(row, Float.number);
    if (Number.isNaN(this.surveyStartUs)) this.surveyStartUs = timeUs;
    source.opening.add(markOf(source.linkType, bytes, start, rows.int(row, Int.captured)), timeUs);
    if (timeUs - this.surveyStartUs > 2 * WINDOW_US || number > MOST_SURVEYED) this.endSurvey();
  }
}
