import type { CaptureNote } from '../../capture/capture.js';
import type { EndOptions } from '../../capture/links/frame-ends.js';
import type { FileOptions, Packet } from '../../capture/packet.js';
import { Unwanted } from '../../capture/unwanted.js';
import { usesBus, type Configuration } from '../../config/model.js';
import { sanityFault, type FrameOutcome } from '../../end-system/pipeline.js';
import { type Bus, busOfId } from '../../frame/addresses.js';
import { digest } from '../../frame/checksums.js';
import { UNKNOWN, type Datagram } from '../../frame/datagram.js';
import { Frame } from '../../frame/decode.js';
import { ETHERNET_LINK } from '../../frame/link-types.js';
import { Flaw } from '../../frame/problems.js';
import { MIRROR_US } from '../limits.js';
import { ConfigIndex, findPorts, type KnownPort, type KnownVl } from './config-index.js';
import { Earlier } from './earlier.js';
import { FlowTable, type Flow } from './flows.js';
import type { Cable } from './partners.js';
import type { Share } from './share.js';
import { Sources, type Source } from './sources.js';
import { Taps, type TappedBus, type TappedVl } from './tapped-vl.js';
import { type Moment, TimeWindow } from './window.js';
import { sourceNotes, wrapperOf } from './wrappers.js';

export interface DissectorOptions extends EndOptions, FileOptions {
  /** Only frames from this time on, before that time, and of these VLs or those of these ports. */
  from?: Moment;
  to?: Moment;
  vls?: readonly number[];
  ports?: readonly string[];
  /** The frames are only listed. A receiver then follows those before `from` too, and reading may end at `to`. */
  listing?: boolean;
  config?: Configuration;
  /** On configured VLs, drop all that a board would, and not only what the pipeline does. */
  asReceiver?: boolean;
  /** False saves the work of fingerprinting each frame, which only statistics and checks need. */
  pairCopies?: boolean;
  /**
   * Saves time for a caller that wants only the messages which pass this test. A VL's frames then skip the receive
   * pipeline until the first that is one of those, or a fragment.
   */
  wantsMessage?: (message: Datagram, flow: Flow) => boolean;
  /** Leave out a frame that repeats the one before it within 100 µs, as a mirror port's copies do. */
  dedupe?: boolean;
  /** The buses that were tapped throughout, as a mask. Frames of any other are left out. */
  buses?: number;
  /** Ends, with its reason, a first reading of the files that compares their clocks. */
  signal?: AbortSignal;
}

/** Enough to remember the flows of the fragmented messages under way. */
const RECENT_FRAGMENTS = 4096;
const MOST_SHIFTS = 10_000;
/** With these flaws, a frame's source address cannot be trusted. */
const GARBLED = Flaw.badFcs | Flaw.linkError | Flaw.badIpChecksum;

/** Takes packets in time order through the decoder and the receive pipeline. Its fields describe the latest. */
export class Dissector {
  readonly frame: Frame;
  number = 0;
  hasFcs = false;
  /** Microseconds since the first packet that has a time, with the clock's steps back made up for. */
  timeUs = 0;
  /** Times of two epochs lie on either side of a step, and cannot be compared. */
  epoch = 0;
  /** How far the time since an earlier packet may be wrong. It is Infinity for a packet with no time. */
  resolutionUs = 0;
  /** The frame's bus, or for one that names none, that of the frame before it on its interface. */
  bus: Bus = 0;
  /** The frame's own flaws, and those that its context gives it. */
  flaws = 0;
  /** A fingerprint of all that the A and B copies have in common. */
  digest = 0;
  /** The same frame came on this interface within the last 100 µs. */
  mirrored = false;
  /** It comes from an end system that no port of its VL names. */
  foreign = false;
  /** Undefined when the packet is not AFDX. */
  tappedVl: TappedVl | undefined = undefined;
  /** Undefined without a transport header. Later fragments have the flow of their first. */
  flow: Flow | undefined = undefined;
  outcome: FrameOutcome | 'filtered' = 'filtered';
  /** The message that the frame completes at its tap, and the same unless another tap has delivered it already. */
  tapMessage: Datagram | undefined = undefined;
  message: Datagram | undefined = undefined;

