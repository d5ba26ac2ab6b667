import { CRC_ERROR, type Packet, RECORDER_ERRORS } from '../../../capture/packet.js';
import type { Datagram } from '../../../frame/datagram.js';
import { ETHERTYPE_IP } from '../../../frame/decode.js';
import { Flaw, FLAWS } from '../../../frame/problems.js';
import type { Findings } from '../findings.js';
import type { Dissector } from '../../pipeline/dissector.js';
import type { Flow } from '../../pipeline/flows.js';
import { describeEtherType } from '../../pipeline/wrappers.js';
import { RULE_CODES, type RuleCode, RULES } from './table.js';

// Applies the rules that one frame, or one message, is enough to judge: the flaws, and the checks in the table of
// rules.

/** A receiver raises these on one bus's evidence. The check finds them in the sender's own sequence instead. */
const JUDGED_ELSEWHERE = Flaw.sequenceError | Flaw.brokenFragment;

const FRAME_RULES = RULE_CODES.flatMap((code) => {
  const { check } = RULES[code];
  return check.on === 'frame' ? [{ code, check }] : [];
});

const MESSAGE_RULES = RULE_CODES.flatMap((code) => {
  const { check } = RULES[code];
  return check.on === 'message' ? [{ code, check }] : [];
});

function describeErrors(errors: number): string {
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
    if (bit === Flaw.notIp && frame.etherType !== ETHERTYPE_IP && frame.etherType >= 0)
      return `the frame has ${describeEtherType(frame.etherType)}, and not IPv4`;
    if (bit === Flaw.overPortSize) return `a message is longer than the d_size of port ${flow?.ports[0]?.port ?? ''}`;
    return bit === Flaw.linkError ? describeErrors(packet.errors) : meaning;
  };
  for (const { bit, code, meaning } of FLAWS)
    if (flaws & bit) report(findings, dissector, code, () => describe(bit, meaning));
}

// These two run for every frame. V8 inlines a chain of functions that it cannot inline from a loop over them.
export const breaksFrameRule = FRAME_RULES.map(({ check }) => check.test).reduce(
  (earlier, test) => (dissector) => earlier(dissector) || test(dissector),
);

export const breaksMessageRule = MESSAGE_RULES.map(({ check }) => check.test).reduce(
  (earlier, test) => (message, flow) => earlier(message, flow) || test(message, flow),
);

/** For a frame that breaks some rule. */
export function reportFrame(findings: Findings, dissector: Dissector): void {
  for (const { code, check } of FRAME_RULES)
    if (check.test(dissector)) report(findings, dissector, code, () => check.describe(dissector));
}

/** For a message that the dissector's frame has just completed, and that breaks some rule. */
export function reportMessage(findings: Findings, dissector: Dissector, message: Datagram, flow: Flow): void {
  // Ports name their sender, so a message from another unit matches none.
  const cause = dissector.foreign && flow.ports.length === 0 ? 'wrong-source' : damageIn(dissector.flaws);
  for (const { code, check } of MESSAGE_RULES) {
    if (!check.test(message, flow)) continue;
    findings
      .at(code, { port: check.port?.(message, flow), cause }, () => check.describe(message, flow))
      .add(dissector.timeUs, dissector.number);
  }
}
