import type { EndOptions } from '../../capture/links/frame-ends.js';
import type { Packet } from '../../capture/packet.js';
import { NO_HEADER } from '../../capture/rows.js';
import { usesBus } from '../../config/model.js';
import { sanityFault } from '../../end-system/pipeline.js';
import { type Bus, endSystemOf, isUnicast, otherBus } from '../../frame/addresses.js';
import { readU16, UNKNOWN } from '../../frame/datagram.js';
import { Frame } from '../../frame/decode.js';
import { Flaw, UNREADABLE } from '../../frame/problems.js';
import { ETHERNET_HEADER, FCS_SIZE, IP_HEADER, SHORTEST_FRAME } from '../../frame/sizes.js';
import { areSameFacts, factsOf, type FrameLog, type HeaderFacts, Logged, LogStore } from '../sequence/frame-log.js';
import type { ConfigIndex, KnownVl } from './config-index.js';
import { type Flow, FlowTable, FragmentFlows } from './flows.js';
import type { Interfaces, SeenInterface } from './interfaces.js';
import type { Header, Observer } from './observer.js';
import type { Scope } from './scope.js';
import type { TapPlace, TappedVl } from './tapped-vl.js';
import { Taps } from './taps.js';
import { wrapperOf } from './wrappers.js';

/** With these flaws, a frame's addresses and ports cannot be trusted. */
export const GARBLED = Flaw.badFcs | Flaw.linkError | Flaw.badIpChecksum;

const NOBODY: readonly Observer[] = [];

/** What a frame needs, besides its log entry, when it simply follows the one before it. */
export const enum Work {
  nothing,
  /** An observer wants it. */
  show,
  fragment,
  /** A receiver may not take it as it does most. */
  all,
}

/** A header, with what only the pipeline needs of it. */
export class DecodedHeader implements Header {
  /** The scanner's number for it, if later frames with that number may take it for theirs. */
  id = NO_HEADER;
  work = Work.all;
  /** Copies of what each ordinary frame needs from `tappedVl` and `frame`, which are seldom in the processor's cache. */
  place: TapPlace | undefined = undefined;
  log: FrameLog | undefined = undefined;
  size = 0;
  facts!: HeaderFacts;
  bus: Bus = 0;
  tappedVl: TappedVl | undefined = undefined;
  flow: Flow | undefined = undefined;
  flaws = 0;
  isForeign = false;
  isFiltered = false;
  /** It is on a bus that its VL is not configured for, and so reaches no receiver. */
  isOnWrongBus = false;
  /** Its bus is one that --bus leaves out. */
  isLeftOut = false;
  /** 1 if it counts as a packet, being within --vl. */
  counted = 1;
  /** The bits of `Logged` that all its frames have, as long as they are between --from and --to. */
  marks = 0;
  /** The observers that want its frames. */
  observers = NOBODY;

  constructor(
    readonly frame: Frame,
    readonly packet: Packet,
    readonly hasFcs: boolean,
    readonly seen: SeenInterface,
  ) {}
}

/** Decodes a packet in full, and finds its bus, tap, flow and ports. */
export class HeaderDecoder {
  readonly flows = new FlowTable();
  readonly tappedVls: TappedVl[] = [];
  /** The key is VL × 2 + bus. */
  private readonly taps = new Map<number, Taps>();
  /** By flow × 2 + bus. */
  private readonly latestFacts: (HeaderFacts | undefined)[] = [];
  private readonly store = new LogStore();
  private readonly otherFragments = new FragmentFlows();

  constructor(
    private readonly options: EndOptions & { buses?: number },
    public configIndex: ConfigIndex | undefined,
    private readonly scope: Scope,
    private readonly interfaces: Interfaces,
    private readonly observers: readonly Observer[],
  ) {}

  /** From the next packet on, names and limits are those of another configuration. */
  reconfigure(configIndex: ConfigIndex | undefined): void {
    this.configIndex = configIndex;
    for (const tappedVl of this.tappedVls)
      tappedVl.describe(configIndex?.find(tappedVl.vl, tappedVl.sides[0].current ? 0 : 1));
    for (const flow of this.flows.all.filter(({ afdx }) => afdx))
      flow.describe(configIndex?.find(flow.vl, flow.known?.vl.buses === 'B' ? 1 : 0));
  }