  configIndex: ConfigIndex | undefined;
  readonly declaredBuses: number | undefined;
  readonly sources: Sources;
  readonly window: TimeWindow | undefined;
  readonly earlier: Earlier | undefined;
  /** For each VL, whether it was asked for, if only some were. */
  wanted: Uint8Array | undefined;
  /** Set when other threads take some of the VLs. */
  share: Share | undefined = undefined;
  /** The ports that were asked for, if only some were. */
  chosenPorts: ReadonlySet<KnownPort> | undefined;
  /** For a listing: no later packet is wanted. */
  isPastWindow = false;
  readonly tappedVls: TappedVl[] = [];
  readonly flows = new FlowTable();
  first: Packet | undefined = undefined;
  /** The latest `timeUs` so far. */
  endUs = 0;
  packets = 0;
  others = 0;
  /** Frames that `dedupe` left out. They are in no other count. */
  deduped = 0;
  /** Where each VL and bus last came. The index is (VL + 1) × 2 + bus, so that an unknown VL has a place too. */
  private readonly latestSides = new Array<TappedBus | undefined>(0x20002).fill(undefined);
  private source: Source | undefined = undefined;
  private readonly fragmentFlows = new Map<number, Flow>();
  private readonly shifts = [{ fromUs: -Infinity, shiftUs: 0 }];
  private latestShiftUs = 0;
  private readonly fingerprints: boolean;

  constructor(private readonly options: DissectorOptions) {
    this.frame = new Frame(options.macPrefix);
    this.configIndex = options.config && new ConfigIndex(options.config);
    this.declaredBuses = options.buses;
    this.window = (options.from ?? options.to) && new TimeWindow(options.from, options.to);
    this.earlier = options.from && new Earlier();
    this.sources = new Sources(options, this.window);
    const { vls, ports } = options;
    const chosen = ports?.flatMap((name) => findPorts(name, this.configIndex));
    this.chosenPorts = chosen && new Set(chosen);
    if (vls ?? chosen) this.wanted = new Uint8Array(0x10000);
    for (const vl of chosen?.map((port) => port.vl.id) ?? vls ?? [])
      if (this.wanted && (vls?.includes(vl) ?? true)) this.wanted[vl] = 1;
    this.fingerprints = options.pairCopies !== false || options.dedupe === true;
  }

  /** From the next packet on, names and limits are those of another configuration, as after a push to a live board. */
  reconfigure(config: Configuration | undefined): void {
    const configIndex = (this.configIndex = config && new ConfigIndex(config));
    for (const tappedVl of this.tappedVls)
      tappedVl.describe(configIndex?.find(tappedVl.vl, tappedVl.sides[0].source ? 0 : 1));
    for (const flow of this.flows.all.filter(({ afdx }) => afdx))
      flow.describe(configIndex?.find(flow.vl, flow.known?.vl.buses === 'B' ? 1 : 0));
  }

  /** The Unix seconds that the capture's clock showed at one of our times. */
  unixTime(timeUs: number): number {
    const shiftUs = this.shifts.findLast(({ fromUs }) => fromUs <= timeUs)?.shiftUs ?? 0;
    return Math.round(this.sources.originUs + timeUs - shiftUs) / 1e6;
  }

  /** Whether the latest frame is of a port that was asked for, or none was. */
  get isOfChosenPort(): boolean {
    const { chosenPorts, flow } = this;
    return !chosenPorts || (flow?.ports.some((port) => chosenPorts.has(port)) ?? false);
  }

  /** What the frames have shown of how they were captured. */
  notes(): CaptureNote[] {
    const remark = this.window?.remark;
    return [...this.sources.all.flatMap(sourceNotes), ...(remark === undefined ? [] : [{ message: remark }])];
  }

