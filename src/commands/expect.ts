import { AfdxCommand } from '../cli/command.js';
import type { CommandLine } from '../cli/command-line.js';
import { withBoard } from '../cli/connect.js';
import { boardFlags, duration, hex, reportFile, requiredArg, text, toggle } from '../cli/flags/values.js';
import type { RecordCase } from '../cli/junit/report.js';
import { catchSignals, stopSignal } from '../cli/process/interruption.js';
import { out } from '../cli/process/output.js';
import { ink, safe, warn } from '../cli/process/terminal.js';
import { messageOf } from '../core/support/errors.js';
import { asFlags } from '../core/support/options.js';
import { round } from '../core/support/values.js';
import { checkExpectation, type Expectation, expectOnPort } from '../core/operations/expect/expect.js';

async function openCase(junit: string | undefined, classname: string, name: string): Promise<RecordCase> {
  if (junit === undefined) return () => Promise.resolve();
  return (await import('../cli/junit/report.js')).openCase(junit, 'afdx expect', classname, name);
}

export default class Expect extends AfdxCommand<typeof Expect> {
  static override summary = 'Check a port for a payload, a signal value, a reaction, a period or silence';
  static override description =
    'Exits 0 if the expectation is met and 1 if not, and says what it saw. With no condition, any message meets it. A queue is consumed up to the match, or throughout a period check. A signal whose status is no data, no computed data or invalid meets no --signal. With --after, the board times both the stimulus and the answer, and a match that came without the stimulus is no reaction.';
  static override usage = [
    'expect PORT [--hex HEX | --text TEXT] [--signal CONDITION]... [--within D]',
    'expect PORT --signal CONDITION --after PORT.SIGNAL=VALUE [--within D]',
    'expect PORT --signal CONDITION --always [--for D]',
    'expect PORT --period D [--tolerance D] [--for D]',
    'expect PORT --silent [--for D]',
  ];
  static override examples = [
    "afdx expect ALT --signal 'alt>=35000' --signal 'alt<36000' --within 2s",
    'afdx expect LOG --text "door open" --junit report.xml',
    'afdx expect WARN --signal overspeed==true --after AIR.ias=361 --within 50ms',
    'afdx expect ALT --status alt=normal --always --for 5s',
    'afdx expect ALT --period 32ms --tolerance 2ms --for 5s',
    'afdx expect ALT --silent --for 1s',
  ];
  static override args = { port: requiredArg('A read port: a name or VLID:PORTID') };
  static override flags = {
    hex: hex({ summary: "The whole payload; a sampling port's filling zeros may be left out" }),
    text: text('TEXT')({ summary: 'The same, as UTF-8' }),
    signal: text('CONDITION')({
      summary: 'NAME, one of == != < <= > >=, and a value; all must hold in one message',
      multiple: true,
    }),
    status: text('NAME=STATUS')({ summary: "A condition on a signal's functional status", multiple: true }),
    after: text('STIMULUS')({
      summary:
        'Send PORT.SIGNAL=VALUE or PORT=HEX, and count time from when it left; repeat it for more signals of that port',
      multiple: true,
    }),
    baseline: duration({
      summary:
        "Watch this long before the stimulus, for a match that comes without it; by default, a sampling port's latest value is enough, and a queue is watched for --within and at least 1s",
    }),
    always: toggle('Every message must meet the conditions, and they must keep coming'),
    within: duration({ summary: 'How long to wait for a match: 1s, or two periods if that is longer' }),
    'max-age': duration({
      summary:
        'Accept a value or a queued message only if it came at most this long before the start; with --always, the longest silence',
    }),
    period: duration({
      summary: "Every gap must be this, by the board's timestamps, or as near to it as the BAG allows",
    }),
    tolerance: duration({ summary: 'How far a gap may be off; a tenth of the period by default' }),
    silent: toggle('No message may come'),
    for: duration({
      summary: 'How long to watch with --always, --period or --silent: 1s, or five periods if that is longer',
    }),
    junit: reportFile({ summary: 'Add a test case to this JUnit report' }),
    name: text('TEXT')({ summary: "The test case's name" }),
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    catchSignals();
    const record = await openCase(flags.junit, `afdx.board${flags.dev}.${this.operand}`, flags.name ?? this.operand);
    const startedAt = performance.now();
    const seconds = (): number => round((performance.now() - startedAt) / 1000);
    const result = await withBoard(flags, (board) =>
      expectOnPort(board, this.operand, this.expectation, { signal: stopSignal, onWarning: warn }),
    ).catch(async (error: unknown) => {
      const message = stopSignal.aborted ? 'the check was interrupted' : messageOf(error);
      await record({ name: flags.name ?? this.operand, seconds: seconds(), outcome: 'error', message });
      throw error;
    });
    const { ok, port, expected, saw } = result;
    const message = `expected ${expected}; saw ${saw}`;
    if (!ok) process.exitCode = 1;
    const word = ok ? ink.green.bold('PASS') : ink.red.bold('FAIL');
    this.report(result, () =>
      out.prose(`${word} ${safe(`${flags.name ? `${flags.name}: ` : ''}${port}: ${message}`)}`),
    );
    const name = flags.name ?? `${port}: ${expected}`;
    await record({ name, seconds: seconds(), outcome: ok ? 'passed' : 'failure', message });
  }

  private get expectation(): Expectation {
    const { flags } = this;
    return {
      data: flags.hex,
      text: flags.text,
      conditions: flags.signal,
      status: flags.status,
      after: flags.after,
      baselineMs: flags.baseline,
      always: flags.always,
      withinMs: flags.within,
      maxAgeMs: flags['max-age'],
      periodMs: flags.period,
      toleranceMs: flags.tolerance,
      silent: flags.silent,
      forMs: flags.for,
    };
  }

  /** A check whose flags are wrong has not passed, so the report gets an error for it too. */
  protected override async read(line: CommandLine): Promise<void> {
    try {
      await super.read(line);
      checkExpectation(this.expectation, asFlags({ data: 'hex', conditions: 'signal' }));
    } catch (error) {
      const junit = line.flags.get('junit')?.values.at(-1);
      const name = `expect ${this.argv.join(' ')}`;
      const record = await openCase(junit === '-' ? undefined : junit, 'afdx.usage', name);
      await record({ name, outcome: 'error', message: messageOf(error) });
      throw error;
    }
  }
}
