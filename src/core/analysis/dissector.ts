import { FcsDetector } from '../capture/fcs.js';
import type { CaptureInterface, Packet } from '../capture/packet.js';
import { type Configuration, usesBus } from '../config/model.js';
import { Pipeline, sanityFault, type Verdict } from '../end-system/pipeline.js';
import type { Bus } from '../frame/addresses.js';
import { type Datagram, UNKNOWN } from '../frame/datagram.js';
import { Frame } from '../frame/decode.js';
import { Flaw } from '../frame/problems.js';
import { Catalogue, type KnownVl } from './catalogue.js';
import { type Flow, FlowTable } from './flows.js';

export interface DissectorOptions {
  macPrefix: number;
  /** Undefined decides it for each interface. */
  fcs?: boolean;
  config?: Configuration;
  /** On configured VLs, drop all that a board would, and not only what the pipeline does. */
  asReceiver?: boolean;
  /** False saves the work of pairing A and B copies, which only statistics and checks need. */
  pairCopies?: boolean;
}

/** One VL as the capture shows it. `index` counts from 0, for consumers' own tables. */
export class Track {
  readonly pipeline: Pipeline;
  lastFlow: Flow | undefined = undefined;

  constructor(
    readonly index: number,
    readonly vl: number,
    readonly known: KnownVl | undefined,
    pairCopies: boolean | undefined,
  ) {
    this.pipeline = new Pipeline(known?.vl, pairCopies);
  }
}

interface Source {
  interface: CaptureInterface;
  fcs: FcsDetector;
  /** That of its latest frame. */
  bus: Bus;
}

/** Enough to remember the flows of the fragmented messages under way. */
const RECENT_FRAGMENTS = 4096;

/** Takes packets in time order through the decoder and the receive pipeline. Its fields describe the latest. */
export class Dissector {
  readonly frame: Frame;
  hasFcs = false;
  /** Microseconds since the first packet that has a time. */
  timeUs = 0;
  /** The frame's bus, or for one that names none, that of the frame before it on its interface. */
  bus: Bus = 0;
  /** The frame's own flaws, and those that its context gives it. */
  flaws = 0;
  /** Undefined when the packet is not AFDX. */
  track: Track | undefined = undefined;
  /** Undefined without a transport header. Later fragments have the flow of their first. */
  flow: Flow | undefined = undefined;
  verdict: Verdict | 'filtered' = 'filtered';
  message: Datagram | undefined = undefined;

  readonly catalogue: Catalogue | undefined;
  readonly tracks: Track[] = [];
  readonly flows = new FlowTable();
  first: Packet | undefined = undefined;
  /** The latest `timeUs` so far. */
  endUs = 0;
  packets = 0;
  others = 0;
  /** By (VL + 1) × 2 + bus, so that an unknown VL has a place too. */
  private readonly trackOf = new Array<Track | undefined>(0x20002).fill(undefined);
  private readonly sources = new WeakMap<CaptureInterface, Source>();
  private source: Source | undefined = undefined;
  private readonly fragmentFlows = new Map<string, Flow>();

  constructor(private readonly options: DissectorOptions) {
    this.frame = new Frame(options.macPrefix);
    this.catalogue = options.config && new Catalogue(options.config);
  }

