import type { Bus } from '../../frame/addresses.js';
import type { Flow } from '../pipeline/flows.js';

/** A fragment's place in its message. */
export interface FragmentPlace {
  src: number;
  dst: number;
  id: number;
  offset: number;
  size: number;
  more: boolean;
}

/** One frame as one bus carried it. Once it is paired, the copy that came first stands for the frame. */
export class Copy {
  /** The same frame on the other bus. */
  twin: Copy | undefined = undefined;
  flow: Flow | undefined = undefined;
  fragment: FragmentPlace | undefined = undefined;
  flaws = 0;
  /** Its SN and bytes do not tell it from the frame before, as when every SN is 0 or the capture cut it off. */
  ambiguous = false;

  constructor(
    readonly bus: Bus,
    readonly sn: number,
    readonly previousSn: number,
    /** It fails the integrity check: its SN does not follow the one before on its bus. */
    readonly suspect: boolean,
    readonly digest: number,
    readonly timeUs: number,
    /** How many times the capture's clock had stepped back before it. Times of different epochs cannot be compared. */
    readonly epoch: number,
    readonly number: number,
  ) {}

  on(bus: Bus): Copy | undefined {
    return this.bus === bus ? this : this.twin;
  }
}
