import type { Bus } from '../frame/addresses.js';
import { NO_BYTES } from '../frame/datagram.js';
import type { RawFrame } from '../frame/decode.js';
import { ETHERNET_LINK } from '../frame/link-types.js';
import { copyOf } from '../support/values.js';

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

/** A frame that a listener can keep. */
export function copyOfFrame({ bytes, start, captured, length, bus, damaged, timeUs }: LiveFrame): LiveFrame {
  const copy = new LiveFrame();
  copy.bytes = copyOf(bytes, start, captured);
  copy.captured = captured;
  copy.length = length;
  copy.bus = bus;
  copy.damaged = damaged;
  copy.timeUs = timeUs;
  return copy;
}
