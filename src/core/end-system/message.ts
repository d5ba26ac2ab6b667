import { type Datagram, NO_BYTES, UNKNOWN } from '../frame/datagram.js';
import { copyOf } from '../support/values.js';

/** A message as a port holds it. It owns its bytes. */
export class Message implements Datagram {
  handle = 0;
  /** Unix microseconds; NaN when the board does not say. */
  timeUs = NaN;
  vl = UNKNOWN;
  bus = UNKNOWN;
  sn = UNKNOWN;
  protocol = UNKNOWN;
  src = 0;
  dst = 0;
  srcPort = UNKNOWN;
  dstPort = UNKNOWN;
  echoType = UNKNOWN;
  bytes = NO_BYTES;
  dataStart = 0;
  dataSize = 0;
  size = 0;
  flaws = 0;
  /** Sampling reads only: not read since it arrived, and its age when read. */
  fresh: boolean | undefined = undefined;
  ageMs: number | undefined = undefined;
  /** Messages of this port lost to overflow since a reader was last told. */
  lost = 0;
  /** Within the inbox: the arrival order, how many readers hold it, and whether one has acknowledged it. */
  order = 0;
  holders = 0;
  acknowledged = false;

  static of(datagram: Datagram, handle: number, timeUs: number): Message {
    const message = new Message();
    message.handle = handle;
    message.timeUs = timeUs;
    message.vl = datagram.vl;
    message.bus = datagram.bus;
    message.sn = datagram.sn;
    message.protocol = datagram.protocol;
    message.src = datagram.src;
    message.dst = datagram.dst;
    message.srcPort = datagram.srcPort;
    message.dstPort = datagram.dstPort;
    message.echoType = datagram.echoType;
    message.flaws = datagram.flaws;
    message.bytes = copyOf(datagram.bytes, datagram.dataStart, datagram.dataSize);
    message.size = message.dataSize = datagram.dataSize;
    return message;
  }
}
