import type { BusName } from '../../support/frames.js';

// The modelled world. Times are in µs on the capture's clock, before any step or rounding, unless they are stamps.

/** A planted fault, as the things that it has changed refer to it. */
export interface Fault {
  name: string;
}

export type PortKind = 'periodic' | 'sampling' | 'queuing' | 'fragmented';

export interface Port {
  name: string;
  udpPort: number;
  kind: PortKind;
  size: number;
  depth: number;
  /** Counted from 1. */
  subVl: number;
  /** Its one signal ends with this byte, and no sound message is shorter. */
  signalEnd: number;
  /** All its messages have the same bytes. */
  constant: boolean;
  /** The most slots that one of its messages takes to leave. */
  slots: number;
  /** A port that is not periodic is offered messages at this mean gap. Under one BAG, that keeps the VL busy. */
  meanGapUs: number;
  /** Whether it leaves out the message of this cycle. */
  misses?: (cycle: number, us: number) => boolean;
  /** The fault of this port alone, and the one that stops all traffic. */
  fault?: Fault;
  stopFault?: Fault;
}

export interface PeriodicPort extends Port {
  kind: 'periodic';
  /** The period as it is configured, as rounded down to whole BAGs, and as the sender really keeps it. */
  periodMs: number;
  roundedMs: number;
  keptUs: number;
}

export const isPeriodic = (port: Port): port is PeriodicPort => port.kind === 'periodic';

/** A VL. */
export interface Link {
  id: number;
  unit: Unit;
  bagMs: number;
  lmax: number;
  buses: readonly [BusName, ...BusName[]];
  subVls: number;
  ports: Port[];
  /** These two are as configured, and `skewMaxUs` is the limit that then applies. */
  maxJitterMs: number | undefined;
  skewMaxMs: number | undefined;
  skewMaxUs: number;
  /** Whether frames leave only at whole BAGs, or as soon as one BAG has passed. */
  slotted: boolean;
  countsIpIds: boolean;
  /** The BAG that the sender really keeps. */
  sendingBagUs: number;
  /** The SN that follows another. */
  nextSn: (sn: number) => number;
  /** Each copy is held up by no more than this, on top of the fixed delay of its bus. */
  jitterUs: number;
  /** Each copy is held up either not at all or for as long as it may be. */
  jitterAtLimits: boolean;
  /** How far bus B runs behind bus A. */
  skewUs: number;
  /** Empty until `send` has run. */
  frames: Frame[];
  /** One for each tap. Empty until `carry` has run. */
  tracks: Track[];

  // Faults set the rest.
  beforeNumbering?: (frames: ShapedFrame[]) => ShapedFrame[];
  wrongCounter?: boolean;
  heldUp?: boolean;
  /** Another unit sends it, instead of its own or as well. */
  stranger?: 'instead' | 'as well';
  rateFault?: Fault;
  skewFault?: Fault;
}

export interface Reboot {
  atUs: number;
  pauseUs: number;
}

/** An end system. */
export interface Unit {
  id: number;
  /** The capture starts with its power. Otherwise it has long been running. */
  powerOn: boolean;
  /** How long its second is. */
  clock: number;
  vls: Link[];
  reboots: Reboot[];
  stopsAtUs?: number;
}

export interface Network {
  durationUs: number;
  units: Unit[];
  vls: Link[];
  direction: 'read' | 'write';
}

export interface Message {
  port: Port;
  size: number;
  /** How many frames it takes, and how many of those have left. */
  parts: number;
  sent: number;
  /** The `index` and `zeros` of its first frame, once frames are numbered. */
  number?: number;
  zeros?: number;
  /** Its bytes with their UDP header, once a copy has been encoded. */
  datagram?: Buffer;
  /** A receiver at some tap must deliver it. */
  delivered?: boolean;
}

/** A frame that has its slot, but no SN yet. */
export interface ShapedFrame {
  us: number;
  message: Message;
  part: number;
  offset: number;
}

export interface Frame extends ShapedFrame {
  /** Its place in `link.frames`. */
  index: number;
  sn: number;
  /** How often its sender has rebooted, and whether it is the first frame since a start. */
  life: number;
  restarts: boolean;
  /** How many frames so far, with this one, have had SN 0. */
  zeros: number;
  /** The id of the unit that it comes from. */
  sender: number;
}

export type Damage = 'payload' | 'checksum' | 'fcs' | 'link';

/** A frame as one bus carried it past one tap. */
export interface Copy {
  link: Link;
  tap: number;
  frame: Frame;
  /** The bus that it counts for, the one that its MAC address names, and the cable that it is on. */
  bus: BusName;
  macBus: BusName;
  cable: BusName;
  sn: number;
  us: number;
  lostBy?: Fault;
  damage?: Damage;
  /** The copy that it is a repeat of. */
  repeats?: Copy;
  /** The card that hears its cable, if any does, and whether that card missed it. */
  card?: Card;
  dropped?: boolean;
  /** It is in the capture. Only then do the next three mean anything. */
  seen: boolean;
  stampUs: number;
  afterStep: boolean;
  /** How coarse the clock may be, for all that the file has shown so far. */
  seemingTickUs: number;
  /** It fails a receiver's integrity check. */
  rejected?: boolean;
}

export interface HeardCopy extends Copy {
  card: Card;
}

/** A VL at one tap. Each of its buses has a copy of every frame, in the order of `link.frames`. */
export interface Track extends Record<BusName, Copy[]> {
  link: Link;
  tap: number;
  /** Copies that are no part of the sender's sequence: repeats, and the frames of other units. */
  extras: Copy[];
}

export interface Card {
  file: RecordedFile;
  tap: number;
  /** A, B or AB. */
  cables: string;
  drops: number;
}

export interface RecordedFile {
  /** It is a pcapng, and not a pcap. */
  modern: boolean;
  /** It says when its cards were listening. */
  states: boolean;
  fromUs: number;
  toUs: number;
  cards: Card[];
}

export type Layout = 'one card' | 'two cards' | 'two files' | 'one bus' | 'other bus' | 'two taps' | 'four cards';
export type Trouble = 'none' | 'drops' | 'step' | 'turns' | 'rotates' | 'mirror';

export interface Recorder {
  layout: Layout;
  files: RecordedFile[];
  cards: Card[];
  taps: number;
  trouble: Trouble;
  tickUs: number;
  withFcs: boolean;
  /** Each card is named for its bus, as in our own recordings. */
  named: boolean;
  /** What the user says with --bus. */
  declared: string | undefined;
  /** At `atUs` its clock goes back by `backUs`, of which the gap before that packet hides `hiddenUs`. */
  step?: { atUs: number; hiddenUs: number; backUs: number };
  /** The copies in the capture, in the order that they came. Empty until `record` has run. */
  packets: HeardCopy[];
}

/** A network as it was captured, with what the checker is told of it. */
export interface Recording {
  network: Network;
  recorder: Recorder;
  /** XML. */
  config: string | undefined;
  /** The configuration describes these VLs. */
  described: boolean;
}
