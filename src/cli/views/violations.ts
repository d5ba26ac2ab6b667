import { RULES, type Violation } from '../../core/analysis/violations.js';
import { plural } from '../../core/support/words.js';
import { out } from '../output.js';
import { ink, safe } from '../terminal.js';
import type { TestCase } from './junit.js';

function describe({ vl, bus, port, count, firstFrame, message }: Violation): string {
  const place = [vl !== undefined && `VL ${vl}`, bus && `bus ${bus}`, port && `port ${port}`].filter(Boolean).join(' ');
  const first =
    firstFrame === undefined ? '' : ` (${count === 1 ? 'frame' : `${count} times, first at frame`} ${firstFrame})`;
  return `${place && `${place}: `}${message}${first}`;
}

export function printVerdict(violations: Violation[], ok: boolean, frames: number): void {
  for (const violation of violations) {
    const label = violation.severity === 'error' ? ink.red.bold('error  ') : ink.yellow('warning');
    out.line(`${label} ${safe(describe(violation))} ${ink.dim(`[${violation.code}]`)}`);
  }
  const errors = violations.filter(({ severity }) => severity === 'error').length;
  out.line(
    `${ok ? ink.green.bold('PASS') : ink.red.bold('FAIL')} ${plural(frames, 'AFDX frame')}, ${plural(errors, 'error')}, ${plural(violations.length - errors, 'warning')}`,
  );
}

/** A case for each rule that was applied, so that a CI server can follow one from run to run. */
export function violationCases(
  violations: Violation[],
  { strict, configured }: { strict: boolean; configured: boolean },
): TestCase[] {
  return Object.entries(RULES)
    .filter(([, rule]) => configured || !rule.needsConfig)
    .map(([code, rule]) => {
      const found = violations.filter((violation) => violation.code === code).map(describe);
      const failed = found.length > 0 && (strict || rule.severity === 'error');
      return { name: code, outcome: failed ? 'failure' : 'passed', message: found[0], details: found.join('\n') };
    });
}
