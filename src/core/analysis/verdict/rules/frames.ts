import { CRC_ERROR, RECORDER_ERRORS } from '../../../capture/packet.js';
import { ETHERTYPE_IP } from '../../../frame/decode.js';
import { Flaw, FLAWS } from '../../../frame/problems.js';
import type { Findings } from '../findings.js';
import type { Header, SeenFrame } from '../../pipeline/observer.js';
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

function damageIn(flaws: number): RuleCode | undefined {
  if (flaws & Flaw.linkError) return 'link-error';
  return flaws & Flaw.badFcs ? 'bad-fcs' : undefined;
}

function describeFlaw(bit: number, { header: { frame, flow, tappedVl }, packet }: SeenFrame): string | undefined {
  if (bit === Flaw.overLmax) return `a frame of ${frame.frameSize} bytes, where LMax is ${tappedVl?.known?.lmax ?? 0}`;
  if (bit === Flaw.notIp && frame.etherType !== ETHERTYPE_IP && frame.etherType >= 0)
    return `the frame has ${describeEtherType(frame.etherType)}, and not IPv4`;
  if (bit === Flaw.overPortSize) return `a message is longer than the d_size of port ${flow?.ports[0]?.port ?? ''}`;
  return bit === Flaw.linkError ? describeErrors(packet.errors) : undefined;
}

/** False if no frame with this header can break one of these rules. */
export function mayBreakRule(header: Header): boolean {
  const { frame, flow, flaws } = header;
  if (flaws !== 0 || FRAME_RULES.some(({ check }) => !check.onlyHeaders || check.test(header))) return true;
  // A message's size is known only once its fragments are joined.
  if (frame.isFragment) return !frame.moreFragments;
  if (!flow) return false;
  return (
    frame.size > (flow.portSize ?? Infinity) ||
    MESSAGE_RULES.some(({ check }) => !check.onlyHeaders || check.test(frame, flow))
  );
}

export function judgeFrame(findings: Findings, seen: SeenFrame): void {
  const { header, tapMessage: message, timeUs, packet } = seen;
  const { flow, frame, isForeign } = header;
  const flaws = seen.flaws & ~JUDGED_ELSEWHERE;
  const damage = damageIn(flaws);
  const report = (code: RuleCode, describe: () => string): void =>
    findings.add(
      code,
      { bus: frame.bus, alongside: damage === code ? undefined : damage },
      timeUs,
      packet.number,
      describe,
    );
  if (flaws !== 0)
    for (const { bit, code, meaning } of FLAWS) if (flaws & bit) report(code, () => describeFlaw(bit, seen) ?? meaning);
  for (const { code, check } of FRAME_RULES) if (check.test(header)) report(code, () => check.describe(header));
  if (!message || !flow) return;
  for (const { code, check } of MESSAGE_RULES) {
    if (!check.test(message, flow)) continue;
    // Ports name their sender, so a message from another unit matches none.
    const alongside = isForeign && flow.ports.length === 0 ? 'wrong-source' : damage;
    const place = { port: check.port?.(message, flow), alongside } as const;
    findings.add(code, place, timeUs, packet.number, () => check.describe(message, flow));
  }
}