  /** False when the packet is left out, as the options ask. */
  take(packet: Packet): boolean {
    const { frame, window } = this;
    if (packet.source !== this.source?.described) this.source = this.sources.of(packet.source);
    const { source } = this;
    this.hasFcs = source.ends.trim(packet);
    frame.decode(packet, this.hasFcs);
    if (packet.source.messagesOnly) {
      frame.bus = UNKNOWN;
      frame.flaws &= Flaw.linkError | Flaw.badIpAddress;
    }
    if (source.cable && frame.afdx && frame.bus !== UNKNOWN) this.followCable(source, source.cable);
    if (frame.bus !== UNKNOWN) source.bus = frame.bus === 0 ? 0 : 1;
    if (frame.afdx && !packet.source.messagesOnly) source.buses |= 1 << source.bus;
    const place = window ? window.place(packet) : 'inside';
    if (place === 'inside') return this.dissect(packet, source);
    if (place === 'before' && this.options.listing && frame.afdx) this.dissect(packet, source);
    else source.passedOver++;
    if (place === 'before' && frame.afdx && frame.flaws === 0) this.earlier?.add(frame, source.bus, this.configIndex);
    this.isPastWindow = place === 'after' && this.options.listing === true;
    return false;
  }

  private dissect(packet: Packet, source: Source): boolean {
    const { frame, options, wanted } = this;
    this.takeTime(packet, source);
    if (!frame.afdx || frame.flaws & Flaw.notIp) this.noteWrapper(source);
    this.number = packet.number;
    this.flaws = frame.flaws;
    this.message = this.tapMessage = undefined;
    this.outcome = 'filtered';
    if (!frame.afdx) {
      this.packets++;
      this.others++;
      if (packet.errors !== 0) source.unreadable.add(this.timeUs, packet.number);
      this.tappedVl = undefined;
      if (wanted || this.share?.takesTheRest === false) return false;
      this.flow = this.findFlow(undefined);
      return true;
    }
    const bus = (this.bus = source.bus);
    if ((wanted && !wanted[frame.vl]) || this.share?.takes(frame.vl) === false) return this.passOver(packet, source);
    if (options.buses !== undefined && !(options.buses & (1 << bus))) return false;
    const latest = this.latestSides[(frame.vl + 1) * 2 + bus];
    const side = latest?.source === source ? latest : this.findSide(latest, source, bus);
    const tappedVl = (this.tappedVl = side.tappedVl);
    // With one interface there is one tap, so only a capture of several has messages to count once.
    const manyTaps = source.described.peers.length > 1;
    if (this.fingerprints) this.fingerprint(side);
    if (this.mirrored && options.dedupe) {
      this.deduped++;
      return false;
    }
    this.packets++;
    this.flow = this.findFlow(tappedVl);
    this.foreign = false;
    if (packet.source.messagesOnly) return this.takeMessage();
    if (tappedVl.known && !this.meetsConfiguration(side, tappedVl.known)) return true;
    if ((tappedVl.receives ||= this.needsPipeline(tappedVl))) this.receive(tappedVl, manyTaps);
    else this.outcome = 'message';
    return true;
  }

  /** Tells the reader that it may step over frames like this one, once they can teach nothing about their interface. */
  private passOver({ bytes, start, linkType }: Packet, { described, ends, resolution }: Source): false {
    const { frame } = this;
    if (resolution.us > 1 || this.window || linkType !== ETHERNET_LINK || !described.recording.isFirstOfOneFile)
      return false;
    const unwanted = (described.unwanted ??= new Unwanted());
    const namedBus = busOfId(bytes[start + 11]);
    unwanted.extra = ends.settledExtra;
    if (namedBus >= 0 && frame.flaws === 0) unwanted.vls[2 * frame.vl + namedBus] = 1;
    return false;
  }

  /** For a recorder that kept messages, which have been through its own receiver. */
  private takeMessage(): true {
    const { frame, flow } = this;
    if (frame.size > (flow?.portSize ?? Infinity)) this.flaws = frame.flaws |= Flaw.overPortSize;
    this.outcome = 'message';
    this.message = this.tapMessage = frame;
    return true;
  }

