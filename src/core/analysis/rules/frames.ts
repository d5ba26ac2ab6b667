import { CRC_ERROR, RECORDER_ERRORS, type Packet } from '../../capture/packet.js';
import { endSystemOf, formatIp, isMulticast, isUnicast, multicastIp } from '../../frame/addresses.js';
import { readU16, UNKNOWN, type Datagram } from '../../frame/datagram.js';
import { Flaw, FLAWS } from '../../frame/problems.js';
import { signalEnd, type Signal } from '../../signals/signal.js';
import { plural } from '../../support/words.js';
import type { Findings } from '../check/findings.js';
import type { KnownVl } from '../dissection/config-index.js';
import type { Dissector } from '../dissection/dissector.js';
import type { RuleCode } from './table.js';

// The rules that one frame, or one message, is enough to judge.

/** A receiver raises these on one bus's evidence. The check finds them in the sender's own sequence instead. */
const JUDGED_ELSEWHERE = Flaw.sequenceError | Flaw.brokenFragment;

export const formatEndSystem = (id: number): string => `10.${id >> 8}.${id & 255}`;

export function describeErrors(errors: number): string {
  const names = RECORDER_ERRORS.filter(({ bit }) => errors & bit).map(({ name }) => name);
  return `the recorder marked the frame: ${names.join(', ') || `error bits 0x${((errors & ~CRC_ERROR) >>> 0).toString(16)}`}`;
}

/** Damage on the wire can spoil any field, so it is the cause of whatever else is wrong with the frame. */
function damageIn(flaws: number): RuleCode | undefined {
  if (flaws & Flaw.linkError) return 'link-error';
  return flaws & Flaw.badFcs ? 'bad-fcs' : undefined;
}

function report(findings: Findings, dissector: Dissector, code: RuleCode, describe?: () => string): void {
  const cause = damageIn(dissector.flaws);
  findings
    .at(code, { bus: dissector.frame.bus, cause: cause === code ? undefined : cause }, describe)
    .add(dissector.timeUs, dissector.number);
}

export function checkFlaws(findings: Findings, dissector: Dissector, packet: Packet): void {
  const { frame, flow, tappedVl } = dissector;
  const flaws = dissector.flaws & ~JUDGED_ELSEWHERE;
  if (flaws === 0) return;
  const describe = (bit: number, meaning: string): string => {
    if (bit === Flaw.overLmax)
      return `a frame of ${frame.frameSize} bytes, where LMax is ${tappedVl?.known?.lmax ?? 0}`;
    if (bit === Flaw.overPortSize) return `a message is longer than the d_size of port ${flow?.ports[0]?.port ?? ''}`;
    return bit === Flaw.linkError ? describeErrors(packet.errors) : meaning;
  };
  for (const { bit, code, meaning } of FLAWS)
    if (flaws & bit) report(findings, dissector, code, () => describe(bit, meaning));
}

export function checkAddresses(findings: Findings, dissector: Dissector): void {
  const { bytes, macStart, src, dst, vl, flaws } = dissector.frame;
  if (
    macStart !== UNKNOWN &&
    readU16(bytes, macStart + 3) !== endSystemOf(src) &&
    isUnicast(src) &&
    !(flaws & Flaw.badSrcMac) &&
    !dissector.foreign
  )
    reportMacMismatch(findings, dissector);
  if (dst !== multicastIp(vl) && isMulticast(dst)) reportMulticastMismatch(findings, dissector);
}

function reportMacMismatch(findings: Findings, dissector: Dissector): void {
  const { bytes, macStart, src } = dissector.frame;
  report(findings, dissector, 'mac-ip-mismatch', () => {
    const named = `${bytes[macStart + 3] ?? 0}.${bytes[macStart + 4] ?? 0}`;
    return `the source MAC names ${named}, but the source IP address is ${formatIp(src)}`;
  });
}

function reportMulticastMismatch(findings: Findings, dissector: Dissector): void {
  const { dst, vl } = dissector.frame;
  const describe = (): string => `${formatIp(dst)} is not the VL's address, ${formatIp(multicastIp(vl))}`;
  report(findings, dissector, 'multicast-mismatch', describe);
}

export function reportWrongSource(findings: Findings, dissector: Dissector, { senders = [] }: KnownVl): void {
  const describe = (): string =>
    `${formatIp(dissector.frame.src)} sends on the VL, whose ports name end system ${senders.map(formatEndSystem).join(' or ')}`;
  report(findings, dissector, 'wrong-source', describe);
}

/** For a message that has just been delivered on a configured VL. */
export function checkMessage(findings: Findings, dissector: Dissector, message: Datagram, known: KnownVl): void {
  const { flow } = dissector;
  if (!flow || message.size >= flow.leastSize) return;
  if (flow.ports.length === 0 && !(message.echoType !== UNKNOWN && known.vl.icmp))
    reportUnknownPort(findings, dissector, message);
  for (const port of flow.ports) {
    if (message.size >= port.signalsEnd) continue;
    reportShortMessage(findings, dissector, message, port);
    return;
  }
}

function reportUnknownPort(findings: Findings, dissector: Dissector, { src, srcPort, dst, dstPort }: Datagram): void {
  const cause = dissector.foreign ? 'wrong-source' : damageIn(dissector.flaws);
  findings
    .at('unknown-port', { cause }, () => `no port matches ${formatIp(src)}:${srcPort} to ${formatIp(dst)}:${dstPort}`)
    .add(dissector.timeUs, dissector.number);
}

function reportShortMessage(
  findings: Findings,
  { timeUs, number, flaws }: Dissector,
  { size }: Datagram,
  { port, signals }: { port: string; signals: readonly Signal[] },
): void {
  const describe = (): string => {
    const signal = signals.find((one) => signalEnd(one) > size);
    return `a message has ${plural(size, 'byte')}, and signal ${signal?.name ?? ''} needs ${signal ? signalEnd(signal) : 0}`;
  };
  findings.at('short-message', { port, cause: damageIn(flaws) }, describe).add(timeUs, number);
}
