import type { Bus } from '../frame/addresses.js';
import { NO_BYTES } from '../frame/datagram.js';
import type { RawFrame } from '../frame/decode.js';
import { ETHERNET_LINK } from '../frame/link-types.js';

/** A frame on a bus, without its FCS. Sources refill one of these, so a listener must copy what it keeps. */
export class LiveFrame implements RawFrame {
  readonly linkType = ETHERNET_LINK;
  bytes = NO_BYTES;
  start = 0;
  captured = 0;
  length = 0;
  bus: Bus = 0;
  damaged = false;
  /** Unix microseconds, as measured. */
  timeUs = NaN;
}
