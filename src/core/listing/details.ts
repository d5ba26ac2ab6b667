import { type Ede, readEde } from '../analysis/ede.js';
import { describePacket } from '../daqbios/packet.js';
import { dataOf, UNKNOWN } from '../frame/datagram.js';
import { Flaw, flawCodes } from '../frame/problems.js';
import { ECHO_REQUEST, PROTOCOL_ICMP, PROTOCOL_UDP } from '../frame/sizes.js';
import { isOutOfRange, isUsable, readSignal } from '../signals/codec.js';
import type { SignalValue } from '../signals/field.js';
import { labelOf } from '../signals/labels.js';
import type { Signal, SignalStatus } from '../signals/signal.js';
import { asBuffer } from '../support/values.js';
import type { Entry } from './entry.js';

/** The fields that only some records have, as JSON names them. */
export interface Details {
  afdx?: false;
  protocol?: string;
  daqbios?: string;
  fragment?: { id: number; offset: number; more: boolean };
  icmp?: { type: 'request' | 'reply'; id: number; sequence: number };
  fresh?: boolean;
  ageMs?: number;
  refresh?: number;
  lost?: number;
  signals?: Record<string, SignalValue>;
  signalStatus?: Record<string, SignalStatus>;
  signalLabels?: Record<string, string>;
  outOfRange?: string[];
  changed?: number[];
  ede?: Ede;
  problems?: string[];
}

const IP_PROTOCOLS = new Map([
  [PROTOCOL_UDP, 'udp'],
  [PROTOCOL_ICMP, 'icmp'],
  [6, 'tcp'],
]);
const ETHER_TYPES = new Map([
  [0x0806, 'arp'],
  [0x86dd, 'ipv6'],
  [0x88cc, 'lldp'],
  [UNKNOWN, 'unknown'],
]);

/** Whether `detailsOf` would find anything, decided without building it. */
export function hasDetails({ datagram, flaws, frame, message, refresh, port, changed }: Entry): boolean {
  if (
    flaws !== 0 ||
    datagram.echoType !== UNKNOWN ||
    refresh !== undefined ||
    changed !== undefined ||
    (port !== undefined && port.signals.length > 0)
  )
    return true;
  if (frame) return !frame.afdx || frame.isFragment;
  return message !== undefined && (message.ageMs !== undefined || message.lost > 0);
}

function addSignals(details: Details, signals: readonly Signal[], payload: Uint8Array): void {
  const values: Record<string, SignalValue> = (details.signals = {});
  const statuses: Record<string, SignalStatus> = (details.signalStatus = {});
  const labels: Record<string, string> = {};
  const outOfRange: string[] = [];
  for (const signal of signals) {
    const reading = readSignal(signal, payload);
    const { value, status } = reading;
    if (status !== undefined) setOwn(statuses, signal.name, status);
    if (value === undefined) continue;
    setOwn(values, signal.name, value);
    const label = labelOf(signal, value);
    if (label !== undefined) setOwn((details.signalLabels = labels), signal.name, label);
    if (isOutOfRange(signal, value) && isUsable(reading)) outOfRange.push(signal.name);
  }
  if (outOfRange.length > 0) details.outOfRange = outOfRange;
}

/** Assigning to `__proto__` would set no entry. */
function setOwn<T>(record: Record<string, T>, name: string, value: T): void {
  if (name === '__proto__')
    Object.defineProperty(record, name, { value, enumerable: true, writable: true, configurable: true });
  else record[name] = value;
}

export function detailsOf(
  { datagram, flaws, frame, message, refresh, port, changed }: Entry,
  withEde: boolean,
): Details {
  const details: Details = {};
  const whole = !frame?.isFragment;
  if (frame && !frame.afdx) {
    const { protocol, etherType } = frame;
    details.afdx = false;
    details.protocol =
      protocol === UNKNOWN
        ? (ETHER_TYPES.get(etherType) ?? `ethertype-0x${etherType.toString(16)}`)
        : (IP_PROTOCOLS.get(protocol) ?? `ip-${protocol}`);
    if (protocol === PROTOCOL_UDP && frame.fragmentOffset === 0)
      details.daqbios = describePacket(asBuffer(dataOf(frame)));
  }
  if (frame?.isFragment) details.fragment = { id: frame.ipId, offset: frame.fragmentOffset, more: frame.moreFragments };
  if (datagram.echoType !== UNKNOWN)
    details.icmp = {
      type: datagram.echoType === ECHO_REQUEST ? 'request' : 'reply',
      id: datagram.srcPort,
      sequence: datagram.dstPort,
    };
  details.fresh = message?.fresh;
  details.ageMs = message?.ageMs;
  details.refresh = refresh;
  if (message?.lost) details.lost = message.lost;
  if (whole && port && port.signals.length > 0) addSignals(details, port.signals, dataOf(datagram));
  details.changed = changed;
  if (withEde && whole && !details.protocol && !details.icmp && !(flaws & Flaw.snapped))
    details.ede = readEde(dataOf(datagram));
  if (flaws !== 0) details.problems = flawCodes(flaws);
  return details;
}

/** A signal's entry, even when it is named like a property of every object. */
export const own = <T>(values: Record<string, T> | undefined, name: string): T | undefined =>
  values && Object.hasOwn(values, name) ? values[name] : undefined;
