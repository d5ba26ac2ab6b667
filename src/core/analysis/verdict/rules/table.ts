import { type FlawCode, FLAWS } from '../../../frame/problems.js';
import { keysOf } from '../../../support/values.js';
import { MAC_IP_MISMATCH, MULTICAST_MISMATCH, WRONG_SOURCE } from './addresses.js';
import { type Check, judgedIn } from './check.js';
import { COPIES } from './copies.js';
import { SHORT_MESSAGE, UNKNOWN_PORT } from './messages.js';
import { BAG } from './timing/bag.js';

export type Severity = 'error' | 'warning';

export interface Rule {
  severity: Severity;
  /** Whether a finding says something of the equipment, or of how it was captured. */
  about: 'equipment' | 'capture';
  /** Without a configuration, the verdict lists it as not judged. */
  needsConfig: boolean;
  meaning: string;
  /** The user's next step. */
  remedy: string;
  /** Each of its messages gives the next step already, so the report prints no hint. */
  remedyInMessage?: true;
  check: Check;
  /** The report gives one line to findings that happen at once, whatever their VLs. By default, each VL has a line. */
  groupedByTime?: true;
  /** Its findings are about a bus, so A and B never share a line. */
  groupedByBus?: true;
}

// An entry begins by spreading one of these kinds. A fault fails the verdict, and an oddity is a warning.
type Kind = Pick<Rule, 'severity' | 'about' | 'needsConfig'>;
const FAULT: Kind = { severity: 'error', about: 'equipment', needsConfig: false };
const ODDITY: Kind = { ...FAULT, severity: 'warning' };
const CONFIGURED_FAULT: Kind = { ...FAULT, needsConfig: true };
const CONFIGURED_ODDITY: Kind = { ...ODDITY, needsConfig: true };
const CAPTURE: Kind = { severity: 'warning', about: 'capture', needsConfig: false };

/** Rules for the flaws of single frames. Their meanings are kept with the flaws, since listings show them too. */
function flawRules(rules: Record<FlawCode, [Kind, string]>): Record<FlawCode, Rule> {
  const entries = FLAWS.map(({ code, meaning }) => [
    code,
    { ...rules[code][0], meaning, remedy: rules[code][1], check: judgedIn('frame/problems.ts') },
  ]);
  return Object.fromEntries(entries) as Record<FlawCode, Rule>;
}

const INSPECT = 'see the frames with "afdx pcap decode --errors", and correct the sender';
const WIRING = 'check the cable, the connectors and the tap of that bus';

/**
 * Everything that `pcap check` can find, by its stable code. The report, `--allow`, the JUnit cases and the docs are
 * all made from this. See "Adding to it" in docs/architecture.md.
 */