  private noteWrapper(source: Source): void {
    const wrapper = wrapperOf(this.frame, this.options.macPrefix);
    if (wrapper === undefined) return;
    source.wrapped++;
    source.wrapper ??= wrapper;
  }

  /** A frame's bus is that of the cable that it came on. If its MAC address names the other bus, that is a flaw. */
  private followCable(source: Source, cable: Cable): void {
    const { frame } = this;
    if (this.latestSides[(frame.vl + 1) * 2 + frame.bus]?.source === source) return;
    const bus = cable.busOf(frame.vl, frame.bus === 0 ? 0 : 1);
    if (bus === frame.bus) return;
    frame.bus = bus;
    frame.flaws |= Flaw.busMismatch;
  }

  private takeTime(packet: Packet, source: Source): void {
    source.packets++;
    this.epoch = packet.epoch;
    if (!packet.timed) {
      this.resolutionUs = Infinity;
      return;
    }
    if (!this.first) {
      const first = (this.first = (this.options.listing ? undefined : this.window?.opening) ?? packet);
      this.sources.originUs = first.sec * 1e6 + first.nsec / 1000 + first.shiftUs;
    }
    const timeUs = (this.timeUs = this.first.usUntil(packet));
    if (timeUs > this.endUs) this.endUs = timeUs;
    if (timeUs < source.fromUs) source.fromUs = timeUs;
    if (timeUs > source.toUs) source.toUs = timeUs;
    source.resolution.add(timeUs - packet.shiftUs, source.index * 2 + source.bus);
    this.resolutionUs = source.resolution.us;
    if (packet.shiftUs > this.latestShiftUs && this.shifts.length < MOST_SHIFTS)
      this.shifts.push({ fromUs: timeUs, shiftUs: (this.latestShiftUs = packet.shiftUs) });
  }

  private fingerprint(side: TappedBus): void {
    const { frame, timeUs, resolutionUs } = this;
    this.digest = digest(frame.bytes, frame.ipStart, frame.end);
    // A coarse clock may stamp a frame and its repeat up to 1 ms apart, so the limit is widened. That is unsafe where
    // the SN stays at 0, since the next frame then looks the same, unless --dedupe says to expect repeats.
    const expected = frame.sn === 0 && this.options.dedupe === true && !side.mirrored;
    const withinUs = frame.sn > 0 || expected ? Math.max(MIRROR_US, Math.min(resolutionUs, 1000)) : MIRROR_US;
    this.mirrored =
      this.digest === side.digest &&
      frame.sn === side.sn &&
      Math.abs(timeUs - side.timeUs) <= withinUs &&
      (frame.sn !== UNKNOWN || resolutionUs <= 1000);
    side.mirrored = this.mirrored;
    side.digest = this.digest;
    side.sn = frame.sn;
    side.timeUs = timeUs;
  }

  private needsPipeline({ known }: TappedVl): boolean {
    const { frame, flow } = this;
    const { wantsMessage } = this.options;
    if (!wantsMessage || frame.isFragment) return true;
    if (!flow) return known !== undefined;
    return frame.size > (flow.portSize ?? frame.size) || wantsMessage(frame, flow);
  }

  private receive(tappedVl: TappedVl, manyTaps: boolean): void {
    const { frame, bus } = this;
    const { pipeline, known } = tappedVl;
    this.outcome = pipeline.accept(frame, bus, this.timeUs);
    if (this.outcome === 'integrity') this.flaws |= Flaw.sequenceError;
    if (pipeline.discarded > 0 || pipeline.orphanFragment) this.flaws |= Flaw.brokenFragment;
    const { message, reassembledFlaws } = pipeline;
    this.flaws |= reassembledFlaws;
    if (!message) return;
    this.message = this.tapMessage = message;
    if (manyTaps) {
      const print = this.fingerprints ? this.digest : digest(frame.bytes, frame.ipStart, frame.end);
      if (!tappedVl.taps.isNew(tappedVl, bus, frame.sn, print)) this.message = undefined;
    }
    if (!known) return;
    if (message !== frame) this.flow = this.flows.find(message, true, known);
    if (message.size > (this.flow?.portSize ?? Infinity)) this.flaws |= Flaw.overPortSize;
    message.flaws |= this.flaws & (Flaw.overPortSize | Flaw.overLmax);
  }

