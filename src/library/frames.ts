import { FrameEnds } from '../core/capture/links/frame-ends.js';
import {
  BUS_NAMES,
  type BusName,
  DEFAULT_MAC_PREFIX,
  multicastIp,
  parseMacPrefix,
  requireIp,
} from '../core/frame/addresses.js';
import { UNKNOWN } from '../core/frame/datagram.js';
import { Frame } from '../core/frame/decode.js';
import { FrameEncoder } from '../core/frame/encode.js';
import { ETHERNET_LINK } from '../core/frame/link-types.js';
import { MAX_FRAME, messageCapacity } from '../core/frame/sizes.js';
import { Entry } from '../core/listing/entry.js';
import { type FrameRecord, toRecord } from '../core/listing/plain.js';
import { AfdxError, usageError } from '../core/support/errors.js';
import { copyOf } from '../core/support/values.js';
import { argument, bytes, flag, oneOf, optionsOf, parsed, u16, wholeNumber } from './arguments.js';

/** One UDP message in one frame. */
export interface FrameFields {
  vl: number;
  bus: BusName;
  /** The sequence number: 0 after a reset, and then 1 to 255. */
  sn: number;
  /** The source address. Its middle two bytes go into the source MAC too. */
  src: string;
  srcPort: number;
  /** By default, the VL's multicast address. */
  dst?: string;
  dstPort: number;
  /** Up to 1471 bytes. */
  data: Uint8Array;
  /** The first four bytes of the destination MAC: 03:00:00:00 by default. */
  macPrefix?: string;
}

interface DecodeFrameOptions {
  /** Whether the frame ends in an FCS. By default, that is worked out from its bytes. */
  fcs?: boolean;
  /** The first four bytes of destination MACs: 03:00:00:00 by default. */
  macPrefix?: string;
}

const macPrefix = parsed(parseMacPrefix);
const FIELDS = {
  vl: u16,
  bus: oneOf(BUS_NAMES),
  sn: wholeNumber(0, 255),
  src: parsed(requireIp),
  srcPort: u16,
  dst: parsed(requireIp),
  dstPort: u16,
  data: bytes,
  macPrefix,
} satisfies Record<keyof FrameFields, unknown>;

/**
 * Builds an Ethernet frame, padded and with its sequence number. It has no FCS, which a network card adds.
 *
 * @param fields Its addresses and its payload.
 * @throws AfdxError `too-long` for a payload that would need fragments.
 * @example
 * const frame = encodeFrame({ vl: 100, bus: 'A', sn: 1, src: '10.1.1.1', srcPort: 1, dstPort: 2, data: Uint8Array.of(7) });
 */
export function encodeFrame(fields: FrameFields): Uint8Array {
  const given = optionsOf('encodeFrame', FIELDS, fields);
  const required = <Name extends keyof typeof given>(name: Name): NonNullable<(typeof given)[Name]> => {
    const value = given[name];
    if (value === undefined)
      throw usageError(`encodeFrame: ${name} is missing`, 'give vl, bus, sn, src, srcPort, dstPort and data');
    return value;
  };
  const [vl, data, most] = [required('vl'), required('data'), messageCapacity(MAX_FRAME, 1)];
  if (data.length > most)
    throw new AfdxError(
      'too-long',
      `the message has ${data.length} bytes, and one frame takes at most ${most}`,
      'send it through a board, which makes fragments',
    );
  const to = {
    src: required('src'),
    dst: given.dst ?? multicastIp(vl),
    srcPort: required('srcPort'),
    dstPort: required('dstPort'),
    echoType: UNKNOWN,
  };
  const encoder = new FrameEncoder(given.macPrefix ?? DEFAULT_MAC_PREFIX);
  const length = encoder.encode(vl, MAX_FRAME, to, data, 0, 0, required('sn'));
  encoder.setBus(required('bus') === 'A' ? 0 : 1);
  return copyOf(encoder.bytes, 0, length);
}

/**
 * Reads an Ethernet frame. Any bytes give a record: one that is malformed has `problems`, and one that is not addressed
 * to a VL has `afdx: false`.
 *
 * @param frame The bytes from the destination MAC on.
 * @param options Whether it has an FCS.
 * @example
 * const { vl, sn, data, problems } = decodeFrame(frame);
 */
export function decodeFrame(frame: Uint8Array, options?: DecodeFrameOptions): FrameRecord {
  const own = argument('decodeFrame', 'frame', bytes, frame);
  const { fcs, macPrefix: prefix = DEFAULT_MAC_PREFIX } = optionsOf('decodeFrame', { fcs: flag, macPrefix }, options);
  const { length } = own;
  const raw = { bytes: own, start: 0, captured: length, length, linkType: ETHERNET_LINK, bus: UNKNOWN, damaged: false };
  const decoded = new Frame(prefix);
  decoded.decode(raw, new FrameEnds(undefined, { macPrefix: prefix, fcs }).trim(raw));
  const entry = Object.assign(new Entry(), { datagram: decoded, frame: decoded, flaws: decoded.flaws, length });
  return { ...toRecord(entry), length };
}
