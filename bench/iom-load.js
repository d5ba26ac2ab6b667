// What long use and large requests do to an IOM. BENCH_BIN names the bin/run.js of another build to run as the IOM.
import { readFileSync } from 'node:fs';
import { connect } from '../src/index.js';
import { sleep, startIom } from '../test/support/cli.js';
import { clientPool } from '../test/support/local-iom.js';
import { loopback, port, range, signal, xml } from '../test/support/xml.js';
import { median, show } from './measure.js';

const IOM = { bin: process.env.BENCH_BIN };
const PUSHES = Number(process.env.BENCH_PUSHES ?? 1000);

const looped = (vls, signals) =>
  xml(
    range(vls, (i) =>
      loopback(
        { vlid: i + 1, bag: 8, LMax: 200 },
        port(
          { name: `P${i}`, port_type: 'Sampling', d_size: 4 * signals, period: 8 },
          signal({ name: 's', type: 'float32', offset: 0, count: signals, generator: 'ramp(0,1,1s)' }),
        ),
      ),
    ),
  );
const tableOf = (rows, seed = 0) => range(rows, (i) => `${i / 100},${(i + seed) % 1000}\n`).join('');
const residentMb = ({ run }) => /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${run.child.pid}/status`, 'utf8'))[1] / 1024;

/**
 * A test suite's day: each test connects, pushes, simulates with a table, injects a fault and reads a message, while the
 * IOM records. Every other configuration is large enough to be read on a thread. No collection is forced.
 */
export async function pushes(scratch) {
  const configs = [scratch.write('small.xml', looped(2, 2)), scratch.write('large.xml', looped(50, 10))];
  const set = { 'P0.s[0]': `table(${scratch.write('table.csv', tableOf(5000))})` };
  const iom = await startIom(['--record', scratch.path('run.pcapng')], IOM);
  const sizesMb = [];
  try {
    for (let i = 0; i < PUSHES; i++) {
      const board = await connect({ host: iom.host });
      await board.push(configs[i % 2], { enable: true });
      await board.sim.start({ set });
      await board.fault.set({ vl: 1, bus: 'A', delayMs: 1 });
      await board.recv('P1', { timeoutMs: 10_000 });
      await board.close();
      sizesMb.push(residentMb(iom));
      if (i === 0) show('resident memory after the first push', `${sizesMb[0].toFixed(0)} MB`);
      if (i % 100 === 99)
        show(`pushes ${i - 98} to ${i + 1}, the median`, `${median(sizesMb.slice(-100)).toFixed(0)} MB`);
    }
  } finally {
    await iom.stop('SIGKILL');
  }
  const growthMb = median(sizesMb.slice(-100)) - median(sizesMb.slice(100, 200));
  show('the most', `${Math.max(...sizesMb).toFixed(0)} MB`);
  show('growth from the second hundred to the last', `${growthMb.toFixed(1)} MB`, 'under 5 MB', growthMb < 5);
}

/** 24 signals are given tables of 100,000 rows, while another client asks for the board's counters. */
export async function tables(scratch) {
  const config = scratch.write('tables.xml', looped(2, 24));
  for (const files of [1, 24]) {
    const paths = range(files, (i) => scratch.write(`${i}.csv`, tableOf(100_000, i)));
    const [iom, pool] = [await startIom(['--config', config, '--sim'], IOM), clientPool()];
    const what = `${files} of them for 24 signals: slowest request, latest frame`;
    try {
      const board = await pool.connect(iom.address);
      await board.stats(true);
      let done = false;
      const settings = range(24, (i) => ['--set', `P0.s[${i}]=table(${paths[i % files]})`]).flat();
      const starting = iom.afdx(['sim', 'start', ...settings]).finally(() => (done = true));
      let slowestMs = 0;
      for (; !done; await sleep(2)) {
        const askedAt = performance.now();
        await board.stats(false);
        slowestMs = Math.max(slowestMs, performance.now() - askedAt);
      }
      const { status, stderr } = await starting;
      if (status !== 0) throw new Error(stderr);
      const lateMs = (await board.stats(false)).timing.latenessUs.max / 1000;
      show(what, `${slowestMs.toFixed(0)} ms, ${lateMs.toFixed(1)} ms`, 'a request in 100 ms', slowestMs <= 100);
    } catch (error) {
      show(what, error.message, 'a request in 100 ms', false);
    } finally {
      await pool.close();
      await iom.stop('SIGKILL');
    }
  }
}
