import { UNKNOWN } from '../frame/datagram.js';
import { OpeningTraffic } from './ordering/opening-traffic.js';
import type { Unwanted } from './unwanted.js';

/** How our recordings name buses A and B. */
export const BUS_INTERFACE_NAMES = ['afdx-A', 'afdx-B'] as const;

/** The name of an interface whose packets were made up from a recorder's list of messages ends in this. */
export const MESSAGES_ONLY_MARK = ' (messages only)';

/** One run of a recorder: a pcap file, or a section of a pcapng file. Its interfaces share a clock. */
export class Recording {
  /** The file's name, and its place among the files that are read together. */
  fileName = '';
  fileIndex = 0;
  /** It starts a file that is read alone, and is no pipe. Only then may frames be stepped over. */
  isFirstOfOneFile = false;
  /** Every packet has been parsed. */
  closed = false;
  /** Written by Wireshark's dumpcap, whose habits are described in analysis/dissection/sources.ts. */
  byDumpcap = false;
  /** How much sooner than the others one of its interfaces may end in the file, or later start, while it was recording. */
  raggedUs = 0;
  /** Its interfaces are not declared at its start, but found as their packets come. */
  findsInterfaces = false;
  /** It has packets from before, and from after, the time that --from and --to choose. */
  precedesWindow = false;
  outlastsWindow = false;
}

/** A network card or recorder channel, with what its file says about it. */
export class CaptureInterface {
  name: string | undefined = undefined;
  /** Whether the file says that frames end in an FCS, if it says. */
  declaresFcs: boolean | undefined = undefined;
  /** The bus, for the interfaces of our own recordings; else UNKNOWN. */
  bus = UNKNOWN;
  /** The smallest step that its timestamps can show. */
  tickUs = 0;
  /** When the file says that capturing began and ended, in Unix microseconds. */
  statedStartUs: number | undefined = undefined;
  statedEndUs: number | undefined = undefined;
  /** Packets that the recorder says it lost: by its running total, and by the counts that packets carry. */
  totalDrops = 0;
  packetDrops = 0;
  /** How many of the latter have been put on packets, and how many of those lay outside the time that was asked for. */
  placedDrops = 0;
  dropsOutside = 0;
  /** The packets parsed so far. */
  packets = 0;
  /** What is added to its times to make up for the steps back of its clock so far. */
  shiftUs = 0;
  /** Every interface of the files that are read together, this one too. */
  peers: CaptureInterface[] = [this];
  readonly opening = new OpeningTraffic();
  /** Set by a reader that wants only some VLs. */
  unwanted: Unwanted | undefined = undefined;

  /** It carries other interfaces' frames in tunnels, and is no tap itself. */
  carriesTunnels = false;
  /** Its packets stand for messages, of which the recorder kept no bus, no headers and maybe not all. */
  messagesOnly = false;
  /** For a card of a Linux cooked capture: the interface that the file declares, whose stated times and drops cover it. */
  parent: CaptureInterface | undefined = undefined;
  /** Its place among the interfaces of its recording that are read. Cooked cards share their parent's. */
  index: number;

  /** `number` is what its file calls it: its place there, or a recorder's channel or port. */
  constructor(
    readonly recording: Recording,
    readonly linkType: number,
    readonly number: number,
  ) {
    this.index = number;
  }

  get drops(): number {
    return Math.max(this.totalDrops, this.packetDrops - this.dropsOutside);
  }

  /** The same in each file of a rotating capture. Interfaces that are found as their packets come have no fixed order. */
  get identity(): string {
    return this.recording.findsInterfaces ? `${this.number} ${this.name ?? ''}` : String(this.index);
  }

  /** How many other interfaces its recording has. */
  get siblings(): number {
    return this.peers.filter((peer) => peer.recording === this.recording).length - 1;
  }

  /** How a report names it. */
  get label(): string {
    const { recording, peers } = this;
    const own = peers.filter((peer) => peer.recording === recording);
    const unique = this.name !== undefined && own.filter((peer) => peer.name === this.name).length === 1;
    const name = unique ? (this.name ?? '') : `interface ${this.number}`;
    if (peers.every((peer) => peer.recording.fileIndex === recording.fileIndex)) return name;
    return own.length === 1 ? recording.fileName : `${name} of ${recording.fileName}`;
  }
}
