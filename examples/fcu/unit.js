// Stands in for a flight control unit: it flags overspeed above 350 kt, after thinking for the given milliseconds.
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'afdx';

const delayMs = Number(process.argv[2] ?? 0);
const board = await connect({ dev: Number(process.argv[3] ?? 1) });
let flagged = false;
try {
  for await (const { signals } of board.messages('AIR')) {
    if (signals.ias > 350 === flagged) continue;
    flagged = !flagged;
    await sleep(delayMs);
    await board.send('WARN', { signals: { overspeed: flagged }, overwrite: true });
  }
} catch (error) {
  // The unit runs until its IOM stops.
  if (error.code !== 'iom-lost') throw error;
} finally {
  await board.close();
}