  decode(packet: Packet, seen: SeenInterface, id: number): DecodedHeader {
    const { length } = packet;
    const { macPrefix, buses } = this.options;
    const { messagesOnly } = packet.source;
    const frame = new Frame(macPrefix);
    const header = new DecodedHeader(frame, packet, seen.ends.trim(packet), seen);
    frame.decode(packet, header.hasFcs);
    if (messagesOnly) {
      frame.bus = UNKNOWN;
      frame.flaws &= Flaw.linkError | Flaw.badIpAddress;
    }
    // A frame's bus is that of the cable that it came on. If its MAC address names the other bus, that is a flaw.
    const inFileBefore = (): Bus | undefined => this.taps.get(2 * frame.vl + frame.bus)?.busBeforeRotation(seen);
    const cableBus =
      frame.afdx && frame.bus !== UNKNOWN
        ? seen.cableBuses?.busOf(frame.vl, frame.bus as Bus, inFileBefore)
        : undefined;
    if (cableBus !== undefined && cableBus !== frame.bus)
      [frame.bus, frame.flaws] = [cableBus, frame.flaws | Flaw.busMismatch];
    header.bus = frame.bus === UNKNOWN ? seen.bus : (frame.bus as Bus);
    const wrapper = !frame.afdx || frame.flaws & Flaw.notIp ? wrapperOf(frame, macPrefix) : undefined;
    if (wrapper !== undefined) [seen.wrapper, seen.wrapped] = [seen.wrapper ?? wrapper, seen.wrapped + 1];
    if (frame.afdx) {
      if (!messagesOnly) seen.buses |= 1 << header.bus;
      header.isLeftOut = buses !== undefined && !(buses & (1 << header.bus));
      header.counted = Number(this.scope.hasVl(frame.vl));
      if (header.isLeftOut) return header;
      header.tappedVl = this.tapsOf(frame.vl, header.bus).find(
        seen,
        header.bus,
        frame.sn,
        this.interfaces,
        this.follow,
      );
      if (header.tappedVl.sender === UNKNOWN && frame.macStart !== UNKNOWN)
        header.tappedVl.sender = readU16(frame.bytes, frame.macStart + 3);
    }
    if (frame.srcPort !== UNKNOWN) header.flow = this.flows.find(frame, frame.afdx, header.tappedVl?.known);
    this.describe(header);
    // The scanner takes a frame to end where its IP header says, so that must be how the interface's frames are known to end.
    const extra = length - Math.max(SHORTEST_FRAME, ETHERNET_HEADER + IP_HEADER + frame.ipPayloadSize + 1);
    const endsAsKnown = extra === seen.ends.knownExtra && header.hasFcs === (extra === FCS_SIZE);
    if (endsAsKnown && frame.afdx && frame.bus !== UNKNOWN) header.id = id;
    return header;
  }

  /** For each fragment: the header with the flow of its message, which only the first fragment names. */
  withFlowOfMessage(header: DecodedHeader): DecodedHeader {
    const { frame, tappedVl } = header;
    if (frame.srcPort !== UNKNOWN) {
      // On a VL, this waits until the receiver has taken the frame or dropped it.
      if (!tappedVl && header.flow) this.otherFragments.add(frame.ipId, header.flow, true, false);
      return header;
    }
    const flow = tappedVl ? tappedVl.flowOfFragment(frame, header.bus) : this.otherFragments.find(frame);
    if (flow === header.flow) return header;
    const other = Object.assign(new DecodedHeader(frame, header.packet, header.hasFcs, header.seen), header, { flow });
    this.describe(other);
    return other;
  }

  private readonly follow = (tappedVl: TappedVl): void => {
    this.tappedVls.push(tappedVl);
    for (const observer of this.observers) if (observer.followVl) tappedVl.attach(observer.followVl(tappedVl));
  };

