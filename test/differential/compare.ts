import type { Answer, Build, Question } from './builds.js';
import { CORRECTIONS } from './corrections.js';
import type { Input } from './inputs.js';

/** The release that today's build is held to. */
export const BASELINE = '9876c7d';

/** Shows the first line that differs, cut to the neighbourhood of its first differing character. */
function firstDifference(older: string, newer: string) {
  let at = 0;
  while (older[at] === newer[at]) at++;
  const before = older.slice(0, at).split('\n');
  const shared = before.at(-1) ?? '';
  const lineOf = (text: string) => {
    const [rest = ''] = text.slice(at, at + 120).split('\n');
    return `${shared.length > 120 ? '…' : ''}${shared.slice(-120)}${rest}${at === text.length ? '<end>' : ''}`;
  };
  return `line ${before.length}, column ${shared.length + 1}\n  older: ${lineOf(older)}\n  newer: ${lineOf(newer)}`;
}

/** Lists the parts of two answers that differ after the corrections, and the reasons of the corrections that were used. */
export function compareAnswers(question: string, older: Answer, newer: Answer) {
  const differences: string[] = [];
  const reasons: string[] = [];
  for (const [part, text] of Object.entries(newer)) {
    let expected = older[part] ?? '';
    for (const correction of CORRECTIONS) {
      if (expected === text || correction.part !== part || !correction.question.test(question)) continue;
      const corrected = correction.correct(expected, newer);
      if (corrected !== expected) reasons.push(correction.reason);
      expected = corrected;
    }
    if (expected !== text) differences.push(`${part} differs at ${firstDifference(expected, text)}`);
  }
  return { differences, reasons };
}

/** Puts questions about an input to both builds. Each failure names the input, the question and the line. */
export async function compareBuilds(older: Build, newer: Build, input: Input, questions: Question[]) {
  const failures: string[] = [];
  const corrected: string[] = [];
  for (const question of questions) {
    const heading = `${input.name}: ${question.text}`;
    const answers = await Promise.all([question.ask(older), question.ask(newer)]).catch((cause: unknown) => {
      throw new Error(`${heading} gave no answer`, { cause });
    });
    const { differences, reasons } = compareAnswers(question.text, ...answers);
    if (differences.length > 0) failures.push([heading, ...differences].join('\n'));
    corrected.push(...reasons);
  }
  return { failures, corrected };
}
