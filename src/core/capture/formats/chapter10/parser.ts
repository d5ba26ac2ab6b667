import type { FrameEncoder } from '../../../frame/encode.js';
import { ETHERNET_LINK } from '../../../frame/link-types.js';
import { asBuffer, viewOf } from '../../../support/values.js';
import { CaptureInterface, MESSAGES_ONLY_MARK, Recording } from '../../interface.js';
import { damagedCapture, type FileOptions, type FormatParser, type PacketSink } from '../../packet.js';
import { RecorderClock } from './clock.js';
import { channelNames, DataType, hasGoodData, HEADER, type Header, PacketFlag, readHeader } from './header.js';
import { holdsAfdx, messageEncoder, readFrames, readMessages, salvageFrames } from './items.js';

/** How far ahead the first time packet and the first frames are looked for. */
const MOST_AHEAD = 16 << 20;
/** A longer setup record is stepped over, and its channels have only their numbers. */
const LONGEST_SETUP_READ = 8 << 20;
const MOST_INTERFACES = 4096;
/** A packet holds up to 100 ms of its channel, and channels are written somewhat out of order. */
const RAGGED_US = 150_000;

interface Channel {
  count: number;
  mostItems: number;
  networks: (CaptureInterface | undefined)[];
}

/** The Ethernet channels of a flight-test recording. */
export class Chapter10Parser implements FormatParser {
  private readonly recording = Object.assign(new Recording(), { findsInterfaces: true, raggedUs: RAGGED_US });
  private readonly clock: RecorderClock;
  private readonly channels = new Map<number, Channel>();
  private names = new Map<number, string>();
  private interfaces = 0;
  private encoder: FrameEncoder | undefined = undefined;
  /** While the opening is looked through, how many of its bytes have been; afterwards undefined. */
  private lookedAt: number | undefined = 0;
  /** A file may hold the same traffic in both formats, and then only its frames are read. */
  private hasFrames = false;
  /** Its frames are timed by a clock that knows the year, and not by the counter. */
  private hasOwnTimes = false;
  /** Where in the file the next byte lies, and how many are still to be stepped over. */
  private position = 0;
  private skipping = 0;
  private inJunk = false;
  private isEnding = false;

  private constructor(private readonly options: FileOptions) {
    this.clock = new RecorderClock(options.year);
  }

  static recognise(head: DataView, options: FileOptions): Chapter10Parser | undefined {
    return readHeader(head, 0) && new Chapter10Parser(options);
  }

  parse(bytes: Uint8Array, start: number, end: number, sink: PacketSink): number {
    const view = viewOf(bytes);
    if (this.lookedAt !== undefined) {
      if (!this.lookAhead(view, start, end, this.lookedAt)) return start;
      this.open(sink);
    }
    let at = start;
    for (;;) {
      const skipped = Math.min(this.skipping, end - at);
      this.skipping -= skipped;
      at += skipped;
      if (at + HEADER > end) break;
      const [header, offset] = [readHeader(view, at), this.position + at - start];
      if (!header && !this.inJunk)
        sink.note(`there is no sound packet at byte ${offset}, so reading goes on at the next`, 'capture-damaged');
      this.inJunk = !header;
      if (header && header.length <= LONGEST_SETUP_READ) {
        // What follows a packet shows whether it is whole.
        if (at + header.length + (this.isEnding ? 0 : HEADER) > end) break;
        const isCut = at + header.length + HEADER <= end && cutShort(view, at, header);
        this.readPacket(bytes, view, at, header, { offset, isCut }, sink);
      }
      this.skipping = header?.length ?? 1;
    }
    this.position += at - start;
    return at;
  }

  finish(bytes: Uint8Array, start: number, end: number, sink: PacketSink): number {
    if (this.lookedAt !== undefined) this.open(sink);
    this.isEnding = true;
    const at = this.parse(bytes, start, end, sink);
    if (this.channels.size === 0) sink.note('it has no Ethernet channel');
    return this.inJunk ? end : at;
  }

  /** Frames may come before the first time packet, and messages before the first frames. True once enough is known. */
  private lookAhead(view: DataView, start: number, end: number, lookedAt: number): boolean {
    let at = start + lookedAt;
    while (at + HEADER <= end) {
      const header = readHeader(view, at);
      if (at + (header?.length ?? 0) > end) break;
      if (header?.type === DataType.frames) this.hasOwnTimes = (header.flags & PacketFlag.secondaryTimes) !== 0;
      if (header?.type === DataType.frames)
        this.hasFrames ||= holdsAfdx(view, at + header.bodyAt, at + header.bodyEnd, this.options.macPrefix);
      else if (header && isTime(header) && hasGoodData(view, at, header))
        this.clock.set(view, at + header.bodyAt, header);
      at += header?.length ?? 1;
    }
    this.lookedAt = at - start;
    return (this.clock.isSet && this.hasFrames) || end - start > MOST_AHEAD;
  }

