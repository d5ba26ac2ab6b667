import { UNKNOWN } from '../frame/datagram.js';
import { OpeningTraffic } from './ordering/opening-traffic.js';

/** How our recordings name buses A and B. */
export const BUS_INTERFACE_NAMES = ['afdx-A', 'afdx-B'] as const;

/** The name of an interface whose packets were made up from a recorder's list of messages ends in this. */
export const MESSAGES_ONLY_MARK = ' (messages only)';

/** One recording carries another on, unless it starts over this long after that one's end. */
export const PAUSE_US = 1000;

/** One run of a recorder: a pcap file, or a section of a pcapng file. Its interfaces share a clock. */
export class Recording {
  /** The file's name, its place among the files that are read together, and how many those are. */
  fileName = '';
  fileIndex = 0;
  fileCount = 1;
  readonly interfaces: CaptureInterface[] = [];
  /** Every packet has been parsed. */
  closed = false;
  /** Its format can state when capturing began and ended. */
  canStateTimes = false;
  /** The start that it will state at its end, in Unix microseconds, if that has been read ahead. */
  startUs: number | undefined = undefined;
  /** What its times are moved by from the start, for the clock's steps in earlier files. */
  shiftUs = 0;
  /** The file that it is known to carry on, whatever their times say. */
  previousFile = UNKNOWN;
  /** When its file ended, the next one by name had yet to start. */
  hasFileToCome = false;
  /** Written by Wireshark's dumpcap, whose habits are described in analysis/pipeline/interfaces.ts. */
  byDumpcap = false;
  /** How much sooner than the others one of its interfaces may end in the file, or later start, while it was recording. */
  raggedUs = 0;
  /** Its interfaces are not declared at its start, but found as their packets come. */
  findsInterfaces = false;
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
  /** What its file says to add to them. */
  offsetSec = 0;
  /** When the file says that capturing began and ended, in Unix microseconds. */
  statedStartUs: number | undefined = undefined;
  statedEndUs: number | undefined = undefined;
  /** Packets that the recorder says it lost: by its running total, and by the counts that packets carry. */
  totalDrops = 0;
  packetDrops = 0;
  /** How many of the latter have been put on packets. */
  placedDrops = 0;
  /** The packets parsed so far. */
  packets = 0;
  /** The interfaces of all the files that are open together, this one too. */
  peers: readonly CaptureInterface[] = [this];
  readonly opening = new OpeningTraffic();
  /** It carries other interfaces' frames in tunnels, and is no tap itself. */
  carriesTunnels = false;
  /** Its packets stand for messages, of which the recorder kept no bus, no headers and maybe not all. */
  messagesOnly = false;
  /** For one that is found in a Linux cooked capture: the interface that the file declares, whose stated times and drops cover it. */
  parent: CaptureInterface | undefined = undefined;
  /** Its place among the interfaces of its recording that are read. One with a parent shares that one's. */
  index: number;
  /** Its place among those of the whole capture, or UNKNOWN if it is not read. */
  id = UNKNOWN;

  /** `number` is what its file calls it: its place there, or a recorder's channel or port. */
  constructor(
    readonly recording: Recording,
    readonly linkType: number,
    readonly number: number,
  ) {
    this.index = number;
  }

  get drops(): number {
    return Math.max(this.totalDrops, this.packetDrops);
  }

  /** The same in each of some rotated files. Interfaces that are found as their packets come have no fixed order. */
  get identity(): string {
    return this.recording.findsInterfaces ? `${this.number} ${this.name ?? ''}` : String(this.index);
  }

  /** Whether the capture has no other interface. */
  get isAlone(): boolean {
    return this.peers.length <= 1 && this.recording.fileCount === 1;
  }

  /** How a report names it. */
  get label(): string {
    const { interfaces, fileName, fileCount } = this.recording;
    const unique = this.name !== undefined && interfaces.filter(({ name }) => name === this.name).length === 1;
    const name = unique ? (this.name ?? '') : `interface ${this.number}`;
    if (fileCount === 1) return name;
    return interfaces.length === 1 ? fileName : `${name} of ${fileName}`;
  }
}
