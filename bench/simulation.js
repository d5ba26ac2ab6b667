import { readFileSync } from 'node:fs';
import { sleep, start, startIom } from '../test/support/cli.js';
import { policerDrops, readPcap } from '../test/support/frames.js';
import { createNamespace } from '../test/support/namespace.js';
import { port, range, signal, vl, xml } from '../test/support/xml.js';
import { percentile, show } from './measure.js';

const SECONDS = 60;
const GENERATORS = ['sine(-100,100,3s)', 'ramp(0,1000,7s)', 'random(0,500)', 'square(0,1,1s)'];

/** Runs `work` with a way to start IOMs on veth pairs. */
async function onVeth(work) {
  const [namespace, ioms] = [createNamespace(), []];
  const startOn = async (end, ...args) =>
    ioms[ioms.push(await startIom(['--bus-a', `a${end}`, '--bus-b', `b${end}`, ...args], namespace)) - 1];
  try {
    await work(namespace, startOn);
  } finally {
    await Promise.all(ioms.map((iom) => iom.stop()));
    namespace.remove();
  }
}

function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** 664 ports on VLs of their own, at periods of 16 to 128 ms, each with a counter and nine other moving signals. */
export async function simulation(scratch) {
  const periodOf = (id) => 16 << (id % 4);
  const signals = range(10, (i) =>
    signal({
      name: `s${i}`,
      offset: 4 * i,
      ...(i === 0
        ? { type: 'uint32', generator: 'counter' }
        : { type: i % 2 ? 'float32' : 'int16', generator: GENERATORS[i % 4] }),
    }),
  );
  const config = xml(
    range(664, (id) =>
      vl(
        { vlid: id, direction: 'write', bag: periodOf(id), LMax: 100 },
        port({ name: `P${id}`, port_type: 'Sampling', d_size: 40, period: periodOf(id) }, ...signals),
      ),
    ),
  );
  await onVeth(async (namespace, startOn) => {
    const iom = await startOn(0, '--config', scratch.write('sim.xml', config), '--sim');
    const dump = await namespace.tcpdump('a1', scratch.path('a1'), '-s', '46');
    await sleep(2000);
    await iom.afdx.ok('stats --clear');
    const cpuBefore = cpuSeconds(iom.run.child.pid);
    await sleep(1000 * SECONDS + 1000);
    const cpu = (cpuSeconds(iom.run.child.pid) - cpuBefore) / (SECONDS + 1);
    const missed = (await iom.afdx.ok('stats --json')).json.A.period_miss;
    if ((await dump.stop()) > 0) throw new Error('tcpdump missed packets');
    const vls = range(664, () => []);
    for (const { us, bytes } of readPcap(readFileSync(scratch.path('a1'))))
      if (us >= 3.5e6 && us < (3.5 + SECONDS) * 1e6)
        vls[bytes.readUInt16BE(4)].push({ us, count: bytes.readUInt32BE(42) });
    const errors = vls.flatMap((frames, id) =>
      frames.slice(1).map(({ us }, i) => Math.abs(us - frames[i].us - 1000 * periodOf(id))),
    );
    const drops = vls.reduce(
      (sum, frames, id) =>
        sum +
        policerDrops(
          frames.map(({ us }) => us),
          1000 * periodOf(id),
          500,
        ),
      0,
    );
    const slips = vls.flatMap((frames) => frames.filter(({ count }, i) => count !== frames[0].count + i)).length;
    const [p99, p999, max] = [0.99, 0.999, 1].map((share) => Math.round(percentile(errors, share)));
    show(
      'frames a second on each bus, and CPU',
      `${Math.round(errors.length / SECONDS)}, ${Math.round(100 * cpu)}% of a core`,
    );
    show(
      'policer drops, missed periods, counter slips',
      `${drops}, ${missed}, ${slips}`,
      'none',
      drops + missed + slips === 0,
    );
    show('gap error: p99, p99.9, most', `${p99}, ${p999}, ${max} µs`, 'p99 at most 100 µs', p99 <= 100);
  });
}

/** `reactionMs` against the time between the two frames as tcpdump sees them at the unit's end. */
export async function reactions(scratch) {
  const config = ['--config', 'examples/fcu/network.xlsx', '--sim'];
  await onVeth(async (namespace, startOn) => {
    const [bench, unit] = [await startOn(0, ...config, '--around', 'FCU'), await startOn(1, ...config, '--as', 'FCU')];
    for (const delayMs of [0, 20, 174]) {
      const program = start([...namespace.prefix, process.execPath, 'examples/fcu/unit.js', String(delayMs), '0'], {
        env: { AFDX_HOST: unit.host },
      });
      const dump = await namespace.tcpdump('a1', scratch.path('a1'));
      await sleep(1000);
      const reported = [];
      for (const high of range(20, (i) => i % 2 === 0))
        reported.push(
          (await bench.afdx.ok(`expect WARN --signal overspeed==${high} --after AIR.ias=${high ? 361 : 280} --json`))
            .json.reactionMs,
        );
      await sleep(1200);
      program.child.kill();
      await dump.stop();
      const packets = [...readPcap(readFileSync(scratch.path('a1')))];
      const changes = (udpPort, at) =>
        packets
          .filter(({ bytes }) => bytes.readUInt16BE(36) === udpPort)
          .filter(({ bytes }, i, all) => i > 0 && bytes[42 + at] !== all[i - 1].bytes[42 + at]);
      const [stimuli, answers] = [changes(3000, 12), changes(3002, 11)];
      const worst = Math.max(...reported.map((ms, i) => Math.abs(ms - (answers[i].us - stimuli[i].us) / 1000)));
      show(
        `a unit that thinks for ${delayMs} ms: median, worst difference`,
        `${percentile(reported, 0.5)} ms, ${worst.toFixed(3)} ms`,
        'within 1 ms',
        worst <= 1,
      );
    }
  });
}
