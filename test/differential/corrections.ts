import type { CaptureVerdict, Violation } from '../../src/core/analysis/verdict/verdict.js';
import type { Answer } from './builds.js';

/** A result that a release had wrong, and that later builds give differently on purpose. */
export interface Correction {
  reason: string;
  /** The command lines or library calls that it concerns. */
  question: RegExp;
  /** The part of the answer that it concerns, such as `stdout`. A library call's result is its `stdout`. */
  part: string;
  /** Gives the older build's text as it should have been. Text that is right already must come back unchanged. */
  correct(older: string, newer: Answer): string;
}

const isOfMessages = ({ code }: Violation) => code === 'unknown-port' || code === 'short-message';

const withoutDrops = (text: string) => text.replace(/^.*the recorder says that it dropped.*\n?/m, '');

const DEDUPED = /--dedupe left out (\d+) frames?/;

const STEP = /steps back about .*? at its packet \d+/;

export const CORRECTIONS: Correction[] = [
  {
    reason: '-w says that it saves files which follow each other as separate taps',
    question: /^afdx pcap decode .* -w /,
    part: 'stderr',
    correct: (older, { stderr = '' }) =>
      stderr.replace(/^.*saved as separate taps.*\n?/m, '') === older ? stderr : older,
  },
  {
    reason: '--dedupe counts only the repeats from --from on',
    question: /--from .*--dedupe/,
    part: 'stderr',
    correct: (older, { stderr = '' }) =>
      older.replace(DEDUPED, (was, count: string) => {
        const now = DEDUPED.exec(stderr);
        return now && Number(now[1]) < Number(count) ? now[0] : was;
      }),
  },
  {
    reason: 'a step of the clock is measured on all packets, whatever --vl is',
    question: /--vl |"vl":/,
    part: 'stderr',
    correct: (older, { stderr = '' }) => older.replace(STEP, (was) => STEP.exec(stderr)?.[0] ?? was),
  },
  {
    reason: "a recorder's drops are those of the whole capture, whatever --from and --to are",
    question: /--from |"from":/,
    part: 'stderr',
    correct: (older, { stderr = '' }) =>
      withoutDrops(stderr) === withoutDrops(older) && stderr.length > older.length ? stderr : older,
  },
  {
    reason: 'the rule unexpected-fragments is new, and is listed as not judged wherever over-port-size is',
    question: /^afdx pcap check .* --json|^checkCapture/,
    part: 'stdout',
    correct: (older) =>
      older.replace(
        /\{"rule":"over-port-size",("why":"[^"]*")\}(?!,\{"rule":"unexpected-fragments")/,
        '$&,{"rule":"unexpected-fragments",$1}',
      ),
  },
  {
    reason: 'a capture with no fragment does not show that a VL forbids them, so frag_en="no" is not inferred',
    question: /^afdx config from-pcap/,
    part: 'stdout',
    correct: (older) => older.replace(/^( *<VL .*) frag_en="no"/gm, '$1'),
  },
  {
    reason: 'an input that is refused leaves no file, where -w wrote one with only a section header',
    question: /^afdx pcap decode .* -w /,
    part: 'file',
    correct: (older, { status }) =>
      status === '2' && older === '0a0d0d0a1c0000004d3c2b1a01000000\nffffffffffffffff1c000000' ? 'none' : older,
  },
  {
    reason:
      "a frame that the receiver drops is no message, so check counts as few for a port's rules as the report did",
    question: /^afdx pcap check .* --json|^checkCapture/,
    part: 'stdout',
    correct(older, { stdout = '' }) {
      if (!older.startsWith('{"ok"') || !stdout.startsWith('{"ok"')) return older;
      const [was, is] = [older, stdout].map((text) => JSON.parse(text) as CaptureVerdict) as [
        CaptureVerdict,
        CaptureVerdict,
      ];
      const counted = ({ violations }: CaptureVerdict) =>
        violations.filter(isOfMessages).reduce((sum, { count }) => sum + count, 0);
      const others = ({ violations }: CaptureVerdict) => JSON.stringify(violations.filter((one) => !isOfMessages(one)));
      if (counted(is) >= counted(was) || others(is) !== others(was)) return older;
      return older.replace(JSON.stringify(was.violations), () => JSON.stringify(is.violations));
    },
  },
];