  /** False when the frame is to go no further. */
  private meetsConfiguration(side: TappedBus, known: KnownVl): boolean {
    const { frame } = this;
    if (frame.frameSize > side.lmax) this.flaws |= Flaw.overLmax;
    if (frame.protocol !== UNKNOWN && !(frame.flaws & GARBLED)) this.foreign = side.isForeign(frame.src);
    // A SAP port may talk to a network outside the aircraft's address plan.
    if (frame.flaws & Flaw.badIpAddress && this.flow?.ports.some(({ spec }) => spec.type === 'sap'))
      this.flaws &= ~Flaw.badIpAddress;
    if (!side.configured) {
      if (!known.sender || !usesBus(known.sender, this.bus)) this.flaws |= Flaw.wrongBus;
      return false;
    }
    return (
      !this.options.asReceiver ||
      (frame.frameSize <= known.vl.lmax && !sanityFault(frame.flaws) && !(frame.flaws & Flaw.badProtocol))
    );
  }

  private findSide(latest: TappedBus | undefined, source: Source, bus: Bus): TappedBus {
    const { vl } = this.frame;
    const taps = latest?.tappedVl.taps ?? this.tapsFor(vl, bus);
    const tappedVl = taps.tappedVlFor(source, bus);
    tappedVl.opening ??= { timeUs: this.timeUs, number: this.number };
    tappedVl.earlierBuses = this.earlier?.buses[vl] ?? 0;
    return (this.latestSides[(vl + 1) * 2 + bus] = tappedVl.sides[bus]);
  }

  /** The buses share their taps, unless the configuration makes them independent channels. */
  private tapsFor(vl: number, bus: Bus): Taps {
    const known = this.configIndex?.find(vl, bus);
    const other = this.latestSides[(vl + 1) * 2 + 1 - bus]?.tappedVl.taps;
    return other && other.known === known ? other : new Taps(vl, known, this.tappedVls);
  }

  private findFlow(tappedVl: TappedVl | undefined): Flow | undefined {
    const { frame } = this;
    if (frame.isFragment) return this.findFragmentFlow(tappedVl);
    if (frame.srcPort === UNKNOWN) return undefined;
    if (!tappedVl) return this.flows.find(frame, false, undefined);
    return tappedVl.lastFlow?.holds(frame)
      ? tappedVl.lastFlow
      : (tappedVl.lastFlow = this.flows.find(frame, true, tappedVl.known));
  }

  private findFragmentFlow(tappedVl: TappedVl | undefined): Flow | undefined {
    const { frame, fragmentFlows } = this;
    const { vl, src, dst, ipId } = frame;
    // The VL and the id are whole in the key, and the addresses are mixed into 20 bits.
    const key =
      ((vl + 1) * 0x10000 + ipId) * 0x100000 + (Math.imul(Math.imul(src, 0x9e3779b1) + dst, 0x85ebca6b) >>> 12);
    if (frame.srcPort === UNKNOWN) {
      const known = fragmentFlows.get(key);
      return known?.src === src && known.dst === dst ? known : undefined;
    }
    const flow = this.flows.find(frame, frame.afdx, tappedVl?.known);
    fragmentFlows.delete(key);
    fragmentFlows.set(key, flow);
    if (fragmentFlows.size > 2 * RECENT_FRAGMENTS)
      for (const old of [...fragmentFlows.keys()].slice(0, RECENT_FRAGMENTS)) fragmentFlows.delete(old);
    return flow;
  }
}
