// Finds the local client for each of a unit's messages. TFTP and SNMP have rules of their own. Any other message goes to
// the client that last sent, which is sure only if that one alone awaits an answer. If A asks, and B asks before the unit
// has answered, the answer goes to B with a warning.
import type { Address } from '../daqbios/address.js';
import { type ClientCrossing, type Endpoint, formatEndpoint, mayBeAnothers, sameClient } from './crossing.js';
import { SnmpRequests } from './snmp-requests.js';
import { TftpTurns } from './tftp-turns.js';

/** For this long, a unit's port that sends unasked keeps to the client that it last sent to. */
const STREAM_MS = 2000;
const MOST_STREAMS = 256;

export class Clients {
  private readonly tftp: TftpTurns;
  private readonly snmp: SnmpRequests;
  /** The client that last sent, and the one before it, with how many answers each may still get. */
  private latest: { client: Address; unanswered: number } | undefined;
  private previous: Clients['latest'];
  private readonly streams = new Map<string, { client: Address; heardMs: number }>();

  constructor(
    private readonly unit: Endpoint,
    private readonly crossing: ClientCrossing,
  ) {
    this.tftp = new TftpTurns(unit, crossing);
    this.snmp = new SnmpRequests(crossing);
  }

  fromClient(data: Buffer, client: Address, to: Endpoint): void {
    if (!this.latest || !sameClient(this.latest.client, client)) {
      // A client that awaits an answer is remembered over one that does not.
      const keep = this.previous?.unanswered && !this.latest?.unanswered && !sameClient(this.previous.client, client);
      if (!keep) this.previous = this.latest;
      this.latest = { client, unanswered: 0 };
    }
    if (this.tftp.fromClient(data, client, to) || this.snmp.fromClient(data, client, to)) return;
    this.latest.unanswered++;
    this.crossing.toUnit(data, to);
  }

  /** False if no client has sent anything yet. */
  fromUnit(data: Buffer, from: Endpoint): boolean {
    const { latest, previous, streams } = this;
    if (!latest) return false;
    if (this.tftp.fromUnit(data, from) || this.snmp.fromUnit(data, from)) return true;
    const [key, nowMs] = [formatEndpoint(from), performance.now()];
    const isAwaited = latest.unanswered > 0;
    const stream = isAwaited || from.port === this.unit.port ? undefined : streams.get(key);
    const client = stream && nowMs - stream.heardMs < STREAM_MS ? stream.client : latest.client;
    if (previous && (!isAwaited || previous.unanswered > 0))
      this.crossing.warn(mayBeAnothers(client, (sameClient(client, latest.client) ? previous : latest).client));
    if (isAwaited) latest.unanswered--;
    streams.delete(key);
    const [quietest] = streams.keys();
    if (quietest !== undefined && streams.size >= MOST_STREAMS) streams.delete(quietest);
    streams.set(key, { client, heardMs: nowMs });
    this.crossing.toClient(data, from, client);
    return true;
  }

  close(): void {
    this.tftp.close();
  }
}
