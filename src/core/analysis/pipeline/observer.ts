// All that a rule, a measure or a listing knows of the pipeline.
import type { CaptureNote } from '../../capture/notes.js';
import type { Packet } from '../../capture/packet.js';
import type { Datagram } from '../../frame/datagram.js';
import type { Frame } from '../../frame/decode.js';
import type { HeaderFacts } from '../sequence/frame-log.js';
import type { CaptureClock } from './clock.js';
import type { ConfigIndex } from './config-index.js';
import type { Interfaces } from './interfaces.js';
import type { Scope } from './scope.js';
import type { TappedVl, VlObserver } from './tapped-vl.js';

/** What a frame's headers decide. It is worked out once, for all the frames that have the same. */
export interface Header extends HeaderFacts {
  /** A view of the latest such frame. Its bytes, IP id and SN are valid only in `Observer.frame`. */
  readonly frame: Frame;
  readonly hasFcs: boolean;
  /** Undefined when the packet is not AFDX. */
  readonly tappedVl: TappedVl | undefined;
  /** It comes from an end system that no port of its VL names. */
  readonly isForeign: boolean;
  /** A board with this configuration would drop it before its integrity check. */
  readonly isFiltered: boolean;
}

/** One packet, as the pipeline has understood it. It is refilled for the next, and so is all that it refers to. */
export interface SeenFrame {
  readonly header: Header;
  readonly packet: Packet;
  /** In the time of `CaptureClock`. */
  readonly timeUs: number;
  /** It is within --vl, --port, --from and --to. Observers are shown the others too, since conclusions are from the whole capture. */
  readonly isReported: boolean;
  /** The header's flaws, and those that the receiver found. */
  readonly flaws: number;
  /** The message that it completes at its tap, whatever flaws that has. */
  readonly tapMessage: Datagram | undefined;
  /** The message that a board with this configuration would deliver, once for all taps, and its flaws. See `needsDelivery`. */
  readonly delivered: Datagram | undefined;
  readonly deliveredFlaws: number;
}

/** Each member is optional. What no observer asks for is not worked out, and no result depends on who else is observing. */
export interface Observer {
  /** Each packet in time order, while its bytes are at hand. True ends the reading. */
  frame?(seen: SeenFrame): unknown;
  /** Whether `frame` has any use for frames with this header. It is asked once for them all, so it must not look at their bytes. */
  wants?(header: Header): boolean;
  /** Asks for `SeenFrame.delivered`. */
  readonly needsDelivery?: boolean;
  /** Called when a VL first comes at a tap. Its sequence is then audited. */
  followVl?(tappedVl: TappedVl): VlObserver;
}

/** Within --vl, --from and --to. */
export interface Counts {
  /** All packets, those of them that are not AFDX, and besides those, the ones that --dedupe left out. */
  packets: number;
  others: number;
  deduped: number;
  /** The time of the last packet of any VL; -Infinity if there has been none. */
  lastUs: number;
}

/** What is known of the capture as a whole, so far. */
export interface CaptureContext {
  readonly configIndex: ConfigIndex | undefined;
  /** The buses that the user says were tapped throughout, as a mask. */
  readonly declaredBuses: number | undefined;
  readonly scope: Scope;
  readonly clock: CaptureClock;
  readonly interfaces: Interfaces;
  /** In the order of their first frames. */
  readonly tappedVls: readonly TappedVl[];
  readonly counts: Readonly<Counts>;
  /** What the files and their frames have shown of how they were captured. */
  readonly notes: readonly CaptureNote[];
}
