const MOST_FAILURE_RUNS = 64;
const MOST_DEPARTURES = 256;

/** What has become of one write port's messages, by their tickets. */
export class SendCounts {
  accepted = 0;
  done = 0;
  doneUs = NaN;
  /** The first and last tickets of each run of messages that left on no bus. */
  failures: [number, number][] = [];
  last: Uint8Array | undefined = undefined;
  /** What the transmitter was last told. */
  setting = '';

  /** Whether the port goes on sending `last`, and the latest ticket that only wrote that again. */
  repeating = false;
  unchangedTicket = 0;
  /** When each of the latest messages left. A sampling value that was replaced before its turn is not among them. */
  readonly departures = new Map<number, number>();

  /** A time of NaN says that it left on no bus. */
  noteDone(ticket: number, timeUs: number): void {
    if (Number.isNaN(timeUs)) this.noteFailure(ticket);
    else {
      this.doneUs = timeUs;
      this.departures.set(ticket, timeUs);
      if (this.departures.size > MOST_DEPARTURES) this.departures.delete(this.departures.keys().next().value ?? 0);
    }
    this.done = ticket;
  }

  private noteFailure(ticket: number): void {
    const { failures } = this;
    const latest = failures.at(-1);
    if (latest?.[1] === this.done) latest[1] = ticket;
    else failures.push([this.done + 1, ticket]);
    // The two oldest runs become one. That may blame a message that left, but never clears one that did not.
    if (failures.length > MOST_FAILURE_RUNS) failures.splice(0, 2, [failures[0]?.[0] ?? 0, failures[1]?.[1] ?? 0]);
  }
}
