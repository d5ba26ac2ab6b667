import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import { boardFlags, byteCount, duration, durationOr, integer, requiredArg } from '../cli/flags/values.js';
import { catchSignals, interruption, stopSignal } from '../cli/process/interruption.js';
import { out } from '../cli/process/output.js';
import { announceListening, ink } from '../cli/process/terminal.js';
import { MAX_MESSAGE } from '../core/frame/sizes.js';
import { AfdxError } from '../core/support/errors.js';
import { ping, type Probe } from '../core/operations/ping.js';

const describe = ({ result, rttMs = 0 }: Probe): string =>
  result === 'reply'
    ? `reply in ${rttMs} ms`
    : ink.red(result === 'corrupt' ? 'the reply has other bytes' : 'no reply');

export default class Ping extends AfdxCommand<typeof Ping> {
  static override summary = 'Send ICMP echo through an ICMP port';
  static override description =
    "A round trip runs from the request leaving to the reply arriving, so it includes the wait for the answering VL's next BAG slot. Exits 1 if some replies are lost, and 5 if all are.";
  static override examples = ['afdx ping PING', 'afdx ping PING --count 100 --interval 10ms --json'];
  static override args = { port: requiredArg('A write ICMP port whose VL has an ICMP_VLID') };
  static override flags = {
    count: integer(1)({ summary: 'How many requests: 4, or with --duration no limit' }),
    duration: duration({ summary: 'Stop after this long' }),
    interval: duration({ summary: 'The time between requests', ...durationOr('200ms') }),
    timeout: duration({ summary: 'How long to wait for each reply', ...durationOr('1s') }),
    size: byteCount(0, MAX_MESSAGE)({ summary: 'Payload bytes: 32, or what the port takes' }),
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    catchSignals();
    const report = await withBoard(flags, (board) =>
      ping(board, this.operand, {
        count: flags.count ?? (flags.duration === undefined ? 4 : Infinity),
        durationMs: flags.duration,
        size: flags.size,
        intervalMs: flags.interval,
        timeoutMs: flags.timeout,
        signal: stopSignal,
        onReady: () => announceListening('for echo replies'),
        onProbe: (probe) => {
          if (!flags.json) out.line(`request ${probe.sequence}: ${describe(probe)}`);
          return out.flush();
        },
      }),
    );
    const { sent, received, lost, lossPercent, rttMs } = report;
    this.report(report, () =>
      out.line(
        `${sent} sent, ${received} received, ${lossPercent}% loss${rttMs ? `; round trip min ${rttMs.min}, mean ${rttMs.mean}, max ${rttMs.max} ms` : ''}`,
      ),
    );
    // A reader that has gone ends the requests, but those that were sent are still judged.
    if (interruption()?.signal || (stopSignal.aborted && lost === 0)) return;
    if (received === 0)
      throw new AfdxError(
        'timeout',
        'no echo reply came',
        'check that the far end reads this VL with ICMP_en, and has an ICMP_VLID to answer on',
      );
    if (lost > 0)
      throw new AfdxError(
        'messages-lost',
        `${lost} of ${sent} requests had no good reply`,
        'see "afdx stats" on both boards, or raise --timeout',
      );
    if (sent < (flags.count ?? 0))
      throw new AfdxError(
        'timeout',
        `only ${sent} of ${flags.count ?? 0} requests fitted the duration`,
        'raise --duration',
      );
  }
}
