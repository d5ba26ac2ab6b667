import { NO_BYTES } from '../frame/datagram.js';

/** A record that the sieve has stepped over. Its number is 0 when there is none. */
class SteppedOver {
  number = 0;
  bytes = NO_BYTES;
  start = 0;
  captured = 0;
  length = 0;
  sec = 0;
  nsec = 0;
}

/** The frames of one interface that its reader has no use for. The reader fills it in as it meets them. See sieve.ts. */
export class Unwanted {
  /** By VL × 2 + bus. */
  readonly vls = new Uint8Array(0x20000);
  /** How many bytes follow the SN of a frame that has nothing to teach about the interface. */
  extra: number | undefined = undefined;
  /** For the sieve: the time of the interface's latest record, and on each bus the latest that was stepped over. */
  latestUs = -Infinity;
  readonly stepped = [new SteppedOver(), new SteppedOver()] as const;
}