  /** The buses share their taps, unless the configuration makes them independent channels. */
  private tapsOf(vl: number, bus: Bus): Taps {
    const { wiring } = this.interfaces;
    const found = this.taps.get(2 * vl + bus);
    if (found?.wiring === wiring) return found;
    const known = this.configIndex?.find(vl, bus);
    const other = this.taps.get(2 * vl + otherBus(bus));
    const isShared = other && other.known === known && other.wiring === wiring;
    const taps = isShared ? other : new Taps(vl, known, wiring, this.scope.window, this.store);
    for (const old of [found, other]) if (old && old.wiring !== wiring) old.isRewired = taps.isRewired = true;
    this.taps.set(2 * vl + bus, taps);
    return taps;
  }

  /** Each rotated file has its headers decoded anew. Sharing their facts leaves the garbage collector less to keep. */
  private factsOf({ frame, bus, flaws, flow }: DecodedHeader): HeaderFacts {
    const facts = { frame: factsOf(frame), bus, flaws, flow };
    if (!flow || flow.index === UNKNOWN) return facts;
    const earlier = this.latestFacts[2 * flow.index + bus];
    return earlier && areSameFacts(earlier, facts) ? earlier : (this.latestFacts[2 * flow.index + bus] = facts);
  }

  /** Works out all that follows from its VL and its flow. */
  private describe(header: DecodedHeader): void {
    const { frame, tappedVl, flow, bus, packet } = header;
    header.flaws = frame.flaws;
    header.place = tappedVl?.place;
    header.log = tappedVl?.log;
    header.size = frame.size;
    if (tappedVl?.known && !packet.source.messagesOnly) applyConfiguration(header, tappedVl.known);
    header.facts = this.factsOf(header);
    const isSequenced = !header.isOnWrongBus && frame.vl !== UNKNOWN;
    const record = isSequenced && !header.isForeign ? tappedVl?.sequence.records[bus] : undefined;
    if (record) {
      record.snapped ||= (frame.flaws & Flaw.snapped) !== 0;
      record.longestKept = Math.max(record.longestKept, frame.end - frame.ipStart);
    }
    header.marks =
      bus |
      (isSequenced ? 0 : Logged.unsequenced) |
      (header.isForeign ? Logged.foreign : 0) |
      (packet.timed ? 0 : Logged.untimed) |
      (this.scope.hasVl(frame.vl) && this.scope.hasAnyOf(flow?.ports) ? Logged.reported : 0);
    const wanting = this.observers.filter((observer) => observer.frame && (observer.wants?.(header) ?? true));
    header.observers =
      wanting.length === this.observers.length ? this.observers : wanting.length > 0 ? wanting : NOBODY;
    if (header.flaws !== 0) header.marks |= Logged.flawed;
    const fitsPort = frame.isFragment || frame.size <= (flow?.portSize ?? Infinity);
    const isReceived =
      tappedVl?.messagesOnly === false && !header.isFiltered && !(frame.flaws & UNREADABLE) && fitsPort;
    const plainWork = wanting.length > 0 ? Work.show : Work.nothing;
    header.work = !isReceived ? Work.all : frame.isFragment ? Work.fragment : plainWork;
  }
}

function applyConfiguration(header: DecodedHeader, { vl, lmax, senders, sender }: KnownVl): void {
  const { frame, flow, bus } = header;
  if (frame.frameSize > lmax) header.flaws |= Flaw.overLmax;
  if (senders && frame.protocol !== UNKNOWN && !(frame.flaws & GARBLED))
    header.isForeign = !(isUnicast(frame.src) && senders.includes(endSystemOf(frame.src)));
  // A SAP port may talk to a network outside the aircraft's address plan.
  if (frame.flaws & Flaw.badIpAddress && flow?.ports.some(({ spec }) => spec.type === 'sap'))
    header.flaws &= ~Flaw.badIpAddress;
  header.isOnWrongBus = !usesBus(vl, bus);
  if (header.isOnWrongBus && !(sender && usesBus(sender, bus))) header.flaws |= Flaw.wrongBus;
  header.isFiltered =
    header.isOnWrongBus ||
    frame.frameSize > vl.lmax ||
    sanityFault(frame.flaws) !== undefined ||
    (frame.flaws & Flaw.badProtocol) !== 0;
}
