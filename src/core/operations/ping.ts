import { Spread, type Range } from '../analysis/statistics/measures.js';
import type { Board } from '../board/board.js';
import { dataOf } from '../frame/datagram.js';
import { AfdxError } from '../support/errors.js';
import { asBuffer, round } from '../support/values.js';
import { POLL_MS } from './follow.js';
import { RateTimer } from './rate-timer.js';
import { findPort, requireCapability, sendWhenRoom, waitUntilSent } from './sending.js';

export interface Probe {
  sequence: number;
  result: 'reply' | 'corrupt' | 'timeout';
  rttMs?: number;
}

export interface PingReport {
  port: string;
  sent: number;
  received: number;
  lost: number;
  lossPercent: number;
  rttMs?: Range;
  probes: Probe[];
}

export interface PingOptions {
  count: number;
  durationMs?: number;
  size?: number;
  intervalMs: number;
  timeoutMs: number;
  signal: AbortSignal;
  onReady(): void;
  onProbe(probe: Probe): Promise<void>;
}

const DEFAULT_SIZE = 32;
/** The report lists no more than this; its totals cover all. */
const MAX_LISTED = 10_000;

/** Sends echo requests one at a time. A round trip runs from the request leaving to the reply arriving, by the board's clock. */
export async function ping(board: Board, name: string, options: PingOptions): Promise<PingReport> {
  const { signal } = options;
  await requireCapability(board, 'ping', 'ICMP echo');
  const port = await findPort(board, name, 'write');
  if (port.type !== 'icmp')
    throw new AfdxError(
      'wrong-port',
      `port ${port.port} is not an ICMP port`,
      'ping through a port whose port_type is ICMP',
    );
  const replyPorts = (await board.ports({ direction: 'read' })).filter(
    ({ type, vl }) => type === 'icmp' && vl === port.icmpVl,
  );
  if (replyPorts.length === 0)
    throw new AfdxError(
      'wrong-port',
      `no port would receive the replies to ${port.port}`,
      `give VL ${port.vl} an ICMP_VLID that names a read VL with an ICMP port`,
    );
  const id = Math.floor(Math.random() * 0x10000);
  const feed = await board.read({ handles: replyPorts.map(({ handle }) => handle), tail: {} });
  const rtts = new Spread();
  const probes: Probe[] = [];
  const rateTimer = new RateTimer(options.intervalMs);
  const endsAt = performance.now() + (options.durationMs ?? Infinity);
  let sent = 0;

  const probe = async (sequence: number): Promise<Probe> => {
    const data = Uint8Array.from({ length: options.size ?? Math.min(DEFAULT_SIZE, port.size) }, (_, i) => sequence + i);
    const echo = { id, sequence: sequence & 0xffff };
    const ticket = await sendWhenRoom(board, { handle: port.handle, data, echo }, options.timeoutMs, signal);
    const leftUs = await waitUntilSent(board, port.handle, ticket, signal);
    for (const deadline = performance.now() + options.timeoutMs; performance.now() < deadline;) {
      signal.throwIfAborted();
      const { items } = await feed.next(Infinity, Math.min(POLL_MS, deadline - performance.now()));
      const reply = items.find((message) => message.srcPort === id && message.dstPort === echo.sequence);
      if (reply)
        return {
          sequence,
          result: asBuffer(data).equals(dataOf(reply)) ? 'reply' : 'corrupt',
          rttMs: round((reply.timeUs - leftUs) / 1000),
        };
    }
    return { sequence, result: 'timeout' };
  };

  try {
    options.onReady();
    while (sent < options.count && rateTimer.nextMs < endsAt) {
      await rateTimer.wait(signal);
      signal.throwIfAborted();
      const done = await probe(sent + 1);
      if (sent++ < MAX_LISTED) probes.push(done);
      if (done.result === 'reply') rtts.add(done.rttMs ?? 0);
      await options.onProbe(done);
    }
  } catch (error) {
    if (error !== signal.reason) throw error;
  } finally {
    await feed.close(true).catch(() => undefined);
  }
  const lost = sent - rtts.count;
  return {
    port: port.port,
    sent,
    received: rtts.count,
    lost,
    lossPercent: sent > 0 ? round((100 * lost) / sent, 1) : 0,
    rttMs: rtts.range(),
    probes,
  };
}
