import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import { boardFlags, duration, file, hex, requiredArg, text, toggle } from '../cli/flags/values.js';
import { catchSignals, stopSignal } from '../cli/process/interruption.js';
import { out } from '../cli/process/output.js';
import { ink, safe } from '../cli/process/terminal.js';
import type { TestCase } from '../cli/views/junit.js';
import type { Board } from '../core/board/board.js';
import type { PortEntry } from '../core/board/schemas.js';
import { messageOf, usageError } from '../core/support/errors.js';
import { round } from '../core/support/values.js';
import { payloadCondition, signalCondition } from '../core/tasks/conditions.js';
import { expectMessage, expectPeriod, expectSilence, milliseconds, type Outcome } from '../core/tasks/expectations.js';
import { findPort } from '../core/tasks/sending.js';

const CONTENT = ['hex', 'text', 'signal', 'within', 'max-age'];

export default class Expect extends AfdxCommand<typeof Expect> {
  static override summary = 'Check a port for a payload, a signal value, a period or silence';
  static override description =
    'Exits 0 if the expectation is met and 1 if not, and says what it saw. With no condition, any message meets it. A queue is consumed up to the match, or throughout a period check. A signal whose status is no data, no computed data or invalid meets no condition.';
  static override usage = [
    'expect PORT [--hex HEX | --text TEXT] [--signal CONDITION]... [--within D]',
    'expect PORT --period D [--tolerance D] [--for D]',
    'expect PORT --silent [--for D]',
  ];
  static override examples = [
    "afdx expect ALT --signal 'alt>=35000' --signal 'alt<36000' --within 2s",
    'afdx expect LOG --text "door open" --junit report.xml',
    'afdx expect ALT --period 32ms --tolerance 2ms --for 5s',
    'afdx expect ALT --silent --for 1s',
  ];
  static override args = { port: requiredArg('A read port: a name or VLID:PORTID') };
  static override flags = {
    hex: hex({ summary: "The whole payload; a sampling port's filling zeros may be left out", exclusive: ['text'] }),
    text: text('TEXT')({ summary: 'The same, as UTF-8' }),
    signal: text('CONDITION')({
      summary: 'NAME, one of == != < <= > >=, and a value; all must hold in one message',
      multiple: true,
    }),
    within: duration({ summary: 'How long to wait for a match; 1s by default' }),
    'max-age': duration({
      summary: 'Accept a value or a queued message only if it came at most this long before the start',
    }),
    period: duration({
      summary: "Every gap must be this, by the board's timestamps",
      exclusive: [...CONTENT, 'silent'],
    }),
    tolerance: duration({
      summary: 'How far a gap may be off; a tenth of the period by default',
      dependsOn: ['period'],
    }),
    silent: { ...toggle('No message may come'), exclusive: CONTENT },
    for: duration({
      summary: 'How long to watch a period or silence: 1s, or five periods if that is longer',
      exclusive: CONTENT,
    }),
    junit: file({ summary: 'Add a test case to this JUnit report' }),
    name: text('TEXT')({ summary: "The test case's name" }),
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    catchSignals();
    const record = await this.openCase();
    const startedAt = performance.now();
    const seconds = (): number => round((performance.now() - startedAt) / 1000);
    let result: Outcome & { port: string; expected: string };
    try {
      result = await withBoard(flags, async (board) => this.check(board, await findPort(board, this.operand, 'read')));
    } catch (error) {
      const message = stopSignal.aborted ? 'the check was interrupted' : messageOf(error);
      await record({ name: flags.name ?? this.operand, seconds: seconds(), outcome: 'error', message });
      throw error;
    }
    const { ok, port, expected, saw } = result;
    if (!ok) process.exitCode = 1;
    this.report({ ...result, durationS: seconds() }, () => {
      out.line(
        `${ok ? ink.green.bold('PASS') : ink.red.bold('FAIL')} ${safe(`${flags.name ? `${flags.name}: ` : ''}${port}: expected ${expected}; saw ${saw}`)}`,
      );
    });
    await record({
      name: flags.name ?? `${port}: ${expected}`,
      seconds: seconds(),
      outcome: ok ? 'passed' : 'failure',
      message: `expected ${expected}; saw ${saw}`,
    });
  }

  private async check(board: Board, port: PortEntry): Promise<Outcome & { port: string; expected: string }> {
    const { flags } = this;
    const { period: periodMs, within: withinMs = 1000 } = flags;
    const forMs = flags.for ?? Math.max(1000, 5 * (periodMs ?? 0));
    const named = ({ ok, ...rest }: Outcome, expected: string): Outcome & { port: string; expected: string } => ({
      ok,
      port: port.port,
      expected,
      ...rest,
    });
    if (flags.silent)
      return named(await expectSilence(board, port, forMs, stopSignal), `silence for ${milliseconds(forMs)}`);
    if (periodMs !== undefined) {
      const toleranceMs = flags.tolerance ?? periodMs / 10;
      if (periodMs === 0 || forMs < 2 * (periodMs + toleranceMs))
        throw usageError(
          '--for is too short to be sure of a whole period',
          'watch for at least twice the period and its tolerance',
        );
      return named(
        await expectPeriod(board, port, { periodMs, toleranceMs, forMs, signal: stopSignal }),
        `a period of ${milliseconds(periodMs)} ± ${milliseconds(toleranceMs)} for ${milliseconds(forMs)}`,
      );
    }
    if (flags.for !== undefined)
      throw usageError('--for goes with --period or --silent', 'to wait for a message, use --within');
    const payload = flags.hex ?? (flags.text === undefined ? undefined : Buffer.from(flags.text));
    const conditions = [
      ...(payload ? [payloadCondition(port, payload, flags.text !== undefined)] : []),
      ...(flags.signal ?? []).map((expression) => signalCondition(port, expression)),
    ];
    const wanted = conditions.map(({ description }) => description).join(' and ') || 'a message';
    return named(
      await expectMessage(board, port, conditions, { withinMs, maxAgeMs: flags['max-age'], signal: stopSignal }),
      `${wanted} within ${milliseconds(withinMs)}`,
    );
  }

  private async openCase(): Promise<(result: TestCase) => Promise<void>> {
    const { junit, name = this.operand, dev } = this.flags;
    if (junit === undefined) return () => Promise.resolve();
    const classname = `afdx.board${dev}.${this.operand}`;
    return (await import('../cli/views/junit.js')).openCase(junit, 'afdx expect', classname, name);
  }
}