  private open(sink: PacketSink): void {
    const { isSet, assumedYear } = this.clock;
    this.lookedAt = undefined;
    sink.begin(this.recording);
    if (!isSet) sink.note("it has no time packet at its start, so the recorder's counter is taken to count from 1970");
    else if (assumedYear !== undefined && !this.hasOwnTimes)
      sink.note(`its times have no year, so ${assumedYear} is assumed; give --year`);
  }

  private readPacket(
    bytes: Uint8Array,
    view: DataView,
    at: number,
    header: Header,
    { offset, isCut }: { offset: number; isCut: boolean },
    sink: PacketSink,
  ): void {
    const { type, flags, channel: number } = header;
    const [start, end] = [at + header.bodyAt, at + header.bodyEnd];
    if (type === DataType.setup && this.names.size === 0)
      this.names = channelNames(asBuffer(bytes).toString('latin1', start + 4, end));
    if ((type !== DataType.frames && type !== DataType.messages) || start + 4 > end) return;
    const messagesOnly = type === DataType.messages;
    const channel = this.channels.get(number) ?? { count: header.count - 1, mostItems: 1, networks: [] };
    const isNew = !this.channels.has(number);
    this.channels.set(number, channel);
    if (messagesOnly && this.hasFrames && !this.options.interfaces) {
      if (isNew)
        sink.note(
          `channel ${number} holds messages that may repeat the frames, so it is left out; give --interface ${number} to read it`,
        );
      return;
    }
    const sourceOf = (network: number): CaptureInterface =>
      (channel.networks[network] ??= this.describe(number, network, messagesOnly, sink));
    const items = view.getUint16(start, true);
    this.countLosses(channel, header, items, sink);
    const isSound = !isCut && hasGoodData(view, at, header);
    const body = { bytes, view, start, end, flags, clock: this.clock, sink, sourceOf };
    const fits = messagesOnly
      ? readMessages(body, (this.encoder ??= messageEncoder(this.options.macPrefix)))
      : isSound
        ? readFrames(body)
        : salvageFrames(body, items, channel.networks);
    if (this.options.interfaces && !channel.networks.some((source) => source && source.packets > 0)) return;
    if (!fits || isCut) sink.note(`the packet at byte ${offset} holds less than it claims`, 'capture-damaged');
    else if (!isSound) sink.note(`the packet at byte ${offset} has a wrong checksum`, 'capture-damaged');
    if (flags & PacketFlag.overflow)
      sink.note(`channel ${number} overflowed, so frames that seem lost may have been on the bus`, 'capture-drops');
  }

  /** The recorder counts packets, not frames. Each that is missing is taken to have been as full as the fullest so far. */
  private countLosses(channel: Channel, header: Header, items: number, sink: PacketSink): void {
    const missing = (header.count - channel.count - 1) & 255;
    channel.count = header.count;
    channel.mostItems = Math.max(channel.mostItems, items);
    // A sequence number that never changes comes from a recorder that does not set it.
    if (missing === 0 || missing === 255) return;
    for (const source of channel.networks) if (source) source.packetDrops += missing * channel.mostItems;
    sink.note(
      `channel ${header.channel} lacks packets of the recorder's; each is counted as ${channel.mostItems} dropped frames, as its fullest had`,
    );
  }

  private describe(channel: number, network: number, messagesOnly: boolean, sink: PacketSink): CaptureInterface {
    if (++this.interfaces > MOST_INTERFACES)
      throw damagedCapture(`it has over ${MOST_INTERFACES} channels and networks`);
    const source = new CaptureInterface(this.recording, ETHERNET_LINK, channel);
    const name = `${this.names.get(channel) ?? `channel ${channel}`}${network === 0 ? '' : ` network ${network}`}${messagesOnly ? MESSAGES_ONLY_MARK : ''}`;
    sink.describe(Object.assign(source, { name, messagesOnly, declaresFcs: !messagesOnly, tickUs: 0.1 }));
    return source;
  }
}

/** If no packet follows this one and another begins within it, it was cut there. Its header is then made to say so. */
function cutShort(view: DataView, at: number, header: Header): boolean {
  if (readHeader(view, at + header.length)) return false;
  for (let length = header.bodyAt; length < header.length; length++) {
    if (!readHeader(view, at + length)) continue;
    Object.assign(header, { length, bodyEnd: Math.min(header.bodyEnd, length) });
    return true;
  }
  return false;
}

const isTime = ({ type }: Header): boolean => type === DataType.time || type === DataType.networkTime;