  take(packet: Packet): void {
    const { frame } = this;
    if (packet.source !== this.source?.interface)
      this.source = this.sources.get(packet.source) ?? this.addSource(packet.source);
    const { source } = this;
    this.hasFcs = this.options.fcs ?? source.fcs.hasFcs(packet);
    frame.decode(packet, this.hasFcs);
    this.packets++;
    if (packet.timed) {
      const first = (this.first ??= packet);
      this.timeUs = (packet.sec - first.sec) * 1e6 + (packet.nsec - first.nsec) / 1000;
      if (this.timeUs > this.endUs) this.endUs = this.timeUs;
    }
    this.flaws = frame.flaws;
    this.message = undefined;
    this.verdict = 'filtered';
    if (!frame.afdx) {
      this.others++;
      this.track = undefined;
      this.flow = this.findFlow(undefined);
      return;
    }
    if (frame.bus !== UNKNOWN) source.bus = frame.bus === 0 ? 0 : 1;
    const bus = (this.bus = source.bus);
    const track = (this.track = this.trackOf[(frame.vl + 1) * 2 + bus] ?? this.addTrack(frame.vl, bus));
    this.flow = this.findFlow(track);
    if (track.known && !this.meetsConfiguration(track.known)) return;

    const { pipeline } = track;
    this.verdict = pipeline.accept(frame, bus, this.timeUs, packet.number);
    if (this.verdict === 'integrity') this.flaws |= Flaw.sequenceError;
    if (pipeline.discarded > 0 || pipeline.stray) this.flaws |= Flaw.brokenFragment;
    const { message, reassembledFlaws } = pipeline;
    this.flaws |= reassembledFlaws;
    this.message = message;
    if (!message || !track.known) return;
    if (message !== frame) this.flow = this.flows.find(message, true, track.known);
    if (message.size > (this.flow?.ports[0]?.spec.size ?? Infinity)) this.flaws |= Flaw.overPortSize;
    message.flaws |= this.flaws & (Flaw.overPortSize | Flaw.overLmax);
  }

  /** False when the frame is to go no further. */
  private meetsConfiguration({ vl, sender, lmax }: KnownVl): boolean {
    const { frame, bus } = this;
    if (frame.frameSize > lmax) this.flaws |= Flaw.overLmax;
    // A SAP port may talk to a network outside the aircraft's address plan.
    if (frame.flaws & Flaw.badIpAddress && this.flow?.ports.some(({ spec }) => spec.type === 'sap'))
      this.flaws &= ~Flaw.badIpAddress;
    if (!usesBus(vl, bus)) {
      if (!sender || !usesBus(sender, bus)) this.flaws |= Flaw.wrongBus;
      return false;
    }
    return (
      !this.options.asReceiver ||
      (frame.frameSize <= vl.lmax && !sanityFault(frame.flaws) && !(frame.flaws & Flaw.badProtocol))
    );
  }

  private addSource(source: CaptureInterface): Source {
    const state: Source = {
      interface: source,
      fcs: new FcsDetector(source.declaresFcs, this.options.macPrefix),
      bus: 0,
    };
    this.sources.set(source, state);
    return state;
  }

  private addTrack(vl: number, bus: Bus): Track {
    const known = this.catalogue?.find(vl, bus);
    let track = this.trackOf[(vl + 1) * 2 + 1 - bus];
    if (!track || track.known !== known)
      this.tracks.push((track = new Track(this.tracks.length, vl, known, this.options.pairCopies)));
    return (this.trackOf[(vl + 1) * 2 + bus] = track);
  }

  private findFlow(track: Track | undefined): Flow | undefined {
    const { frame } = this;
    if (frame.isFragment) return this.findFragmentFlow(track);
    if (frame.srcPort === UNKNOWN) return undefined;
    if (!track) return this.flows.find(frame, false, undefined);
    return track.lastFlow?.holds(frame) ? track.lastFlow : (track.lastFlow = this.flows.find(frame, true, track.known));
  }

  private findFragmentFlow(track: Track | undefined): Flow | undefined {
    const { frame, fragmentFlows } = this;
    const key = `${frame.vl} ${frame.src} ${frame.dst} ${frame.ipId}`;
    if (frame.srcPort === UNKNOWN) return fragmentFlows.get(key);
    const flow = this.flows.find(frame, frame.afdx, track?.known);
    fragmentFlows.delete(key);
    fragmentFlows.set(key, flow);
    if (fragmentFlows.size > 2 * RECENT_FRAGMENTS)
      for (const old of [...fragmentFlows.keys()].slice(0, RECENT_FRAGMENTS)) fragmentFlows.delete(old);
    return flow;
  }
}