const TABLE = {
  ...flawRules({
    'bad-fcs': [FAULT, `${WIRING}; if no frame has a right one, its last four bytes may be a tap's: give --trailer 4`],
    runt: [FAULT, 'make the sender pad its frames before the SN'],
    oversize: [FAULT, 'make the sender fragment its messages'],
    'bad-src-mac': [FAULT, "correct the sender's MAC address"],
    'bus-mismatch': [FAULT, "swap that unit's A and B cables, or correct its MAC addresses"],
    'not-ip': [FAULT, INSPECT],
    'bad-ip-header': [FAULT, INSPECT],
    'bad-length': [FAULT, INSPECT],
    'bad-protocol': [FAULT, INSPECT],
    'bad-ip-address': [FAULT, "correct the sender's addresses"],
    'bad-ip-checksum': [FAULT, INSPECT],
    'bad-udp-checksum': [FAULT, INSPECT],
    'bad-icmp-checksum': [FAULT, INSPECT],
    'no-sn': [FAULT, 'make the sender end each frame with its SN'],
    snapped: [CAPTURE, 'capture whole frames, as with "tcpdump -s 0"'],
    'no-vl': [CAPTURE, 'capture on each card by name, not on "any"'],
    'sequence-error': [FAULT, 'see the SNs with "afdx pcap decode --vl", and look for a second sender on the VL'],
    'broken-fragment': [FAULT, 'see the fragments with "afdx pcap decode --vl", and correct the sender'],
    'over-lmax': [CONFIGURED_FAULT, "correct the sender or the VL's LMax; a switch drops such frames"],
    'wrong-bus': [CONFIGURED_FAULT, "correct the sender or the VL's network_select"],
    'over-port-size': [CONFIGURED_ODDITY, "correct the sender or the port's d_size"],
    'link-error': [FAULT, WIRING],
    'unexpected-fragments': [CONFIGURED_ODDITY, 'correct the sender, or set frag_en="yes" if the VL may fragment'],
  }),
  'no-afdx': {
    ...CAPTURE,
    severity: 'error',
    meaning: 'the capture holds no AFDX frame',
    remedy: 'check that the right card was captured, and that the equipment was on',
    check: judgedIn('analysis/verdict/checker.ts'),
  },
  'bus-outage': {
    ...FAULT,
    meaning: 'a VL on both buses lacks two or more frames in a row on one',
    remedy:
      "check that bus's cables and switch; give --allow if the test meant it, or --bus if only one bus was tapped",
    check: judgedIn('analysis/verdict/rules/buses.ts'),
    groupedByTime: true,
    groupedByBus: true,
  },
  'bus-lossy': {
    ...FAULT,
    meaning: "at least 3, and over 1%, of a VL's frames are missing on a bus",
    remedy: `${WIRING}, and the drop counters of its switch`,
    check: judgedIn('analysis/verdict/rules/buses.ts'),
    groupedByTime: true,
    groupedByBus: true,
  },
  'frame-lost': {
    ...FAULT,
    meaning: 'an SN came on none of the buses of its VL',
    remedy: 'look at the sender and at the drop counters of the switches',
    check: judgedIn('analysis/verdict/rules/buses.ts'),
    groupedByTime: true,
  },
  'frame-missing': {
    ...ODDITY,
    meaning: 'a frame is missing on one bus only',
    remedy: `if it happens again, ${WIRING}`,
    check: judgedIn('analysis/verdict/rules/buses.ts'),
    groupedByBus: true,
  },
  'copies-differ': {
    ...FAULT,
    meaning: 'the A and B copies of a frame differ',
    remedy: 'correct the sender; if the buses are independent channels, give a configuration that says so',
    check: COPIES,
  },
  'duplicate-frame': {
    ...FAULT,
    meaning: 'the same frame comes twice within 100 µs on one interface',
    remedy: 'if the capture is from a mirror port, give --dedupe; otherwise the sender or a switch repeats frames',
    check: judgedIn('analysis/verdict/rules/sequence.ts'),
  },
  'bad-reset': {
    ...FAULT,
    meaning: 'with no pause in the traffic, SN 0 follows 255 or comes for the third time',
    remedy: 'make the sender count from 1 to 255 and then from 1 again, with 0 only after a reset',
    check: judgedIn('analysis/verdict/rules/sequence.ts'),
  },
  'config-mismatch': {
    ...CONFIGURED_FAULT,
    meaning: 'the capture holds no VL of the configuration',
    remedy: 'check that the configuration and the capture are from the same bench',
    check: judgedIn('analysis/verdict/rules/coverage.ts'),
  },
  'wrong-source': {
    ...CONFIGURED_FAULT,
    meaning: "a VL's frames come from an end system other than the one that its ports name",
    remedy: "find the unit that has this address, or correct the ports' source",
    check: WRONG_SOURCE,
  },
  'short-message': {
    ...CONFIGURED_FAULT,
    meaning: "a message ends before one of its port's signals does",
    remedy: "correct the sender or the signal's offset",
    check: SHORT_MESSAGE,
  },
  'bag-violation': {
    ...CONFIGURED_FAULT,
    meaning: 'a switch would drop the frame for coming too soon, at max_jitter or else 10 ms',
    remedy: "correct the sender, or the VL's bag or max_jitter",
    check: BAG,
  },
  'bag-jitter': {
    ...CONFIGURED_ODDITY,
    meaning: 'with no max_jitter, a switch that allows 500 µs would drop the frame',
    remedy: 'give the VL the max_jitter that its switch allows',
    check: judgedIn('analysis/verdict/rules/timing/bag.ts'),
  },
  'skew-max': {
    ...CONFIGURED_FAULT,
    meaning: 'the A and B copies are more than SkewMax apart',
    remedy: "look at the slower bus's switches, or correct the VL's skew_max",
    check: judgedIn('analysis/verdict/rules/copies.ts'),
  },
  period: {
    ...CONFIGURED_FAULT,
    meaning: 'a periodic port does not keep its period',
    remedy: 'correct the sender, or what the port states',
    check: judgedIn('analysis/verdict/rules/timing/periods.ts'),
    groupedByTime: true,
  },
  'port-silent': {
    ...CONFIGURED_FAULT,
    meaning: 'a periodic port sends nothing, or stops',
    remedy: 'look at the sender; if the test stops it on purpose, end the capture first or give --allow',
    check: judgedIn('analysis/verdict/rules/timing/periods.ts'),
    groupedByTime: true,
  },
  'port-late': {
    ...CONFIGURED_ODDITY,
    meaning: 'a periodic port starts well after the capture does, or after its sender restarts',
    remedy: 'start the capture once the sender is running',
    check: judgedIn('analysis/verdict/rules/timing/periods.ts'),
    groupedByTime: true,
  },
  'port-absent': {
    ...CONFIGURED_FAULT,
    meaning: 'with --require-all, a port or VL of the configuration never appears',
    remedy: 'make the test use it, or capture for longer',
    check: judgedIn('analysis/verdict/rules/coverage.ts'),
  },
  'unknown-vl': {
    ...CONFIGURED_ODDITY,
    meaning: 'the VL is not in the configuration',
    remedy: 'add the VL, or find its sender',
    check: judgedIn('analysis/verdict/vl-check.ts'),
  },
  'unknown-port': {
    ...CONFIGURED_ODDITY,
    meaning: 'no port of the VL matches the message',
    remedy: 'add the port, or correct its addresses',
    check: UNKNOWN_PORT,
  },
  'mac-ip-mismatch': {
    ...ODDITY,
    meaning: 'the id in the source MAC differs from the source IP address',
    remedy: 'nothing, if that is how the unit is built',
    check: MAC_IP_MISMATCH,
  },
  'multicast-mismatch': {
    ...ODDITY,
    meaning: 'the multicast address is not that of the VL',
    remedy: "correct the sender's destination",
    check: MULTICAST_MISMATCH,
  },
  'message-cut': {
    ...CAPTURE,
    meaning: "a fragmented message is cut by the capture's start or end",
    remedy: 'capture for longer, if it matters',
    check: judgedIn('analysis/verdict/rules/fragments.ts'),
  },
  'capture-cut': {
    ...CAPTURE,
    meaning: 'a file ends in the middle of a record',
    remedy: 'copy the file again, or stop the recorder cleanly',
    check: judgedIn('capture/notes.ts'),
  },
  'capture-damaged': {
    ...CAPTURE,
    meaning: 'a file has a damaged part, and was read on after it',
    remedy: 'copy the file from the recorder again',
    check: judgedIn('capture/notes.ts'),
  },
  'capture-unread': {
    ...CAPTURE,
    meaning: 'some packets are of a link type or in a wrapper that cannot be read',
    remedy: 'capture plain Ethernet, or leave that interface out with --interface',
    check: judgedIn('capture/notes.ts'),
  },
  'hidden-trailer': {
    ...CAPTURE,
    severity: 'error',
    meaning: 'a tap adds bytes to each frame, and no FCS shows where they start',
    remedy: 'give --trailer with their number',
    remedyInMessage: true,
    check: judgedIn('analysis/pipeline/wrappers.ts'),
  },
  'capture-drops': {
    ...CAPTURE,
    meaning: 'the recorder says that it dropped packets',
    remedy: 'capture again with a larger buffer, or on a less busy host',
    check: judgedIn('capture/notes.ts'),
  },
  'time-order': {
    ...CAPTURE,
    meaning: 'time runs backwards in the capture',
    remedy: "keep the recorder's clock from being set while it runs",
    remedyInMessage: true,
    check: judgedIn('capture/notes.ts'),
  },
  'clock-offset': {
    ...CAPTURE,
    meaning: 'all VLs share a skew between two files, which is probably their clocks',
    remedy: 'give --align, or capture both buses on one host',
    remedyInMessage: true,
    check: judgedIn('analysis/clocks/symptoms.ts'),
  },
  'no-time': {
    ...CAPTURE,
    needsConfig: true,
    meaning: 'packets have no timestamp, so their timing was not judged',
    remedy: 'capture with a recorder that stamps each packet',
    check: judgedIn('analysis/verdict/checker.ts'),
  },
} satisfies Record<string, Rule>;

export const RULE_CODES = keysOf(TABLE);
export type RuleCode = (typeof RULE_CODES)[number];
export const RULES: Record<RuleCode, Rule> = TABLE;

/** Remedies for special cases of a rule. A message that holds one needs no hint. */
export const SPECIAL_REMEDIES = {
  otherPrefix: 'if the destination MACs do not start 03:00:00:00, give --mac-prefix',
  meantOutage: 'if the test meant it, give --allow bus-outage',
};

/** What is legal, but worth knowing. */
export const EVENTS = { 'sender-reset': 'the sender restarted its SNs from 0' } as const;
